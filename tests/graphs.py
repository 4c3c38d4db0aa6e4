"""Graphs, covariances and a likelihood in plain NumPy, for the tests of the default solver."""

import networkx as nx
import numpy as np

import pgl
from helpers import parts

SIDES = ("covariance", "precision", "log")
# From the polynomial's values to variances, and back.
RESPONSE = {"covariance": lambda p: p, "precision": np.reciprocal, "log": np.exp}
LINK = {"covariance": lambda f: f, "precision": np.reciprocal, "log": np.log}


def matrix_of(graph):
    return nx.to_numpy_array(graph, weight=None)


def grid(rows, columns):
    return matrix_of(nx.grid_2d_graph(rows, columns))


def tree(n_nodes, seed):
    rng = np.random.default_rng(seed)
    return matrix_of(nx.Graph((node, int(rng.integers(node))) for node in range(1, n_nodes)))


def weighted(graph, seed=0, least=0.4):
    upper = np.triu(graph) * np.random.default_rng(seed).uniform(least, 1, graph.shape)
    return (upper + upper.T) / upper.max()


def shift_of(graph, laplacian=False):
    return np.diag(graph.sum(axis=0)) - graph if laplacian else graph


def filtered(shift, response):
    """Apply a response to the eigenvalues, which it gets over the spectral radius."""
    values, vectors = np.linalg.eigh(shift)
    return vectors * response(values / np.abs(values).max()) @ vectors.T


def diffusion(graph):
    return pgl.datasets.make_covariance(graph, "diffusion")


def fit_drawn(covariance, n_samples, seed=0, **options):
    """Fit a sample covariance that is drawn from the true one."""
    sample = pgl.datasets.draw_covariance(covariance, n_samples, seed=seed)
    return pgl.fit_covariance(sample, n_samples=n_samples, **options)


def loss(sample, covariance):
    return np.linalg.slogdet(covariance)[1] + np.trace(np.linalg.solve(covariance, sample))


def assert_recovers(graph, result, error=0.01):
    """At the default price, noise alone buys one weak false edge in a few fits out of 100."""
    assert result.converged
    assert result.adjacency[graph != 0].all()
    assert np.count_nonzero(np.triu(result.adjacency * (graph == 0))) <= 1
    assert pgl.metrics.nme(graph, result.adjacency) < error


def assert_same_graph(first, second):
    np.testing.assert_array_equal(first != 0, second != 0)
    np.testing.assert_allclose(first, second, atol=3e-3)


def expand(sample, graph, side, degree, *, log_scales=(), laplacian=False, price=0, n_samples=1000):
    """Get the core's quadratic model around a graph, with every pair that could join it."""
    core = pgl._core.fit
    family = getattr(core.Side, side), degree
    scales = np.array(log_scales, dtype=float)
    return parts().expanded(sample, n_samples, graph, *family, scales, laplacian, price, graph.size)
