"""Duplicate and collinear columns are named, and so is a lack of samples."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import pgl
from helpers import assert_valid, read, read_covariance
from pgl._findings import adequacy

UNTESTED = SimpleNamespace(goodness=None)


def table(n_rows, n_columns=6):
    values = np.random.default_rng(0).standard_normal((n_rows, n_columns))
    return pd.DataFrame(values * np.logspace(-3, 3, n_columns)).add_prefix("x")


@pytest.fixture(params=["rows", "weighted rows", "covariance"])
def warnings_of(request):
    def collect(frame):
        if request.param == "covariance":
            problem = read_covariance(frame.cov(), n_samples=len(frame) - 1)
        else:
            weights = None if request.param == "rows" else np.linspace(1, 2, len(frame))
            problem = read(frame, sample_weight=weights)
        return [str(finding) for finding in adequacy.check(problem, UNTESTED, explained=False)]

    return collect


@pytest.mark.parametrize("shape", [(100, 6), (60, 60), (61, 60), (60, 200)])
def test_sound_data_gets_no_warning_even_if_it_is_wide(shape, warnings_of):
    assert warnings_of(table(*shape)) == []


def test_a_close_relation_is_not_collinearity(warnings_of):
    frame = table(100)
    assert warnings_of(frame.assign(y=frame.x2 + 1e-5 * frame.x2[::-1].to_numpy())) == []


@pytest.mark.parametrize("shape", [(100, 6), (60, 200)])
def test_duplicates_are_named_in_any_shape(shape, warnings_of):
    frame = table(*shape)
    (message,) = warnings_of(frame.assign(y=5 - 9 * frame.x1, z=frame.x1))
    assert "column 'y' repeats 'x1', column 'z' repeats 'x1'." in message


def test_collinear_columns_are_named_apart_from_duplicates(warnings_of):
    frame = table(100)
    duplicate, collinear = warnings_of(frame.assign(y=frame.x0, total=frame.x3 + frame.x4))
    assert "'y' repeats 'x0'" in duplicate
    assert "collinear in columns 'x3', 'x4', 'total': 1 of them" in collinear


@pytest.mark.filterwarnings("ignore::pgl.ConvergenceWarning")
def test_ten_samples_of_many_nodes_give_a_valid_result_and_a_warning():
    X = np.random.default_rng(0).standard_normal((10, 120))
    with pytest.warns(UserWarning, match="10 samples of 120 nodes.* support little") as caught:
        result = pgl.fit(X)
    assert caught[0].filename == __file__
    assert_valid(result)
