"""The sparse engine's parts, against dense NumPy and finite differences."""

import numpy as np
import pytest

import pgl
from helpers import parts, read
from pgl._common.edges import Edges
from wide import draw_on, make_graph

CORE = pgl._core


@pytest.mark.parametrize("shape", [(45, 70), (70, 70), (3000, 70), (33_000, 50)])
@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.int8])
def test_a_root_of_rows_gives_their_covariance(shape, dtype):
    X = np.random.default_rng(0).normal(50, 10, shape).clip(0, 120).astype(dtype)
    problem, expected = read(X), np.cov(X.T, dtype=np.float64)
    rows = (problem.given.root.values * problem.given.root.deviations)[:, problem.given.root.places]
    assert len(rows) < min(shape) + 32
    np.testing.assert_allclose(rows.T @ rows, expected, atol=2e-3)
    np.testing.assert_allclose(problem.covariance, expected, atol=1e-9)


@pytest.mark.parametrize("kind", ["plain", "ranks", "binary", "bursts"])
@pytest.mark.parametrize("shape", [(90, 200), (700, 100), (3000, 300)])
def test_a_shuffled_table_has_the_same_root_to_the_last_bit(shape, kind):
    rng = np.random.default_rng(0)
    X = rng.normal(size=shape) + rng.normal(size=(shape[0], 1))
    X = {
        "plain": 1e3 + X,
        "ranks": X.argsort(axis=0).argsort(axis=0),
        "binary": X > 0,
        "bursts": X * np.where(np.arange(shape[0]) < 100, 30, 1)[:, None],
    }[kind]
    order = rng.permutation(shape[1])
    first, second = (read(own, ranks=False).given.root for own in (X, rng.permutation(X)[:, order]))
    np.testing.assert_array_equal(second.values, first.values)
    np.testing.assert_array_equal(second.places, np.array(first.places)[order])
    values = first.values[:, first.places]
    np.testing.assert_allclose(values.T @ values, np.corrcoef(X.T), atol=0.01)


@pytest.mark.parametrize("rank", [1, 40, 150, 200])
def test_a_root_of_a_covariance_is_as_deep_as_its_rank(rank):
    factor = np.random.default_rng(0).normal(size=(200, rank)) * np.logspace(-3, 3, 200)[:, None]
    covariance = factor @ factor.T
    root = CORE.data.Source(covariance, rank, CORE.Monitor()).root
    assert np.count_nonzero(root.values.any(axis=1)) in (rank - 1 or 1, rank)
    correlations = covariance / np.sqrt(np.outer(*2 * [covariance.diagonal()]))
    values = root.values[:, root.places]
    np.testing.assert_allclose(values.T @ values, correlations, atol=1e-5)


@pytest.mark.parametrize("signed", [False, True])
@pytest.mark.parametrize("shape", [(40, 700), (900, 600)], ids=["wide", "tall"])
def test_candidates_are_each_nodes_strongest_correlates_across_tiles(shape, signed):
    root = read(np.random.default_rng(0).normal(size=shape)).given.root
    values = root.values[:, root.places].astype(float)
    sizes = values.T @ values * (1 - np.eye(shape[1]))
    sizes = np.abs(sizes) if signed else sizes
    expected = sizes >= np.sort(sizes, axis=1)[:, [-4]]
    sources, targets, _ = parts().candidate_pairs(root, 4, signed)
    assert set(zip(sources, targets, strict=True)) == set(
        zip(*np.nonzero(np.triu(expected | expected.T)), strict=True)
    )


@pytest.mark.parametrize("ridge", [0, 0.3])
@pytest.mark.parametrize("laplacian", [False, True])
def test_the_pseudo_likelihood_and_its_gradient(laplacian, ridge):
    n, rng = 50, np.random.default_rng(0)
    graph = make_graph("random", n, signed=not laplacian)
    X, edges = draw_on(graph, 300), Edges.of_matrix(graph / 5)
    correlations, count = np.corrcoef(X.T), len(edges)

    def loss(x):
        shift = Edges(n, edges.sources, edges.targets, x[:count]).to_sparse().toarray()
        scales, beta = np.exp(x[count:-1]), x[-1]
        borrowed = shift**2 @ scales**2
        shift -= laplacian * np.diag(shift.sum(axis=0))
        precision = np.eye(n) - shift + beta * shift @ shift
        rows, own = precision * scales, precision.diagonal()
        power = ((rows @ correlations) * rows).sum(axis=1) + ridge * (
            (own * scales) ** 2 + borrowed
        )
        return (power / own / 2 - np.log(own) / 2 - np.log(scales)).sum()

    x = np.r_[edges.weights, rng.normal(0, 0.2, n), 0.3]
    value, *slopes = parts().pseudo_likelihood(
        read(X).given.root, edges.arrays, laplacian, x[count:-1], x[-1], ridge
    )
    assert value == pytest.approx(loss(x), rel=1e-5)
    differences = [(loss(x + step) - loss(x - step)) / 2e-6 for step in 1e-6 * np.eye(len(x))]
    np.testing.assert_allclose(np.hstack(slopes), differences, atol=1e-4, rtol=1e-4)


def test_the_engine_agrees_with_the_exact_likelihood():
    X = draw_on(make_graph("random", 150), 3000)
    sparse, exact = pgl.fit(X), pgl.fit(X, side="log")
    assert (sparse._precision is None, exact.filter.side) == (True, "log")
    assert pgl.metrics.f1(exact.adjacency, sparse.adjacency) > 0.99
    found, best = (one.adjacency / one.adjacency.sum() for one in (sparse, exact))
    assert ((found - best) ** 2).sum() < 0.005 * (best**2).sum()


def test_the_estimated_spectrum_is_near_the_true_one():
    X = draw_on(make_graph("random", 400), 300)
    result = pgl.fit(X)
    values, vectors = np.linalg.eigh(result.adjacency)
    estimates = result.filter.eigenvalues
    assert 0 <= values[0] - estimates[0] < 1e-3
    assert 0 <= estimates[-1] - values[-1] < 1e-3
    assert np.abs(estimates - values).mean() < 0.03
    scales = 1 if result.node_scales is None else result.node_scales
    observed = (X / scales @ vectors).var(axis=0, ddof=1)
    assert np.median(np.abs(np.log(result.filter.observed / observed))) < 0.1
    # The most likely filter leaves the whitened variances a mean of 1.
    assert (observed / result.filter(values)).mean() == pytest.approx(1, abs=0.03)


def test_the_statistic_is_pearsons_for_the_best_multiple_of_the_model():
    X = draw_on(make_graph("random", 300), 200)
    result = pgl.fit(X)
    whitened = result.precision @ np.cov(X.T)
    residual = whitened / whitened.diagonal().mean() - np.eye(300)
    assert result.goodness.statistic == pytest.approx(199 / 2 * (residual * residual.T).sum(), 1e-4)


def test_intervals_cover_the_true_weights():
    graph = make_graph("random", 600)
    result = pgl.fit(draw_on(graph, 1500))
    truth = graph.toarray() * result.adjacency.sum() / graph.sum()
    inside = np.abs(result.adjacency - truth) <= 1.96 * result.standard_errors
    assert 0.93 <= inside[truth != 0].mean() <= 0.97
    assert abs(result.goodness.z_score) < 3
