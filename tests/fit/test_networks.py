"""A quadratic filter on networks with hubs, long paths or triangles, and its square root."""

import networkx as nx
import numpy as np
import pytest
from scipy import linalg

import pgl
from helpers import parts
from wide import f1, filtered

NETWORKS = {
    "hubs": lambda: nx.barabasi_albert_graph(500, 2, seed=0),
    "clustered hubs": lambda: nx.powerlaw_cluster_graph(500, 2, 0.5, seed=0),
    "hubs that correlate most pairs": lambda: nx.barabasi_albert_graph(500, 3, seed=0),
    "tree": lambda: nx.random_labeled_tree(400, seed=0),
    "small world": lambda: nx.watts_strogatz_graph(300, 4, 0.1, seed=0),
}


@pytest.mark.parametrize("name", NETWORKS)
def test_a_quadratic_filter_gives_the_network(name):
    graph = nx.to_scipy_sparse_array(NETWORKS[name](), dtype=float)
    assert f1(graph, pgl.fit(filtered(graph, 500, (1, 1.4, 1)))) > 0.95


def test_nodes_that_share_a_probe_are_not_linked():
    graph = nx.to_scipy_sparse_array(nx.gnm_random_graph(1200, 2400, seed=0), dtype=float)
    assert f1(graph, pgl.fit(filtered(graph, 600, (1, 1.4, 1)))) > 0.995


def test_a_filter_that_changes_its_sign_passes_the_test_of_fit():
    graph = nx.to_scipy_sparse_array(nx.grid_2d_graph(20, 20), dtype=float)
    result = pgl.fit(filtered(graph, 600, (0.5, 1)))
    assert f1(graph, result) > 0.98
    assert result.goodness.verdict == "good"


def test_one_step_on_a_graph_of_triangles():
    graph = nx.to_scipy_sparse_array(nx.watts_strogatz_graph(400, 6, 0.1, seed=0), dtype=float)
    assert f1(graph, pgl.fit(filtered(graph, 800, (3, 1)))) > 0.99


@pytest.mark.parametrize(("depth", "tolerance"), [(32, 0.03), (128, 0.03), (2400, 0.15)])
def test_half_whitened_columns_give_the_square_root(depth, tolerance):
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(depth, 60)) + 2 * rng.normal(size=(depth, 1))
    scales = rng.uniform(0.5, 2, 60)
    _, values, vectors = linalg.svd(rows * scales, full_matrices=False)
    expected = (vectors.T * values) @ vectors
    columns = parts().half_whitened(rows, scales)
    found = columns.T @ columns
    found *= expected.trace() / found.trace()
    assert linalg.norm(found - expected) < tolerance * linalg.norm(expected)


def test_the_loss_on_the_root_and_its_slopes():
    rng, n = np.random.default_rng(0), 12
    listed, edges = (np.nonzero(np.triu(rng.random((n, n)) < share, 1)) for share in (0.5, 0.3))
    entries, gains = rng.normal(size=len(listed[0])), rng.uniform(0.5, 2, n)
    weights = rng.normal(size=len(edges[0])) * (rng.random(len(edges[0])) < 0.8)

    def symmetric(pairs, values):
        upper = np.zeros((n, n))
        upper[pairs] = values
        return upper + upper.T

    def loss(point):
        W, own = symmetric(edges, point[:-2]), gains * np.exp(point[-2])
        model = np.diag(point[-1] / own) + W + (W * own) @ W
        return np.sum((model - np.eye(n) - symmetric(listed, entries)) ** 2) / 2

    point = np.r_[weights, 0, 0.4]
    slopes = [
        (loss(point + step) - loss(point - step)) / 2e-6 for step in 1e-6 * np.eye(len(point))
    ]
    value, *found = parts().root_loss((*listed, entries), (*edges, weights), gains, 0.4)
    assert value == pytest.approx(loss(point))
    np.testing.assert_allclose(np.hstack(found), slopes, rtol=1e-5, atol=1e-5)
