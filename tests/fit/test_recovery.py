"""Whole fits with no options, on problems with a known answer."""

import networkx as nx
import numpy as np
import pytest
from scipy.linalg import block_diag

import pgl
from graphs import (
    assert_recovers,
    assert_same_graph,
    diffusion,
    filtered,
    fit_drawn,
    grid,
    matrix_of,
    tree,
    weighted,
)
from helpers import assert_valid, draw
from pgl.datasets import make_covariance, make_graph


def with_hubs():
    graph = make_graph("er", 24, seed=0)
    graph[0, 1:16] = graph[1:16, 0] = graph[23, 10:23] = graph[10:23, 23] = 1
    return graph


SHAPES = {
    "weighted": weighted(make_graph("ba", 20, seed=0)),
    "tree": tree(20, seed=1),
    "grid": grid(4, 6),
    "disconnected": block_diag(make_graph("ba", 12, seed=0), make_graph("sw", 10, seed=0), 0),
    "hubs": with_hubs(),
}


@pytest.mark.parametrize("signal", ["poly", "ssem", "mrf", "diffusion"])
@pytest.mark.parametrize("kind", ["er", "ba", "sw", "sbm"])
def test_the_papers_graphs_and_signals(kind, signal):
    graph = make_graph(kind, 20, seed=0)
    result = fit_drawn(make_covariance(graph, signal, seed=0), 20_000)
    assert_valid(result)
    assert_recovers(graph, result)


@pytest.mark.parametrize("signal", ["poly", "diffusion", "heat"])
@pytest.mark.parametrize("shape", SHAPES)
def test_other_graphs(shape, signal):
    graph = SHAPES[shape]
    if signal == "heat":
        covariance = filtered(graph, lambda x: np.exp(3 * x))
    else:
        covariance = make_covariance(graph, signal, seed=1)
    assert_recovers(graph, fit_drawn(covariance, 20_000))


@pytest.mark.parametrize("noise", [0, 0.05])
@pytest.mark.parametrize("degree", [3, 4])
def test_filters_of_higher_degree(degree, noise):
    graph = make_graph("er", 20, seed=1)
    covariance = make_covariance(graph, "poly", degree=degree, noise=noise, seed=1)
    assert_recovers(graph, fit_drawn(covariance, 1_000_000))


def test_a_few_hundred_rows_are_enough():
    graph, _, rows = draw(20, 300, seed=0, signal="poly")
    assert_recovers(graph, pgl.fit(rows), error=0.05)


def test_a_graph_too_large_for_the_explicit_hessian():
    graph = make_graph("er", 150, seed=0)
    result = fit_drawn(diffusion(graph), 50_000)
    assert_recovers(graph, result)


@pytest.mark.parametrize("signal", ["poly", "diffusion"])
@pytest.mark.parametrize("make", [nx.cycle_graph, nx.complete_graph, nx.star_graph])
def test_repeated_eigenvalues_give_a_valid_model_that_fits(make, signal):
    covariance = make_covariance(matrix_of(make(10)), signal, seed=0)
    result = fit_drawn(covariance, 10_000)
    assert_valid(result)
    assert result.goodness.verdict == "good"
    assert np.isfinite(result.standard_errors).all()


@pytest.mark.parametrize("spread", [0, 1], ids=["equal variances", "unequal variances"])
@pytest.mark.parametrize(("n_nodes", "n_rows", "repeats"), [(10, 100, 8), (40, 1000, 4)])
def test_independent_columns_give_hardly_an_edge(n_nodes, n_rows, repeats, spread):
    rng = np.random.default_rng(0)
    counts = []
    for _ in range(repeats):
        result = pgl.fit(rng.normal(size=(n_rows, n_nodes)) * rng.lognormal(0, spread, n_nodes))
        assert_valid(result)
        counts.append(len(result.edges()))
    assert np.mean(counts) <= 1


@pytest.mark.parametrize("scaled", [False, True])
@pytest.mark.parametrize("signal", ["poly", "diffusion"])
def test_relabelling_the_nodes_relabels_the_answer(signal, scaled):
    rng = np.random.default_rng(0)
    rows = draw(16, 2000, seed=2, signal=signal)[2] * rng.lognormal(0, 0.5 * scaled, 16)
    order = rng.permutation(16)
    first, second = pgl.fit(rows), pgl.fit(rows[:, order])
    assert_same_graph(first.adjacency[np.ix_(order, order)], second.adjacency)


def test_the_common_unit_does_not_matter():
    rows = draw(16, 2000, seed=2, signal="poly")[2]
    first = pgl.fit(rows)
    for unit in (1e-9, 1e9):
        second = pgl.fit(unit * rows)
        assert_same_graph(first.adjacency, second.adjacency)
        np.testing.assert_allclose(second.covariance.trace(), unit**2 * first.covariance.trace())


def test_a_fit_is_repeatable_to_the_last_bit():
    # No graph explains these rows, so the drawn starts are reached too.
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(300, 10)) @ rng.normal(size=(10, 10))
    first, second = pgl.fit(rows), pgl.fit(rows)
    np.testing.assert_array_equal(first.adjacency, second.adjacency)
    np.testing.assert_array_equal(first.precision, second.precision)
