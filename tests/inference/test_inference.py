"""Standard errors and the goodness of fit mean what they say, in simulation."""

import numpy as np
import pytest

import pgl
from graphs import diffusion, filtered, fit_drawn, loss, shift_of, weighted

GRAPH = weighted(pgl.datasets.make_graph("ba", 12, seed=0), least=0.6)
UNITS = np.random.default_rng(0).lognormal(0, 1, 12)
CASES = {
    "precision": (diffusion(GRAPH), {}),
    "covariance": (filtered(GRAPH, lambda x: (1.1 + x) ** 2), {}),
    "node scales": (diffusion(GRAPH) * np.outer(UNITS, UNITS), {}),
    "laplacian": (
        filtered(shift_of(GRAPH, True), lambda x: np.exp(-4 * x)),
        {"shift": "laplacian"},
    ),
}


@pytest.fixture(scope="module", params=CASES)
def results(request):
    covariance, options = CASES[request.param]
    return [fit_drawn(covariance, 5000, seed, **options) for seed in range(50)]


def test_intervals_cover_the_true_weights(results):
    covered = []
    for result in results:
        truth = GRAPH * result.adjacency.sum() / GRAPH.sum()
        inside = np.abs(result.adjacency - truth) <= 1.96 * result.standard_errors
        covered.append(inside[GRAPH != 0])
    assert 0.90 <= np.mean(covered) <= 0.98


def test_the_misfit_of_a_true_model_is_standard_normal(results):
    scores = [result.goodness.z_score for result in results]
    assert abs(np.mean(scores)) < 0.5
    assert 0.7 < np.std(scores) < 1.3
    assert 0.35 < np.mean([result.goodness.p_value for result in results]) < 0.65


def test_errors_and_scores_are_laid_out_like_the_graph():
    result = fit_drawn(diffusion(GRAPH), 5000)
    errors = result.standard_errors
    np.testing.assert_array_equal(errors, errors.T)
    np.testing.assert_array_equal(errors > 0, result.adjacency != 0)
    np.testing.assert_allclose(result.z_scores * errors, result.adjacency)


def test_the_statistic_is_the_deviance():
    sample = pgl.datasets.draw_covariance(diffusion(GRAPH), 5000, seed=0)
    result = pgl.fit_covariance(sample, n_samples=5000)
    deviance = 5000 * (loss(sample, result.covariance) - loss(sample, sample))
    assert result.goodness.test == "deviance"
    assert result.goodness.statistic == pytest.approx(deviance, rel=1e-3)
    freedom = 12 * 13 / 2 - len(result.edges()) - result.filter.degree
    assert result.goodness.expected == pytest.approx(freedom, rel=0.01)


def test_with_few_samples_the_statistic_is_pearsons():
    sample = pgl.datasets.draw_covariance(diffusion(GRAPH), 20, seed=0)
    with pytest.warns(UserWarning, match="support little"):
        result = pgl.fit_covariance(sample, n_samples=20)
    residual = result.precision @ sample - np.eye(12)
    assert result.goodness.test == "pearson"
    assert result.goodness.statistic == pytest.approx(10 * np.trace(residual @ residual), rel=0.06)


@pytest.mark.filterwarnings("ignore::pgl.ConvergenceWarning")
@pytest.mark.parametrize("wrong", [{"n_edges": 12}, {"forbidden": GRAPH != 0}])
def test_a_wrong_model_is_rejected(wrong):
    goodness = fit_drawn(diffusion(GRAPH), 5000, **wrong).goodness
    assert goodness.verdict == "poor"
    assert goodness.p_value < 1e-6
    assert "does not describe the data" in str(goodness)
