"""The search for a start, and the choice among starts."""

import numpy as np
import pytest

import pgl
from graphs import assert_recovers, assert_same_graph, filtered, fit_drawn, grid, tree
from helpers import parts
from pgl.metrics import f1


def strongest(matrix, count):
    upper = np.triu(matrix, 1)
    kept = upper * (upper >= np.sort(upper, axis=None)[-count])
    return kept + kept.T


def folded(x):
    """A nearly even response, so that no function of C alone is the graph."""
    return (0.3 + 0.2 * x + 2 * x**2) ** 2


@pytest.mark.parametrize("seed", range(3))
def test_the_search_finds_a_graph_that_its_start_lacks(seed):
    graph = pgl.datasets.make_graph("ba", 30, seed=seed)
    sample = pgl.datasets.draw_covariance(filtered(graph, folded), 100_000, seed=seed)
    start = np.maximum(filtered(sample, np.sqrt), 0) * (1 - np.eye(30))
    found = parts().searched(sample, 100_000, start, 2.0, 0.45, 70)
    assert f1(graph, strongest(start, int(graph.sum()) // 2)) < 0.7
    assert f1(graph, found) > 0.95


def test_the_search_stays_at_the_true_graph():
    graph = pgl.datasets.make_graph("sw", 20, seed=0)
    found = parts().searched(filtered(graph, folded), 1e6, graph, 2.0, 0.45, 70)
    np.testing.assert_allclose(found, graph, atol=0.05)


@pytest.mark.parametrize("graph", [grid(4, 5), grid(5, 5), tree(20, 0)], ids=["4x5", "5x5", "tree"])
def test_a_nearly_even_filter_does_not_give_the_graph_of_two_steps(graph):
    covariance = filtered(graph, folded)
    assert_recovers(graph, fit_drawn(covariance, 100_000))


@pytest.mark.parametrize("kind", ["another graph", "complete", "one edge"])
def test_a_bad_start_is_beaten(kind):
    graph = pgl.datasets.make_graph("ba", 20, seed=0)
    start = {
        "another graph": pgl.datasets.make_graph("sw", 20, seed=1),
        "complete": 1 - np.eye(20),
        "one edge": np.pad(1 - np.eye(2), (18, 0)),
    }[kind]
    covariance = pgl.datasets.make_covariance(graph, "poly", seed=0)
    assert_recovers(graph, fit_drawn(covariance, 10_000, start=start))


def test_a_restart_from_the_result_stays_there():
    covariance = filtered(pgl.datasets.make_graph("ba", 20, seed=0), folded)
    first = fit_drawn(covariance, 10_000)
    assert_same_graph(first.adjacency, fit_drawn(covariance, 10_000, start=first).adjacency)


def share_found(kind, signal, n_nodes, n_samples, *, standardise=False):
    found = []
    for seed in range(10):
        graph = pgl.datasets.make_graph(kind, n_nodes, seed=seed)
        covariance = pgl.datasets.make_covariance(graph, signal, seed=seed)
        sample = pgl.datasets.draw_covariance(covariance, n_samples, seed=seed)
        if standardise:
            sample /= np.sqrt(np.outer(np.diag(sample), np.diag(sample)))
        found.append(f1(graph, pgl.fit_covariance(sample, n_samples=n_samples).adjacency) >= 0.9)
    return np.mean(found)


@pytest.mark.filterwarnings("ignore::pgl.ConvergenceWarning")
class TestMostGraphsAreFound:
    def test_after_standardising_hides_the_hubs_of_a_polynomial(self):
        assert share_found("ba", "poly", 30, 5000, standardise=True) >= 0.7

    def test_when_few_samples_mix_the_two_branches_of_a_structural_equation(self):
        assert share_found("sw", "ssem", 20, 100) >= 0.9


def test_dense_structural_equations_are_found_from_few_rows():
    graphs = [pgl.datasets.make_graph("sbm", 20, seed=seed) for seed in range(12)]
    fits = [fit_drawn(pgl.datasets.make_covariance(graph, "ssem"), 100) for graph in graphs]
    assert (
        np.median([f1(graph, fit.adjacency) for graph, fit in zip(graphs, fits, strict=True)]) > 0.7
    )
