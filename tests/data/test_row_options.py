"""Heavy tails, ranks and weights: each against a known answer, and against leaving it off."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pgl
from helpers import draw, halves, read, with_gaps, with_heavy_tails
from pgl.metrics import f1, nme

GRAPH, COVARIANCE, X = draw(15, 2000, seed=0)


def assert_beats_leaving_it_off(rows, **option):
    on, off = pgl.fit(rows, **option), pgl.fit(rows, ranks=False, prewhiten=False)
    assert f1(GRAPH, on.adjacency) > 0.95
    assert nme(GRAPH, on.adjacency) < nme(GRAPH, off.adjacency) / 4


@pytest.mark.filterwarnings("ignore::pgl.ConvergenceWarning")
class TestEachBeatsLeavingItOff:
    @pytest.mark.parametrize("heavy_tails", [True, 2])
    def test_heavy_tails(self, heavy_tails):
        assert_beats_leaving_it_off(with_heavy_tails(X, 2), heavy_tails=heavy_tails)

    def test_ranks(self):
        assert_beats_leaving_it_off(np.exp(np.round(2 * X / X.std(axis=0), 1)), ranks=True)

    def test_weights(self):
        rows = np.vstack([X, draw(15, 2000, seed=5)[2]])
        assert_beats_leaving_it_off(rows, sample_weight=np.repeat([1, 0.01], 2000))


@pytest.mark.parametrize("dof", [4, 10])
def test_students_t_gives_its_degrees_of_freedom_and_its_covariance(dof):
    rows = 7 + with_heavy_tails(pgl.datasets.draw_samples(COVARIANCE, 20_000, seed=1), dof)
    problem = read(rows, heavy_tails=True)
    assert problem.tail_dof == pytest.approx(dof, rel=0.1)
    ratios = np.linalg.eigvals(np.linalg.solve(COVARIANCE * dof / (dof - 2), problem.covariance))
    np.testing.assert_allclose(ratios, 1, atol=0.12)
    np.testing.assert_allclose(problem.location, 7, atol=0.1)
    assert problem.effective_samples == pytest.approx(20_000 * (dof + 15) / (dof + 17), rel=0.01)


def test_given_degrees_of_freedom_solve_the_likelihood_equations():
    rows = with_heavy_tails(X, 5)
    problem = read(rows, heavy_tails=5)
    scatter, centred = problem.covariance * 3 / 5, rows - problem.location
    trust = (5 + 15) / (5 + np.sum(centred @ np.linalg.inv(scatter) * centred, axis=1))
    image = (centred.T * trust) @ centred / len(rows)
    np.testing.assert_allclose(np.linalg.solve(scatter, image), np.eye(15), atol=0.01)


def test_gaussian_rows_lose_nothing_to_heavy_tails():
    problem = read(X, heavy_tails=True)
    np.testing.assert_allclose(
        np.linalg.solve(np.cov(X.T), problem.covariance), np.eye(15), 0, 0.02
    )
    assert problem.effective_samples > 0.98 * len(X)


@pytest.mark.parametrize("n_rows", [12, 2000])
def test_one_wild_value_is_held_in_check_even_with_few_rows(n_rows):
    rows = X[:n_rows].copy()
    rows[3, 2] = 1e9
    problem = read(rows, heavy_tails=True)
    assert problem.settled
    ratios = problem.covariance.diagonal() / X[:n_rows].var(axis=0)
    assert 0.5 < ratios.min() < ratios.max() < (2 if n_rows > 100 else 30)


def test_identical_rows_do_not_take_all_the_weight():
    rows = with_heavy_tails(X, 4)
    rows[::4] = 0
    problem = read(rows, heavy_tails=True)
    assert problem.settled
    deviations = np.sqrt(problem.covariance.diagonal())
    correlations = problem.covariance / np.outer(deviations, deviations)
    np.testing.assert_allclose(correlations, np.corrcoef(X.T), atol=0.06)
    np.testing.assert_allclose(np.log(deviations / rows.std(axis=0)), 0, atol=1)


@pytest.mark.parametrize("value", [0, 3])
@pytest.mark.parametrize("n_outliers", [1, 5, 40])
@pytest.mark.parametrize("gaps", [0, 0.05])
def test_a_column_that_is_constant_but_for_outliers_is_named(value, n_outliers, gaps):
    rows = with_heavy_tails(X, 3)
    rows[n_outliers:, 6] = value
    rows[n_outliers:] = with_gaps(rows[n_outliers:], gaps)
    with pytest.raises(ValueError, match=r"no variance is left in column 6\."):
        read(rows, heavy_tails=True, missing="use")


def test_ranks_ignore_rising_transforms_and_have_unit_variance():
    problem = read(X, ranks=True)
    np.testing.assert_array_equal(
        read(np.exp(3 * X) * 1e200, ranks=True).covariance, problem.covariance
    )
    scores = stats.norm.ppf((stats.rankdata(X, axis=0) - 0.5) / len(X))
    np.testing.assert_allclose(problem.covariance, np.corrcoef(scores.T), atol=1e-3)
    np.testing.assert_allclose(problem.location, 0, atol=1e-12)


def test_ties_get_the_mean_of_their_slice_whatever_the_order_of_rows():
    levels = np.digitize(X[:, :4], [-1, 0.5, 2])
    scores = np.empty(levels.shape)
    for column in range(4):
        bounds = stats.norm.ppf(np.cumsum([0, *np.bincount(levels[:, column])]) / len(X))
        scores[:, column] = stats.truncnorm.mean(bounds[:-1], bounds[1:])[levels[:, column]]
    for rows in (levels, levels[np.argsort(X[:, 0])]):
        covariance = read(rows, ranks=True).covariance
        np.testing.assert_allclose(covariance * 1999 / 2000, np.corrcoef(scores.T), atol=1e-9)


@pytest.mark.parametrize("scale", [1e-300, 1, 1e300])
def test_weights_are_numpys_and_their_size_is_kishs(scale):
    weights = np.random.default_rng(0).exponential(size=len(X))
    problem = read(X + 1e6, sample_weight=scale * weights)
    np.testing.assert_allclose(problem.covariance, np.cov(X.T, aweights=weights), atol=1e-8)
    np.testing.assert_allclose(problem.location - 1e6, np.average(X, 0, weights), atol=1e-7)
    assert problem.effective_samples == pytest.approx(weights.sum() ** 2 / (weights**2).sum())


@pytest.mark.parametrize("options", [{}, {"ranks": True}, {"heavy_tails": True}])
def test_a_row_of_weight_zero_is_as_good_as_absent(options):
    rows = X.copy()
    rows[0], rows[1, 0], rows[2] = np.nan, np.inf, 1e300
    weighted = read(rows, sample_weight=np.arange(len(X)) >= 300, **options)
    dropped = read(X[300:], **options)
    np.testing.assert_allclose(weighted.covariance, dropped.covariance, atol=1e-6)
    assert weighted.dof == pytest.approx(dropped.dof)


@pytest.mark.parametrize("solver", ["scoring", "admm"])
def test_both_solvers_report_the_effective_size(solver):
    result = pgl.fit(X[:, :5], solver=solver, sample_weight=[1, 0] * 1000)
    assert (result.n_samples, result.effective_samples) == (2000, pytest.approx(1000))


def test_many_rows_need_no_second_copy():
    rows = with_gaps(np.random.default_rng(0).standard_normal((100_000, 20)), 0.002)
    tracemalloc.start()
    try:
        halves(read(rows, missing="use", sample_weight=np.ones(len(rows))))
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < rows.nbytes / 3


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"missing": "drop"}, ValueError, "'raise', 'use'"),
        ({"heavy_tails": "yes"}, TypeError, "heavy_tails.*must be a number"),
        ({"heavy_tails": 0.5}, ValueError, "at least 1"),
        ({"heavy_tails": np.inf}, ValueError, "finite"),
        ({"ranks": 1}, TypeError, "True or False"),
        ({"ranks": True, "assume_centered": True}, ValueError, "Leave out assume_centered"),
        ({"sample_weight": [1, 2]}, ValueError, "one weight for each row"),
        ({"sample_weight": 2.0}, ValueError, "one weight for each row"),
        ({"sample_weight": [1, 1, -1, 1]}, ValueError, "-1.0 in row 2"),
        ({"sample_weight": [1, None, 1, 1]}, ValueError, "nan in row 1"),
        ({"sample_weight": list("abcd")}, TypeError, "sample_weight has text"),
        ({"sample_weight": [0, 0, 0, 0]}, ValueError, "0 in every row"),
        ({"sample_weight": [1, 1e-3, 0, 0]}, ValueError, "effective sample size of 1.00"),
        ({"sample_weight": pd.Series([1, 2, 3, 4], [3, 2, 1, 0])}, ValueError, "another order"),
        ({"sample_weights": [1, 1, 1, 1]}, TypeError, "Did you mean 'sample_weight'"),
    ],
)
def test_bad_options_are_refused(options, error, message):
    with pytest.raises(error, match=message):
        pgl.fit(pd.DataFrame(X[:4, :3]), **options)


@pytest.mark.parametrize(
    "name", ["assume_centered", "missing", "heavy_tails", "ranks", "sample_weight"]
)
def test_a_covariance_takes_no_option_for_rows(name):
    with pytest.raises(TypeError, match=f"{name} applies to rows"):
        pgl.fit_covariance(COVARIANCE, n_samples=100, **{name: True})
