"""Edge entry and removal: one step's choice in the quadratic model, by both methods."""

from itertools import product

import numpy as np
import pytest

import pgl
from graphs import expand, filtered, weighted

SAMPLES = 5000
PRICE = 12


def one_wrong_edge(n_nodes, seed, scaled=False):
    """Expand around the true graph, but with a weak edge missing and a false one in its place."""
    rng = np.random.default_rng(seed)
    truth = weighted(pgl.datasets.make_graph("ba", n_nodes, seed=seed), seed, least=0.7)
    missing = tuple(rng.choice(np.argwhere(np.triu(truth))))
    false = tuple(rng.choice(np.argwhere(np.triu(truth == 0, 1))))
    truth[missing] = truth[missing[::-1]] = 0.2
    graph = truth.copy()
    graph[missing] = graph[missing[::-1]] = 0
    graph[false] = graph[false[::-1]] = 0.1
    covariance = filtered(truth, lambda x: (1.4 - x) ** -2)
    sample = pgl.datasets.draw_covariance(covariance, SAMPLES, seed=seed)
    options = {"price": PRICE, "n_samples": SAMPLES, "log_scales": np.zeros(n_nodes * scaled)}
    parts = expand(sample, graph, "precision", 2, **options)
    pairs = tuple(np.transpose(parts["pairs"]))
    return parts, graph[pairs], truth[pairs] != 0


def best_on(kept, parts, weights):
    """Minimise the quadratic model with the other pairs at zero. Return the cost and the change."""
    hessian, descent = parts["hessian"], parts["descent"]
    free = np.append(kept, np.ones(len(descent) - len(kept), bool))
    change = np.zeros(len(descent))
    change[~free] = -weights[~kept]
    change[free] = np.linalg.solve(hessian[np.ix_(free, free)], (descent - hessian @ change)[free])
    if (weights + change[: len(kept)]).min() < 0:
        return np.inf, change
    return SAMPLES * change @ (hessian @ change / 2 - descent) + PRICE * kept.sum(), change


@pytest.mark.parametrize("seed", range(3))
def test_stepwise_selection_matches_brute_force(seed):
    parts, weights, _ = one_wrong_edge(5, seed)
    subsets = map(np.array, product([False, True], repeat=len(weights)))
    _, best = min((best_on(kept, parts, weights) for kept in subsets), key=lambda pair: pair[0])
    np.testing.assert_allclose(parts["stepwise_change"], best, atol=1e-8)


@pytest.mark.parametrize("scaled", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_no_single_entry_or_removal_improves_a_step(seed, scaled):
    parts, weights, true_edges = one_wrong_edge(12, seed, scaled)
    kept = weights + parts["stepwise_change"][: len(weights)] != 0
    np.testing.assert_array_equal(kept, true_edges)
    cost, change = best_on(kept, parts, weights)
    np.testing.assert_allclose(parts["stepwise_change"], change, atol=1e-8)
    for flip in np.eye(len(kept), dtype=bool):
        assert best_on(kept ^ flip, parts, weights)[0] > cost


@pytest.mark.parametrize("scaled", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_conjugate_gradients_take_the_same_step(seed, scaled):
    parts, weights, true_edges = one_wrong_edge(12, seed, scaled)
    kept = weights + parts["iterative_change"][: len(weights)] != 0
    np.testing.assert_array_equal(kept, true_edges)
    np.testing.assert_allclose(parts["iterative_change"], parts["stepwise_change"], atol=1e-3)
