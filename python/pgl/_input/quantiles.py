"""Between a column's own units and its normal scores, by a table of quantiles.

The table is saved with a result, so it must not be the data. Each column's sorted values are cut
into bins of several rows, and only the means of those are used. The bins do not overlap, so no
difference between two entries gives a row's value either.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._common.arrays import Array, Indices
from .._common.table import Table
from .._common.transforms import Quantiles

# The table has about so many values, within these bounds for one column.
_TABLE_VALUES, _FEWEST_QUANTILES, _MOST_QUANTILES = 2**18, 33, 257
# A bin has at least so many rows.
_BIN_ROWS = 5
# Columns are sorted in batches of so many values, but the rows are read only so many times.
_SORTED_VALUES, _MOST_PASSES = 2**20, 16
# Means are taken over these normal deviates.
_DEVIATES = np.linspace(-4, 4, 65)


def tabulate(table: Table, scores: Array, weights: Array, monitor: _core.Monitor) -> Quantiles:
    """Take each column's quantiles. `scores` has NaN for the values that do not count."""
    from scipy.special import ndtri

    size, n_rows = len(table.nodes), np.count_nonzero(weights)
    count = min(max(_TABLE_VALUES // size, _FEWEST_QUANTILES), _MOST_QUANTILES)
    even = ndtri((np.arange(n_rows) + 0.5) / n_rows)
    (grid,), _ = _bin_means(even[None], np.array([n_rows]))
    grid = grid if len(grid) <= count else np.linspace(grid[0], grid[-1], count)
    values, known = np.empty((2, size, len(grid)))
    step = max(_SORTED_VALUES // table.n_rows, -(-size // _MOST_PASSES))
    for first in range(0, size, step):
        monitor.poll()
        span = slice(first, first + step)
        order = scores[:, span].T.argsort(axis=1)
        own, given = (
            np.take_along_axis(part.T, order, 1) for part in (scores[:, span], table.columns(span))
        )
        seen = ~np.isnan(own)
        shares = weights[order] * seen
        middles = (shares.cumsum(1) - shares / 2) / shares.sum(1, keepdims=True)
        deviates = ndtri(middles[seen].clip(1e-15, 1 - 1e-15))
        means, starts = _bin_means(np.array([deviates, given[seen], own[seen]]), seen.sum(1))
        for node, (places, *parts) in enumerate(np.split(means, starts[1:], axis=1), first):
            values[node], known[node] = (np.interp(grid, places, part) for part in parts)
    return Quantiles(grid=grid, values=values, scores=known)


def _bin_means(lines: Array, counts: Indices) -> tuple[Array, Indices]:
    """Average in bins along lines that are made of sorted runs of these lengths.

    Also return each run's first bin. A run that is too short for two bins gets two points, which
    tell only its mean and its mean absolute deviation.
    """
    n_bins = np.maximum(counts // _BIN_ROWS, 2)
    starts, tops = n_bins.cumsum() - n_bins, counts.cumsum() - counts
    run = np.repeat(np.arange(len(counts)), n_bins)
    firsts = tops[run] + (np.arange(len(run)) - starts[run]) * counts[run] // n_bins[run]
    sizes = np.diff(firsts, append=counts.sum())
    means = np.add.reduceat(lines / np.repeat(sizes, sizes), firsts, axis=1)
    means = means.clip(lines[:, firsts], lines[:, firsts + sizes - 1])  # Ties stay exact.
    for short in np.flatnonzero(counts < 2 * _BIN_ROWS):
        own = lines[:, tops[short] : tops[short] + counts[short]]
        centre = own.mean(axis=1, keepdims=True)
        reach = np.abs(own - centre).mean(axis=1, keepdims=True) / 2
        means[:, starts[short] : starts[short] + 2] = centre + reach * [-1, 1]
    return means, starts


def _extended(points: Array, knots: Array, values: Array, grid: Array, usual: float) -> Array:
    """Interpolate, and go on past each end at the slope of its last deviate, or else at `usual`."""
    inner = np.interp([grid[0] + 1, grid[-1] - 1], grid, np.arange(len(grid)))
    inner = [int(np.ceil(inner[0])), int(inner[1])]
    runs, rises = (own[[0, -1]] - own[inner] for own in (knots, values))
    low, high = np.divide(rises, runs, out=np.full(2, usual), where=runs != 0)
    beyond = points - points.clip(knots[0], knots[-1])
    return np.asarray(np.interp(points, knots, values) + beyond * np.where(beyond < 0, low, high))


def to_scores(quantiles: Quantiles, rows: Array) -> Array:
    """Interpolate each value's normal score. Beyond the table it goes on rising."""
    found = np.empty(rows.shape, order="F")
    for node, (values, scores) in enumerate(zip(quantiles.values, quantiles.scores, strict=True)):
        usual = (scores[-1] - scores[0]) / (values[-1] - values[0] or 1)
        found[:, node] = _extended(rows[:, node], values, scores, quantiles.grid, usual)
    return found


def _bounds(values: Array) -> tuple[float, float]:
    """A column ends where its rows tie, as on a scale of answers, and it keeps its sign."""
    ends = values[[0, -1]]
    is_tied = (ends == values[[1, -2]]) | (ends == ends.round())
    low, high = np.where(is_tied, ends, np.where(ends * [1, -1] > 0, 0, [-np.inf, np.inf]))
    return low, high


def from_scores(
    quantiles: Quantiles, gaps: NDArray[np.bool_], means: Array, deviations: Array
) -> tuple[Array, Array]:
    """Convert the missing values' means and deviations from normal scores to the data's units."""
    chances: Any = np.exp(-(_DEVIATES**2) / 2)
    chances /= chances.sum()
    centres, spreads = np.zeros((2, *gaps.shape))
    step, grid = _SORTED_VALUES // len(_DEVIATES), quantiles.grid
    for node in np.flatnonzero(gaps.any(axis=0)):
        places, own = np.flatnonzero(gaps[:, node]), quantiles.values[node]
        for first in range(0, len(places), step):
            at = places[first : first + step], node
            points = means[at][:, None] + deviations[at][:, None] * _DEVIATES
            values = _extended(points, grid, own, grid, 0.0).clip(*_bounds(own))
            centres[at] = values @ chances
            spreads[at] = np.sqrt((values - centres[at][:, None]) ** 2 @ chances)
    return centres, spreads
