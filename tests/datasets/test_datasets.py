"""The generators against NetworkX and closed forms, and the metrics against worked cases."""

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from pgl.datasets import draw_covariance, draw_samples, make_covariance, make_graph
from pgl.metrics import f1, nme

GRAPH = make_graph("ba", 12, seed=0)
IDENTITY = np.eye(12)


@pytest.mark.parametrize("kind", ["er", "sw", "sbm", "ba"])
@pytest.mark.parametrize("n_nodes", [2, 3, 4, 5, 9, 20, 301])
def test_graphs_are_simple_connected_and_repeatable(kind, n_nodes):
    graph = make_graph(kind, n_nodes, seed=1)
    assert set(np.unique(graph)) == {0, 1}
    assert not graph.diagonal().any()
    np.testing.assert_array_equal(graph, graph.T)
    np.testing.assert_array_equal(graph, make_graph(kind, n_nodes, seed=1))
    assert nx.is_connected(nx.from_numpy_array(graph))


@pytest.mark.parametrize(
    ("kind", "reference"),
    [
        ("er", lambda seed: nx.gnp_random_graph(60, 0.1, seed)),
        ("sw", lambda seed: nx.watts_strogatz_graph(60, 4, 0.15, seed)),
        ("sbm", lambda seed: nx.planted_partition_graph(4, 15, 0.8, 0.05, seed)),
        ("ba", lambda seed: nx.barabasi_albert_graph(60, 2, seed)),
    ],
)
def test_graphs_have_the_statistics_of_their_model(kind, reference):
    def statistics(graph):
        degrees = graph.sum(axis=0)
        return degrees.sum(), degrees.std(), np.trace(graph @ graph @ graph)

    ours = np.array([statistics(make_graph(kind, 60, seed=seed)) for seed in range(60)])
    theirs = np.array([statistics(nx.to_numpy_array(reference(seed))) for seed in range(60)])
    standard_error = np.sqrt((ours.var(axis=0) + theirs.var(axis=0)) / 60)
    assert (np.abs(ours.mean(axis=0) - theirs.mean(axis=0)) <= 4 * standard_error).all()


def test_poly_is_the_square_of_a_polynomial():
    coefficients = np.random.default_rng(3).random(4)[::-1]
    h = sum(c * np.linalg.matrix_power(GRAPH, k) for k, c in enumerate(coefficients))
    np.testing.assert_allclose(make_covariance(GRAPH, degree=3, seed=3), h @ h)


@pytest.mark.parametrize(
    ("signal", "weight"), [("ssem", 1), ("diffusion", 0.9 / np.linalg.norm(GRAPH, 2))]
)
def test_autoregressive_signals(signal, weight):
    whitener = IDENTITY - weight * GRAPH
    product = make_covariance(GRAPH, signal) @ whitener @ whitener
    np.testing.assert_allclose(product, IDENTITY, atol=1e-9)


def test_ssem_steps_aside_from_an_eigenvalue_of_one():
    values = np.linalg.eigvalsh(make_covariance([[0, 1], [1, 0]], "ssem"))
    assert values[-1] == pytest.approx(0.1**-2)


def test_mrf_has_the_graph_in_its_precision():
    precision = np.linalg.inv(make_covariance(GRAPH, "mrf", seed=0))
    assert np.linalg.eigvalsh(precision)[0] >= 0.01
    expected = precision[0, 0] * IDENTITY + precision[0, 1] * GRAPH
    np.testing.assert_allclose(precision, expected, atol=1e-9)


def test_noise_is_a_share_of_the_mean_power():
    clean, noisy = (make_covariance(GRAPH, noise=noise, seed=0) for noise in (0, 0.2))
    np.testing.assert_allclose(noisy, clean + 0.2 * clean.diagonal().mean() * IDENTITY, atol=1e-9)


@pytest.mark.parametrize("n_samples", [2, 7])
@pytest.mark.parametrize("direct", [True, False])
def test_draws_have_the_moments_of_a_wishart(n_samples, direct):
    truth, rng = np.array([[2, 1, 0], [1, 3, -1], [0, -1, 1.0]]), np.random.default_rng(0)
    if direct:
        draws = np.array([draw_covariance(truth, n_samples, seed=rng) for _ in range(3000)])
    else:
        X = draw_samples(truth, 3000 * n_samples, seed=rng).reshape(3000, n_samples, 3)
        draws = X.transpose(0, 2, 1) @ X / n_samples
    variance = (truth**2 + np.outer(truth.diagonal(), truth.diagonal())) / n_samples
    assert (np.abs(draws.mean(axis=0) - truth) < 4 * np.sqrt(variance / 3000)).all()
    np.testing.assert_allclose(draws.var(axis=0), variance, rtol=0.2)
    assert np.linalg.matrix_rank(draws[0]) == min(n_samples, 3)


def test_a_singular_covariance_can_be_sampled():
    X = draw_samples(np.ones((2, 2)), 1000, seed=0)
    np.testing.assert_allclose(X[:, 0], X[:, 1], atol=1e-6)
    assert X.std() == pytest.approx(1, abs=0.1)


def test_metrics_on_worked_cases():
    truth = np.array([[0, 2, 0], [2, 0, 2], [0, 2, 0]])
    estimate = np.array([[7, 4, 2], [4, 7, 0], [2, 0, 7.0]])
    assert nme(truth, estimate) == pytest.approx((1 + 0.5**2) / 2)
    assert f1(sparse.csr_array(truth), estimate) == 0.5
    assert estimate[0, 0] == 7
    assert (nme(truth, 0 * truth), f1(truth, 0 * truth), f1(0 * truth, 0 * truth)) == (1, 0, 1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: make_graph("grid", 9), "'er', 'sw', 'sbm', 'ba'"),
        (lambda: make_graph("er", 1), "at least 2"),
        (lambda: make_covariance(GRAPH, "heat"), "signal must be"),
        (lambda: make_covariance(GRAPH, "mrf", degree=2), "only to signal='poly'"),
        (lambda: make_covariance(GRAPH, noise=-1), "noise must"),
        (lambda: make_covariance(np.triu(GRAPH)), "not symmetric"),
        (lambda: make_covariance(0 * GRAPH), "no edges"),
        (lambda: draw_samples(GRAPH, 9), "make_covariance"),
        (lambda: draw_covariance(np.ones((2, 3)), 9), "square"),
        (lambda: nme(0 * GRAPH, GRAPH), "no edges"),
        (lambda: f1(GRAPH, np.eye(3)), "12 nodes, but estimate has 3"),
        (lambda: f1(GRAPH, np.nan * GRAPH), "NaN"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
