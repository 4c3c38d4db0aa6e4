"""The filter: its fit, the choice of its side and degree, and the public `Filter`."""

import numpy as np
import pytest
from scipy import optimize

import pgl
from graphs import (
    LINK,
    RESPONSE,
    SIDES,
    assert_recovers,
    diffusion,
    filtered,
    fit_drawn,
    shift_of,
    weighted,
)
from helpers import parts

GRAPH = pgl.datasets.make_graph("ba", 16, seed=1)
EIGENVALUES = np.sort(np.random.default_rng(0).uniform(-2, 3, 30))


def fitted(variances, side, degree, eigenvalues=EIGENVALUES):
    core = pgl._core.fit
    return parts().fitted_response(eigenvalues, variances, getattr(core.Side, side), degree)


@pytest.mark.parametrize("degree", [1, 3])
@pytest.mark.parametrize("side", SIDES)
def test_the_fit_is_the_maximum_of_the_likelihood(side, degree):
    variances = np.exp(EIGENVALUES / 3) * np.random.default_rng(1).chisquare(20, 30) / 20
    basis = np.vander(EIGENVALUES / 3, degree + 1, increasing=True)

    def loss(response):
        return np.sum(np.log(response) + variances / response) if response.min() > 0 else 1e6

    start = np.eye(degree + 1)[0] * LINK[side](variances.mean())
    best = optimize.minimize(lambda c: loss(RESPONSE[side](basis @ c)), start, method="BFGS")
    response = fitted(variances, side, degree)
    assert loss(response) == pytest.approx(best.fun, abs=1e-5)
    np.testing.assert_allclose(response, RESPONSE[side](basis @ best.x), rtol=2e-3)


@pytest.mark.parametrize("unit", [1e-8, 1, 1e8])
@pytest.mark.parametrize("side", SIDES)
def test_an_exact_polynomial_is_recovered(side, unit):
    variances = unit * RESPONSE[side](1e-3 + (EIGENVALUES**2 - EIGENVALUES - 1) ** 2 / 5)
    np.testing.assert_allclose(fitted(variances, side, 4), variances, rtol=1e-6)


@pytest.mark.parametrize("side", SIDES)
def test_tied_eigenvalues_share_their_mean_variance(side):
    response = fitted(np.array([1.0, 2, 3, 7, 9]), side, 3, np.array([-1.0, -1, -1, 2, 2]))
    np.testing.assert_allclose(response, [2, 2, 2, 8, 8], rtol=1e-2)


@pytest.mark.parametrize(
    ("response", "side", "degree"),
    [
        (lambda x: 1.1 + x, "covariance", 1),
        (lambda x: (1.2 + x) ** 2, "covariance", 2),
        (lambda x: 1 / (1.1 - x), "precision", 1),
        (lambda x: (1.2 - x) ** -2, "precision", 2),
        (lambda x: (1.3 - x) ** -3, "precision", 3),
        (lambda x: np.exp(2 * x), "log", 1),
    ],
)
def test_the_side_and_the_degree_are_chosen(response, side, degree):
    result = fit_drawn(filtered(GRAPH, response), 100_000)
    assert_recovers(GRAPH, result)
    assert (result.filter.side, result.filter.degree) == (side, degree)
    values = result.filter.eigenvalues
    np.testing.assert_allclose(result.filter(values), response(values / values[-1]), rtol=0.05)


@pytest.mark.parametrize("extra", [{}, {"node_scales": True}, {"n_factors": 1}], ids=str)
@pytest.mark.parametrize("shift", ["adjacency", "laplacian"])
@pytest.mark.parametrize("side", SIDES)
def test_the_public_filter_gives_the_covariance(side, shift, extra):
    graph = pgl.datasets.make_graph("ba", 8, seed=0)
    slope = 1 if (side == "precision") == (shift == "laplacian") else -1  # Neighbours agree.
    truth = filtered(
        shift_of(graph, shift == "laplacian"), lambda x: RESPONSE[side](1.5 + slope * x)
    )
    if "n_factors" in extra:
        truth += 1
    if "node_scales" in extra:
        truth *= np.outer(*2 * [np.linspace(1, 3, 8)])
    rows = pgl.datasets.draw_samples(50 * truth, 2000, seed=0)
    result = pgl.fit(rows, side=side, shift=shift, **extra)
    assert result.adjacency.any()
    assert (result.filter.side, result.filter.shift) == (side, shift)

    values, vectors = np.linalg.eigh(shift_of(result.adjacency, shift == "laplacian"))
    np.testing.assert_allclose(result.filter.eigenvalues, values, atol=1e-10)
    covariance = vectors * result.filter(values) @ vectors.T
    if "node_scales" in extra or result.node_scales is not None:
        covariance *= np.outer(result.node_scales, result.node_scales)
    if "n_factors" in extra or result.loadings is not None:
        covariance += result.loadings @ result.loadings.T
    np.testing.assert_allclose(result.covariance, covariance, atol=1e-9 * covariance.max())


def test_the_observed_variances_are_those_along_the_eigenvectors():
    graph = weighted(pgl.datasets.make_graph("sw", 12, seed=0))  # No eigenvalues are tied.
    sample = pgl.datasets.draw_covariance(7 * diffusion(graph), 5000, seed=0)
    result = pgl.fit_covariance(sample, n_samples=5000, node_scales=False)
    vectors = np.linalg.eigh(result.adjacency)[1]
    np.testing.assert_allclose(result.filter.observed, np.diag(vectors.T @ sample @ vectors))
