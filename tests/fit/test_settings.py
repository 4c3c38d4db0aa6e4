"""What the user fixes is obeyed, and the summary tells what was fitted."""

import numpy as np
import pytest

import pgl
from graphs import SIDES, assert_recovers
from helpers import assert_valid, draw

GRAPH, _, X = draw(14, 5000, seed=0)
N_EDGES = int(GRAPH.sum()) // 2


@pytest.mark.parametrize("degree", [1, 3, 6])
def test_a_fixed_degree(degree):
    result = pgl.fit(X, degree=degree)
    assert result.filter.degree == degree
    if degree > 1:
        assert_recovers(GRAPH, result)


@pytest.mark.parametrize("side", SIDES)
def test_a_fixed_side(side):
    result = pgl.fit(X, side=side)
    assert result.filter.side == side
    assert pgl.metrics.f1(GRAPH, result.adjacency) > 0.9


def test_a_higher_price_gives_fewer_edges():
    prices = [0.5, 15, 2000, 1e7]
    results = [pgl.fit(X, edge_price=price) for price in prices]
    assert [result.edge_price for result in results] == prices
    counts = [len(result.edges()) for result in results]
    assert counts[0] > counts[1] == N_EDGES > counts[2] > counts[3] == 0


@pytest.mark.parametrize("n_edges", [1, 10, N_EDGES, N_EDGES + 8])
def test_a_number_of_edges(n_edges):
    result = pgl.fit(X, n_edges=n_edges)
    assert_valid(result)
    assert len(result.edges()) == n_edges
    assert result.edge_price is None
    shared = np.count_nonzero(result.adjacency * GRAPH) // 2
    assert shared >= 0.9 * min(n_edges, N_EDGES)


def test_a_time_limit_that_passes_at_once_gives_a_valid_model():
    with pytest.warns(pgl.ConvergenceWarning, match="time_limit"):
        result = pgl.fit(X, time_limit=1e-9)
    assert result.status == "time_limit"
    assert_valid(result)


def test_a_time_limit_that_is_not_reached_changes_nothing():
    np.testing.assert_array_equal(pgl.fit(X, time_limit=1e6).adjacency, pgl.fit(X).adjacency)


def test_the_summary():
    result = pgl.fit(X)
    text = " ".join(result.summary().split())
    source, target, _ = result.edges()[0]
    for part in (
        f"14 nodes, {N_EDGES} edges, from 5,000 samples",
        "The precision is a polynomial of degree 2",
        "The fit is good",
        f"{source} - {target} 1.000 +/- {result.standard_errors[source, target]:.2g}",
    ):
        assert part in text


def test_the_summary_of_an_empty_graph():
    text = pgl.fit(np.random.default_rng(0).normal(size=(1000, 5))).summary()
    assert "0 edges" in text
    assert "The nodes are independent" in text
