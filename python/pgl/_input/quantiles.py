"""Between a column's own units and its normal scores, by a table of quantiles."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._common.arrays import Array
from .._common.table import Table
from .._common.transforms import Quantiles

# The table has about so many values, within these bounds for one column.
_TABLE_VALUES, _FEWEST_QUANTILES, _MOST_QUANTILES = 2**18, 33, 257
# Columns are sorted in batches of so many values, but the rows are read only so many times.
_SORTED_VALUES, _MOST_PASSES = 2**20, 16
# Means are taken over these normal deviates.
_DEVIATES = np.linspace(-4, 4, 65)


def tabulate(table: Table, scores: Array, weights: Array, monitor: _core.Monitor) -> Quantiles:
    """Take each column's quantiles. `scores` has NaN for the values that do not count."""
    from scipy.special import ndtr, ndtri

    size = len(table.nodes)
    count = min(max(_TABLE_VALUES // size, _FEWEST_QUANTILES), _MOST_QUANTILES)
    grid = np.linspace(-1, 1, count) * -ndtri(0.5 / np.count_nonzero(weights))
    shares = np.r_[0, ndtr(grid[1:-1]), 1]
    values, known = np.empty((2, size, count))
    step = max(_SORTED_VALUES // table.n_rows, -(-size // _MOST_PASSES))
    for first in range(0, size, step):
        monitor.poll()
        span = slice(first, first + step)
        own = scores[:, span].T
        order = own.argsort(axis=1)
        totals = np.where(np.isnan(np.take_along_axis(own, order, 1)), 0, weights[order]).cumsum(1)
        places = np.array([total.searchsorted(shares * total[-1]) for total in totals])
        rows = np.take_along_axis(order, places, 1)
        known[span] = np.take_along_axis(own, rows, 1)
        values[span] = np.take_along_axis(table.columns(span).T, rows, 1)
    return Quantiles(grid=grid, values=values, scores=known)


def to_scores(quantiles: Quantiles, rows: Array) -> Array:
    """Interpolate each value's normal score. Beyond the fitted range it goes on rising."""
    found = np.empty(rows.shape, order="F")
    for node, (values, scores) in enumerate(zip(quantiles.values, quantiles.scores, strict=True)):
        found[:, node] = np.interp(rows[:, node], values, scores)
    low, high = quantiles.values[:, [0, -1]].T
    slopes = np.ptp(quantiles.scores, axis=1) / np.where(high > low, high - low, 1)
    return np.asarray(found + (rows - rows.clip(low, high)) * slopes)


def from_scores(
    quantiles: Quantiles, gaps: NDArray[np.bool_], means: Array, deviations: Array
) -> tuple[Array, Array]:
    """Convert the missing values' means and deviations from normal scores to the data's units."""
    chances: Any = np.exp(-(_DEVIATES**2) / 2)
    chances /= chances.sum()
    centres, spreads = np.zeros((2, *gaps.shape))
    step = _SORTED_VALUES // len(_DEVIATES)
    for node in np.flatnonzero(gaps.any(axis=0)):
        places = np.flatnonzero(gaps[:, node])
        for first in range(0, len(places), step):
            at = places[first : first + step], node
            points = means[at][:, None] + deviations[at][:, None] * _DEVIATES
            values = np.interp(points, quantiles.grid, quantiles.values[node])
            centres[at] = values @ chances
            spreads[at] = np.sqrt((values - centres[at][:, None]) ** 2 @ chances)
    return centres, spreads
