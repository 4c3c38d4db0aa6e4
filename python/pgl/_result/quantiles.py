"""Between a column's own units and its normal scores, by the fit's table of quantiles."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common.arrays import Array
from .._common.transforms import Quantiles

_BATCH_VALUES = 2**20
# Means are taken over these normal deviates.
_DEVIATES = np.linspace(-4, 4, 65)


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
    step, grid = _BATCH_VALUES // len(_DEVIATES), quantiles.grid
    for node in np.flatnonzero(gaps.any(axis=0)):
        places, own = np.flatnonzero(gaps[:, node]), quantiles.values[node]
        for first in range(0, len(places), step):
            at = places[first : first + step], node
            points = means[at][:, None] + deviations[at][:, None] * _DEVIATES
            values = _extended(points, grid, own, grid, 0.0).clip(*_bounds(own))
            centres[at] = values @ chances
            spreads[at] = np.sqrt((values - centres[at][:, None]) ** 2 @ chances)
    return centres, spreads
