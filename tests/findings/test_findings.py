"""Each limit of the data gets its finding, at any size, and clean data gets none."""

import dataclasses
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import pgl
from helpers import draw

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SHAPES = pytest.mark.parametrize("shape", [(12, 400), (70, 3000), (600, 150)])


def rows_of(shape, seed=3):
    """A chain, whose columns have like variances."""
    noise = np.random.default_rng(seed).normal(size=shape[::-1])
    return signal.lfilter([1], [1, -0.5], noise, axis=1)


def found(X, **options):
    return {finding.code: finding for finding in pgl.fit(X, **options).findings}


@SHAPES
def test_clean_data_of_other_kinds_gets_none(shape):
    X = rows_of(shape)
    for table in (X, X > 0, np.digitize(X, [-1, 0, 1]) - 1, np.round(4 + 2 * X).clip(-1, 9)):
        assert found(table) == {}


def test_a_constant_sum_is_a_limit_of_a_covariance():
    X = rows_of((10, 300))
    result = pgl.accumulate(X - X.mean(axis=1, keepdims=True)).fit()
    assert [finding.code for finding in result.findings] == ["collinear-columns"]


def test_links_across_time_are_named():
    X = np.random.default_rng(0).normal(size=(800, 10))
    X[2:, [3, 7]] += 0.8 * X[:-2, [0, 1]]
    assert found(X)["delayed-links"].columns == (0, 1, 3, 7)
    assert found(np.random.default_rng(0).permutation(X)) == {}


def test_shares_with_their_variables_in_rows():
    amounts = np.exp(rows_of((30, 200)))
    assert "same sum" in found((amounts / amounts.sum(axis=1, keepdims=True)).T)["transposed"].cause


def test_transposed_tables():
    genes = rows_of((300, 40)) + np.random.default_rng(0).uniform(3, 12, 300)
    assert "transposed" in found(genes.T)
    assert "transposed" not in found(genes)
    assert "transposed" in found(draw(80, 900, seed=0)[2].T)
    dated = pd.DataFrame(rows_of((9, 90)), index=pd.date_range("2024", periods=90))
    assert "dates" in found(dated.T)["transposed"].cause


@pytest.mark.parametrize("late", [["x4"], ["x1", "x4", "x9"]])
def test_only_the_columns_that_starve_the_fit_are_named(late):
    X = pd.DataFrame(rows_of((12, 800))).add_prefix("x")
    X.loc[:779, late] = np.nan
    assert found(X, missing="use")["gaps"].columns == tuple(late)


@pytest.mark.parametrize(
    ("shape", "claimed", "cause"),
    [
        ((12, 400), 12, "full rank"),
        ((60, 400), 30, "full rank"),
        ((200, 60), 20, "rank 59"),
        ((200, 60), 200, "as from 60 rows"),
        ((30, 4000), 100, "edges may be missed"),
        ((12, 400), 10**6, "far fewer"),
    ],
)
def test_a_sample_size_that_the_covariance_contradicts(shape, claimed, cause):
    C = np.cov(rows_of(shape).T)
    assert cause in pgl.fit_covariance(C, n_samples=claimed).findings[0].cause
    assert pgl.fit_covariance(C, n_samples=shape[1]).findings == ()


def test_the_summary_the_warnings_and_the_file_agree(tmp_path):
    X = pd.DataFrame(rows_of((8, 200))).add_prefix("x")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = pgl.fit(X.assign(twin=X.x0))
    told = [str(each.message) for each in caught if each.category is UserWarning]
    assert told == list(map(str, result.findings))
    assert [finding.code for finding in result.findings] == ["duplicate-columns"]
    assert all(str(each) in " ".join(result.summary().split()) for each in result.findings)
    result.save(tmp_path / "saved")
    assert pgl.load(tmp_path / "saved").findings == result.findings
    assert dataclasses.replace(result, nodes=tuple("abcdefghi")).findings[0].columns == ("a", "i")


def test_many_fits_warn_of_the_data_once_and_never_of_the_resampling():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        pgl.analysis.bootstrap(rows_of((30, 36)), 4, seed=0)
        assert not caught
        windows = pgl.analysis.rolling(rows_of((6, 600))[:, [0, 1, 2, 3, 3]], 200, step=200)
    assert all(result.findings[0].code == "duplicate-columns" for result in windows.values())
    assert sum("In 3 of 3 windows" in str(warning.message) for warning in caught) == 1
