"""The verdict on each listed pair, which the permutations and the groups' own fits must share.

A large change disturbs the permutations' first-order estimate at other pairs too. The groups' own
weights are free of that, but their standard errors take the rows to be independent.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from .._common.arrays import Array, Indices
from .._common.edges import Edges
from .._result.result import Result
from ._permutations import Outcome

# Fewer shared edges cannot tell a change of them all from a change of some.
_FEWEST_SHARED = 3


def judge_pairs(
    results: list[Result], pooled: Edges, outcome: Outcome
) -> tuple[Edges, Array, Array]:
    """Return both graphs' edges with their z, their p-values, and each group's weights.

    The weaker of the two tests gives a pair's p-value and the size of its z. `pooled` is the graph
    that was fitted to both groups.
    """
    keys = np.union1d(*(result._graph.keys for result in results))
    weights, errors = np.zeros((2, 2, len(keys)))
    for side, result in enumerate(results):
        places = keys.searchsorted(result._graph.keys)
        weights[side, places] = result._graph.weights
        errors[side, places] = 0 if result._edge_errors is None else result._edge_errors
    # A graph's scale is a convention, so most of the shared edges are taken to be equal.
    shared = (weights[0] != 0) & (weights[1] != 0)
    if shared.any():
        unit = np.median(np.abs(weights[0, shared] / weights[1, shared]))
        weights[1] *= unit
        errors[1] *= unit
    change, error = weights[1] - weights[0], np.hypot(*errors)
    plain = np.divide(np.abs(change), error, out=np.where(change, np.inf, 0), where=error > 0)

    permuted = _beyond_strength(outcome, pooled, keys, shared)
    z = np.sign(change) * np.minimum(permuted, plain)
    p_values = np.maximum(outcome.p_values(permuted), 2 * ndtr(-plain))
    return Edges.of_keys(pooled.n_nodes, keys, z), p_values, weights


def _beyond_strength(
    outcome: Outcome, pooled: Edges, keys: Indices, shared: NDArray[np.bool_]
) -> Array:
    """Return each pair's |z|, less any part that a change of the overall strength explains.

    That change is the weighted median of the shared edges' relative changes.
    """
    listed = np.flatnonzero(~np.tri(pooled.n_nodes, dtype=bool)).searchsorted(keys)
    z, slopes = outcome.z[listed], np.zeros(len(keys))
    _, places, edges = np.intersect1d(keys, pooled.keys, return_indices=True)
    slopes[places] = pooled.weights[edges] / outcome.spread[listed[places]]
    usable = shared & (slopes != 0)
    if usable.sum() < _FEWEST_SHARED:
        return np.abs(z)
    changes = z[usable] / slopes[usable]
    order = np.argsort(changes)
    mass = np.abs(slopes[usable][order])
    common = np.interp(mass.sum() / 2, mass.cumsum() - mass / 2, changes[order])
    return np.asarray(np.minimum(np.abs(z), np.abs(z - common * slopes)))
