"""Every entry point has the same defaults, and the result says what was done."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
from scipy import signal, sparse

import pgl
from helpers import assert_valid, with_gaps

NOISE = np.random.default_rng(0).normal(size=(900, 12))
CLEAN = signal.lfilter([1], [1, -0.5], NOISE, axis=1)
SIGNS = np.where(np.arange(12) % 5 == 2, -1, 1)
SPOILED = with_gaps(np.exp(signal.lfilter([0.6], [1, -0.8], CLEAN * SIGNS, axis=0)), 0.01)
TRUTH = np.sign((np.eye(12, k=1) + np.eye(12, k=-1)) * np.outer(SIGNS, SIGNS))

WAYS = {
    "fit": lambda X: pgl.fit(X),
    "path": lambda X: pgl.fit_path(X, n_edges=[11])[0],
    "groups": lambda X: pgl.fit_groups(np.split(X, 3)).shared,
    "estimator": lambda X: pgl.PolynomialGraphicalLasso().fit(X).result_,
    "bootstrap": lambda X: pgl.analysis.bootstrap(X, 2, seed=0).result,
    "rolling": lambda X: next(iter(pgl.analysis.rolling(X, 900).values())),
}


@pytest.mark.parametrize("way", WAYS)
def test_each_gives_the_signed_graph(way):
    assert (np.sign(WAYS[way](SPOILED).adjacency) != TRUTH).sum() <= 2


@pytest.mark.parametrize("options", [{}, {"side": "log"}])
def test_resamples_reuse_the_preparation(options):
    found = pgl.analysis.bootstrap(
        SPOILED * np.logspace(-3, 3, 12), 20, seed=0, **options
    ).to_pandas()
    is_true = TRUTH[found.source, found.target] != 0
    assert (is_true.sum(), found.frequency[is_true].min()) == (11, 1)
    assert found.frequency[~is_true].sum() < 1


def test_two_stretches_of_one_series_do_not_differ():
    assert pgl.analysis.compare(*np.split(SPOILED, 2), 200, seed=0).p_value > 0.05


def test_rising_and_falling_filters_do_not_cancel():
    rng, graph = np.random.default_rng(0), TRUTH / 2.3
    sides = [np.linalg.inv(np.eye(12) - graph), np.eye(12) - graph] * 3
    tables = [rng.multivariate_normal(np.zeros(12), own, 200) for own in sides]
    strongest = pgl.fit_groups(tables).shared.edges()[:11]
    assert all(np.sign(weight) == TRUTH[one, other] for one, other, weight in strongest)


def test_the_summary_and_the_file_have_the_record(tmp_path):
    X = pd.DataFrame(SPOILED).add_prefix("x")
    X.iloc[3:6, 2] = -999
    result = pgl.fit(X)
    steps = {step.name: step for step in result.preparation}
    assert {"missing-code", "missing-values", "autoregression"} <= set(steps)
    assert (steps["missing-code"].columns, steps["missing-code"].value) == (("x2",), -999)
    summary = " ".join(result.summary().split())
    assert all(str(step) in summary for step in steps.values())
    assert "4 of them negative" in summary
    result.save(tmp_path / "saved")
    assert pgl.load(tmp_path / "saved").preparation == result.preparation
    assert dataclasses.replace(result, nodes=tuple("abcdefghijkl")).preparation[0].columns == ("c",)


WITH_CONSTANTS = np.insert(CLEAN, [0, 5, 12], [0, 7.5, -1e9], axis=1)
KEPT = np.setdiff1d(np.arange(15), [0, 6, 14])
SITES = (np.arange(900) % 3).astype(str)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"side": "log"},
        {"solver": "admm"},
        {"ranks": True, "prewhiten": True, "confounds": SITES},
        {"prewhiten": True, "n_factors": 1},
    ],
)
def test_a_constant_column_is_a_node_without_edges(options, tmp_path):
    pgl.fit(WITH_CONSTANTS, **options).save(tmp_path / "saved")
    result, expected = pgl.load(tmp_path / "saved"), pgl.fit(CLEAN, **options)
    assert_valid(result)
    assert result.preparation[0].columns == (0, 6, 14)
    assert len(result.edges()) == len(expected.edges())
    for name in ("adjacency", "covariance", "standard_errors"):
        if (wanted := getattr(expected, name)) is not None:
            np.testing.assert_allclose(getattr(result, name)[np.ix_(KEPT, KEPT)], wanted, atol=1e-4)
    filled = result.impute(with_gaps(WITH_CONSTANTS, 0.1), confounds=options.get("confounds"))
    np.testing.assert_allclose(filled[:, 6], 7.5, atol=1e-3)


@pytest.mark.parametrize(
    "way",
    [
        *WAYS.values(),
        lambda X: pgl.fit(sparse.csr_array(X)),
        lambda X: pgl.accumulate(X).fit(),
        lambda X: pgl.fit_covariance(pgl.accumulate(X).covariance, n_samples=900),
        lambda X: pgl.fit(X, start=pgl.fit(X), forbidden=[(0, 1), (1, 9)], required=[(1, 2)]),
    ],
)
def test_constant_columns_by_each_way_in(way):
    found = way(WITH_CONSTANTS).adjacency != 0
    assert found.sum() == found[np.ix_(KEPT, KEPT)].sum() == 22


def test_an_absent_part_of_a_composition():
    X = np.insert(np.exp(CLEAN), 3, 0, axis=1)
    result = pgl.fit(X, compositional=True)
    assert not result.adjacency[3].any()
    assert np.isfinite(result.score(X))


def test_what_constant_columns_cannot_do_is_refused():
    with pytest.raises(ValueError, match="at least 2 columns that vary"):
        pgl.fit(WITH_CONSTANTS[:, :2])
    with pytest.raises(ValueError, match="constant column"):
        pgl.fit(WITH_CONSTANTS, required=[(0, 1)])
