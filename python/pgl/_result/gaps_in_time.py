"""The exact variances of the missing values of a time series.

The whole table has the precision T ⊗ P, where T is banded. Cut into stretches of rows that are as
long as the band is wide, the precision among the missing values is block tridiagonal. One pass
eliminates the blocks, and a pass back gives the covariance of each three neighbouring stretches
(Takahashi's recursion).
"""

from typing import Any

import numpy as np

from .._common.arrays import Array
from .gaps_by_row import Gaps, is_narrow
from .matrices import Precision

# A stretch has at least this many values, so that the loop's overhead stays small.
_LEAST_VALUES = 128
# All the blocks together may hold this many values.
_MOST_VALUES = 2**25
# A fitted filter may have a unit root, and then no stationary start. This bound gives it one.
_MOST_REFLECTION = 0.9999


def bands_of(serial: Any) -> Array:
    """Return T[t, t + lag] by lag and t, and then a band of zeros."""
    n_rows, entries = serial.shape[0], serial.tocoo()
    lags = entries.col - entries.row
    bands = np.zeros((lags.max() + 2, n_rows))
    bands[lags[lags >= 0], entries.row[lags >= 0]] = entries.data[lags >= 0]
    return bands


def between(bands: Array, ones: Any, others: Any) -> Array:
    """Look up T for these pairs of rows."""
    return np.asarray(
        bands[np.minimum(abs(ones - others), len(bands) - 1), np.minimum(ones, others)]
    )


def _height(bands: Array, gaps: Gaps) -> int:
    return max(len(bands) - 2, _LEAST_VALUES // gaps.shape[1], 1)


def is_affordable(precision: Precision, bands: Array, gaps: Gaps) -> bool:
    """Tell whether the blocks are small enough to be held."""
    sizes = np.add.reduceat(gaps.sum(axis=1), range(0, len(gaps), _height(bands, gaps)))
    return is_narrow(precision, gaps) and int(sizes @ sizes) <= _MOST_VALUES


def series_variances(precision: Precision, bands: Array, gaps: Gaps, *, losses: bool) -> Array:
    """Return the missing values' variances, or with `losses` the precision that others lose."""
    rows, columns = gaps.nonzero()
    nodes, places = np.unique(columns, return_inverse=True)
    panel, height = precision.rows(nodes), _height(bands, gaps)
    # The last two stretches lie past the end, and are empty.
    bounds = rows.searchsorted(np.arange(0, len(gaps) + 3 * height, height))

    def block(one: int, other: int) -> Array:
        a, b = (slice(bounds[own], bounds[own + 1]) for own in (one, other))
        return between(bands, rows[a, None], rows[b]) * panel[np.ix_(places[a], columns[b])]

    inverses = [np.linalg.inv(block(0, 0))]
    for stretch in range(1, len(bounds) - 3):
        precision.monitor.poll()
        link = block(stretch - 1, stretch)
        inverses.append(np.linalg.inv(block(stretch, stretch) - link.T @ inverses[-1] @ link))

    found, window = np.zeros(gaps.shape), np.empty((0, 0))

    def note_losses(stretch: int, first: int) -> None:
        """`window` is the covariance of the missing values from `first` on."""
        for row in range(stretch * height, min((stretch + 1) * height, len(gaps))):
            low, high = rows.searchsorted([row - len(bands) + 2, row + len(bands) - 1])
            links = between(bands, row, rows[low:high, None]) * panel[places[low:high]]
            near = slice(low - first, high - first)
            found[row] = np.einsum("ij,ij->j", window[near, near] @ links, links)

    for stretch in reversed(range(len(inverses))):
        precision.monitor.poll()
        first, second, third, end = bounds[stretch : stretch + 4]
        inverse, later = inverses.pop(), window[: end - second, : end - second]
        gains = inverse @ block(stretch, stretch + 1)
        across = -gains @ later[: third - second]
        own = inverse - across[:, : third - second] @ gains.T
        window = np.block([[own, across], [across.T, later]]) if losses else own
        if losses:
            note_losses(stretch + 1, first)
        else:
            found[rows[first:second], columns[first:second]] = own.diagonal()
    if losses:
        note_losses(0, 0)
    return found


def filter_matrix(taps: Array, n_rows: int) -> Any:
    """Make the filter a sparse lower triangle, which whitens the first rows too.

    A row that lacks some of its past gets the same process's best predictor from the past that it
    has, by Levinson's recursion run backwards, and is scaled to the variance of the later rows.
    """
    from scipy import sparse

    order = min(len(taps), n_rows) - 1
    bands = np.tile(taps[: order + 1, None], n_rows)  # Row t's tap at each lag is in column t.
    for row in reversed(range(len(taps) - 1)):
        reflection = np.clip(taps[-1] / taps[0], -_MOST_REFLECTION, _MOST_REFLECTION)
        scale = taps[0] * np.sqrt(1 - reflection**2)
        taps = (taps - reflection * taps[::-1])[:-1]
        taps = taps * (scale / taps[0]) if taps[0] > 0 else scale * np.eye(len(taps))[0]
        if row < n_rows:
            bands[: row + 1, row] = taps
    diagonals = [band[lag:] for lag, band in enumerate(bands)]
    return sparse.csr_array(sparse.diags(diagonals, -np.arange(order + 1), (n_rows, n_rows)))
