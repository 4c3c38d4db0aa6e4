"""Rows with gaps give the maximum-likelihood covariance, and an honest sample size."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

import pgl
from helpers import assert_valid, draw, read, with_gaps
from pgl.metrics import f1


def gradient(X, mean, covariance):
    """The whitened gradient of the mean log-likelihood of the values that are there."""
    total = np.zeros_like(covariance)
    for row in X - mean:
        there = np.flatnonzero(~np.isnan(row))
        inverse = np.linalg.inv(covariance[np.ix_(there, there)])
        pull = inverse @ row[there]
        total[np.ix_(there, there)] += np.outer(pull, pull) - inverse
    root = np.linalg.cholesky(covariance)
    return root.T @ total @ root / len(X)


@pytest.mark.parametrize(("n_nodes", "share"), [(6, 0.3), (40, 0.2), (30, 0.5)])
def test_the_likelihood_is_stationary_at_the_estimate(n_nodes, share):
    _, truth, X = draw(n_nodes, 1500, seed=0, signal="mrf")
    X = with_gaps(X, share)
    problem = read(X, missing="use", assume_centered=True)
    at_estimate, at_truth = (np.linalg.norm(gradient(X, 0, C)) for C in (problem.covariance, truth))
    assert at_estimate < 0.05 * at_truth


@pytest.mark.parametrize("n_gaps", [1, 5, 6, 8, 9, 45, 256, 257])
def test_a_block_of_gaps_of_any_size_is_filled_by_regression(n_gaps):
    X = np.random.default_rng(0).standard_normal((3000, 3 + n_gaps))
    X[:, 3:] += X[:, [0]] + X[:, [3]]
    known, rest = X[:, :3], X[:2700, 3:].copy()
    slopes = np.linalg.lstsq(known[:2700], rest, rcond=None)[0]
    residuals = rest - known[:2700] @ slopes
    expected = residuals.T @ residuals / 2700 + slopes.T @ (known.T @ known / 3000) @ slopes
    X[2700:, 3:] = np.nan
    covariance = read(X, missing="use", assume_centered=True).covariance
    np.testing.assert_allclose(covariance[3:, 3:], expected, atol=1e-3)


def test_gaps_that_depend_on_another_column_meet_the_closed_form():
    X = np.random.default_rng(0).multivariate_normal([5, -3], [[4, 3], [3, 9]], 4000)
    kept = X[:, 0] < 5.5
    slope, intercept = np.polyfit(*X[kept].T, 1)
    X[~kept, 1] = np.nan
    problem = read(X, missing="use")
    mean = X[:, 0].mean()
    np.testing.assert_allclose(problem.location, [mean, intercept + slope * mean], rtol=2e-3)
    assert problem.covariance[0, 1] == pytest.approx(slope * X[:, 0].var(ddof=1), rel=3e-3)


def test_it_beats_filling_in_means_when_no_row_is_complete():
    graph, _, X = draw(20, 2000, seed=0, signal="poly")
    X = with_gaps(X, 0.25)
    X[np.arange(2000), np.arange(2000) % 20] = np.nan
    result = pgl.fit(X, missing="use")
    filled = pgl.fit(np.where(np.isnan(X), np.nanmean(X, axis=0), X), edge_price=12)
    assert f1(graph, result.adjacency) > 0.95
    assert pgl.metrics.nme(graph, result.adjacency) < pgl.metrics.nme(graph, filled.adjacency) / 5
    assert result.goodness.verdict == "good"
    assert result.n_samples == 2000


@pytest.mark.parametrize("pattern", ["scattered", "half the rows", "blocks"])
def test_the_effective_size_matches_the_noise(pattern):
    _, truth, X = draw(30, 3000, seed=1)
    if pattern == "blocks":
        X[:1000, :10] = X[1000:2000, 10:20] = X[2000:, 20:] = np.nan
    else:
        first = 0 if pattern == "scattered" else 1500
        X[first:] = with_gaps(X[first:], 0.3 if pattern == "scattered" else 0.8)
    problem = read(X, missing="use")
    whitener = np.linalg.inv(np.linalg.cholesky(truth))
    noise = np.square(whitener @ problem.covariance @ whitener.T - np.eye(30)).sum()
    assert noise == pytest.approx(30 * 31 / problem.dof, rel=0.35)
    assert problem.dof == problem.effective_samples - 1


def test_a_mostly_missing_column_is_named_and_draws_no_false_edges():
    X = np.random.default_rng(0).standard_normal((3000, 30))
    X[200:, 4] = np.nan
    with pytest.warns(UserWarning, match="missing values in column 4 that"):
        result = pgl.fit(X, missing="use")
    assert len(result.edges()) <= 1
    assert 200 <= result.effective_samples < 400


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("solver", ["scoring", "admm"])
def test_fewer_rows_than_columns(solver):
    X = with_gaps(draw(24, 16, seed=0)[2], 0.15)
    assert np.linalg.eigvalsh(read(X, missing="use").covariance)[0] > -1e-12
    result = pgl.fit(X, missing="use", solver=solver)
    assert_valid(result)
    assert 8 < result.effective_samples < 16


def test_every_spelling_of_a_gap_and_any_units_give_one_covariance():
    X = with_gaps(draw(5, 200, seed=0)[2], 0.2)
    expected = read(X, missing="use").covariance
    for same in (
        np.ma.masked_array(np.nan_to_num(X, nan=-999), np.isnan(X)),
        pd.DataFrame(X).astype("Float64"),
        pl.DataFrame(X).fill_nan(None),
        np.vstack([X, np.full((50, 5), np.nan)]),
    ):
        np.testing.assert_allclose(read(same, missing="use").covariance, expected, rtol=1e-9)
    units = np.logspace(-40, 40, 5)
    scaled = read((X + 1e4) * units, missing="use").covariance
    np.testing.assert_allclose(scaled / np.outer(units, units), expected, rtol=1e-7)


def test_empty_rows_do_not_change_the_ranks():
    X = draw(5, 200, seed=0)[2]
    problem = read(np.vstack([X, np.full((3, 5), np.nan)]), missing="use", ranks=True)
    np.testing.assert_allclose(problem.covariance, read(X, ranks=True).covariance, atol=1e-12)


def test_without_gaps_nothing_changes():
    X = draw(5, 200, seed=0)[2]
    problem = read(X, missing="use")
    np.testing.assert_array_equal(problem.covariance, read(X).covariance)
    assert problem.effective_samples == 200


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ([(np.s_[:, 1], np.nan)], "only missing values in column 'b'"),
        ([(np.s_[1:, 1:], np.nan)], "constant in columns 'b', 'c'"),
        ([(np.s_[:20, 0], np.nan), (np.s_[20:, 2], np.nan)], r"the pair \('a', 'c'\)"),
        ([(np.s_[3, 1], np.inf), (np.s_[4, 2], np.nan)], "infinite values in column 'b'"),
        ([(np.s_[1:], np.nan)], "at least 2 rows"),
        ([(np.s_[:, 1], np.linspace(0, 1e300, 40))], "too large.* column 'b'"),
    ],
)
def test_what_cannot_be_filled_is_named(changes, message):
    X = draw(3, 40, seed=0)[2]
    for place, value in changes:
        X[place] = value
    with pytest.raises(ValueError, match=message):
        pgl.fit(pd.DataFrame(X, columns=list("abc")), missing="use")


@pytest.mark.parametrize("options", [{}, {"ranks": True}, {"heavy_tails": True}])
def test_gaps_can_be_refused(options):
    with pytest.raises(ValueError, match="missing values"):
        pgl.fit(with_gaps(draw(3, 40, seed=0)[2], 0.1), missing="raise", **options)


def test_filling_gaps_can_be_interrupted_and_timed_out():
    X = with_gaps(draw(20, 2000, seed=0)[2], 0.4)

    def interrupt(progress):
        raise KeyboardInterrupt(progress.stage)

    with pytest.raises(KeyboardInterrupt, match=r"starting|filling gaps"):
        pgl.fit(X, missing="use", progress=interrupt)
    with pytest.warns(pgl.ConvergenceWarning, match="Raise time_limit"):
        result = pgl.fit(X, missing="use", time_limit=1e-9)
    assert result.status == "time_limit"
    assert_valid(result)
