"""A common factor is told from the graph, and a falling filter is found beside other parts."""

import numpy as np
import pytest

import pgl
from graphs import RESPONSE, filtered, shift_of
from helpers import assert_valid, draw
from pgl.metrics import f1, nme

GRAPH, _, CLEAN = draw(20, 4000, seed=0)
LOADINGS = np.random.default_rng(0).normal(0, 2, 20)
WITH_FACTOR = CLEAN + np.outer(np.random.default_rng(1).normal(size=4000), LOADINGS)


@pytest.mark.parametrize("n_factors", [1, None], ids=["asked", "unasked"])
def test_a_factor_is_told_from_the_graph(n_factors):
    result = pgl.fit(WITH_FACTOR, n_factors=n_factors)
    assert_valid(result)
    assert result.loadings.shape == (20, 1)
    assert abs(np.corrcoef(result.loadings[:, 0], LOADINGS)[0, 1]) > 0.98
    assert f1(GRAPH, result.adjacency) > 0.95
    assert nme(GRAPH, result.adjacency) < 0.02


@pytest.mark.filterwarnings("ignore::pgl.ConvergenceWarning")
def test_without_the_factor_the_graph_is_worse():
    result = pgl.fit(WITH_FACTOR, n_factors=0)
    assert result.loadings is None
    assert f1(GRAPH, result.adjacency) < 0.85


def test_a_falling_filter_with_node_scales():
    graph = pgl.datasets.make_graph("ba", 8, seed=0)
    covariance, units = filtered(graph, lambda x: 1.5 - x), np.linspace(1, 3, 8)
    result = pgl.fit(pgl.datasets.draw_samples(covariance, 2000, seed=0) * units, side="covariance")
    assert f1(graph, result.adjacency) > 0.9


@pytest.mark.parametrize("side", ["covariance", "log"])
def test_a_rising_filter_of_the_laplacian_with_node_scales(side):
    graph, units = pgl.datasets.make_graph("ba", 8, seed=0), np.linspace(1, 3, 8)
    covariance = filtered(shift_of(graph, laplacian=True), lambda x: RESPONSE[side](1.5 + x))
    rows = pgl.datasets.draw_samples(covariance, 2000, seed=0) * units
    result = pgl.fit(rows, side=side, shift="laplacian", node_scales=True)
    assert result.adjacency.any()
