"""Each table's unshrunk weights, and the part of them that its filter can cause.

The weights are fitted under a quadratic filter. The further terms of the true one, as of a heat
kernel, pass for weights: to first order they add multiples of S² and S³ on the edges. So does the
ridge of a table with few rows, and an error in a table's gain adds a multiple of S.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import linalg

from .._common.arrays import Array, ReadOnlyArrays
from .._common.edges import Edges
from .._result.fields import Filter
from .permutations import basis_of

_BATCH_PAIRS = 2**12
# Under heat kernels, mild or steep, the error of second order is about this many tolerances for
# each unit of the mean squared relative misfit of the best quadratic.
_SECOND_ORDER = 30


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Estimates(ReadOnlyArrays):
    """The arrays have a row for each table and a column for each pair, in the shared graph's unit.

    Attributes
    ----------
    pairs : Edges
        Those that are an edge of any table. A shared edge has the weight 1, and the rest 0.
    scored : ndarray
        The weights by one Newton step from the model in which all tables have the shared ones.
    precisions : ndarray
        One over their variances; 0 where a table lacks a node of the pair.
    refitted : ndarray
        The same from each table's own model, so that a difference in one edge moves no other.
    tolerance : float
        The difference in a weight that errors of the filter can cause.
    """

    pairs: Edges
    scored: Array
    precisions: Array
    refitted: Array
    tolerance: float


def _directions(estimates: Estimates, means: Array) -> Array:
    """Span S, S² and S³ on the pairs, for the shared graph S."""
    pairs = estimates.pairs
    weights = pairs.weights * means
    if not weights.any():
        return np.zeros((len(pairs), 0))
    graph = replace(pairs, weights=weights).to_sparse()
    graph.eliminate_zeros()
    powers = np.empty((len(pairs), 2))
    for first in range(0, len(pairs), _BATCH_PAIRS):
        batch = slice(first, first + _BATCH_PAIRS)
        ones, others = graph[pairs.sources[batch]], graph[pairs.targets[batch]]
        for column, walks in enumerate((ones, ones @ graph)):
            powers[batch, column] = walks.multiply(others) @ np.ones(pairs.n_nodes)
    return basis_of(np.column_stack([weights, powers]))


def without_filters(estimates: Estimates, weights: Array, by: Any = slice(None)) -> Array:
    """Take out the error of first order, as the pairs `by` show it.

    A weight that a table lacks becomes the others' mean.
    """
    precisions = estimates.precisions
    means = (precisions * weights).sum(axis=0) / np.maximum(precisions.sum(axis=0), 1e-300)
    directions = _directions(estimates, means)
    departures = np.where(precisions > 0, weights - means, 0)
    multiples = np.linalg.lstsq(directions[by], departures[:, by].T, rcond=None)[0]
    return np.asarray(means + departures - (directions @ multiples).T)


def error_left(fitted: Filter | None, tolerance: float) -> float:
    """Return the size of the error of second order in the weights of a table with this filter."""
    if fitted is None:
        return 0
    ratios = np.vander(fitted.eigenvalues, 3) * fitted(fitted.eigenvalues)[:, None]
    misfits = ratios @ linalg.lstsq(ratios, np.ones(len(ratios)))[0] - 1
    return _SECOND_ORDER * tolerance * float(np.mean(misfits**2))
