"""One short autoregressive filter for all columns. It acts along the rows, so the graph stays."""

from dataclasses import replace

import numpy as np
from scipy import fft, linalg

from .. import _core
from .._common.arrays import Array
from .._common.table import Table
from .regression import orthonormal

_HIGHEST_ORDER = 8
_ROWS_PER_ORDER = 10
# The filter is fitted to so many columns and rows.
_PROBES, _STRETCH = 128, 2**15
# The filter takes the data to have this share of white noise. Without it, the stop band of filtered
# data, which holds only rounding and the transients at both ends, would be raised to full strength.
_NOISE_FLOOR = 1e-4
# What dependence is left is summed over this share of the rows, and at most so many lags.
_LAG_SHARE, _MOST_LAGS = 0.1, 200


def choose_filter(
    table: Table, survey: _core.moments.Survey, design: Array | None, *, centred: bool
) -> tuple[Array, float]:
    """Return the taps, the first being 1, and the share of its worth that a filtered row has."""
    series = _probes(table, survey, design, centred)
    highest = min(_HIGHEST_ORDER, len(series) // _ROWS_PER_ORDER)
    lagged = np.lib.stride_tricks.sliding_window_view(series, highest + 1, axis=0)[..., ::-1]
    gram, count = np.zeros((highest + 1, highest + 1)), 0
    for windows in lagged.transpose(1, 0, 2):
        whole = windows[~np.isnan(windows).any(axis=1)]
        gram += whole.T @ whole
        count += len(whole)
    if not gram[0, 0] > 0:
        raise ValueError(
            f"prewhiten needs runs of {highest + 1} successive values, but gaps or rows without "
            "weight break them all. Leave out prewhiten, or fill short gaps."
        )
    gram += _NOISE_FLOOR * gram[0, 0] * np.eye(highest + 1)

    # Schwarz's criterion. The columns are related, so only the rows count as evidence.
    n_rows, best, taps = max(count / series.shape[1], 2), np.inf, np.ones(1)
    for order in range(highest + 1):
        first = linalg.inv(gram[: order + 1, : order + 1])[0]
        if (score := order * np.log(n_rows) - n_rows * np.log(first[0])) < best:
            best, taps = score, first / first[0]
    return taps, 1 / _inflation(convolve(series, taps)[len(taps) - 1 :])


def _probes(
    table: Table, survey: _core.moments.Survey, design: Array | None, centred: bool
) -> Array:
    """Standardise a few columns, less what the confounds explain."""
    chosen = np.argsort(survey.variance)[:: -(-len(table.nodes) // _PROBES)]
    first = int((survey.weights > 0).argmax())
    span = slice(first, min(first + _STRETCH, table.n_rows))
    series, weights = table.columns(chosen, span.start, span.stop), survey.weights[span]
    gaps = np.isnan(series) | (weights == 0)[:, None]
    series = np.where(gaps, 0, series - (0 if centred else survey.mean[chosen]))
    if design is not None:
        weights = weights / weights.sum()
        basis = orthonormal(design[span], weights, centred=centred)
        series -= basis @ (basis.T @ (weights[:, None] * series))
    sizes = np.sqrt(np.mean(series**2, axis=0))
    return np.where(gaps, np.nan, series / np.where(sizes > 0, sizes, 1))


def _inflation(series: Array) -> float:
    """Estimate Bartlett's 1 + 2 Σ ρ², by which dependence raises the variance of a correlation.

    Each ρ² is the product of the estimates from the two halves, so that noise adds nothing to it.
    """
    n_lags = min(int(_LAG_SHARE * len(series)), _MOST_LAGS)
    halves = []
    for half in np.array_split(np.nan_to_num(series), 2):
        size = fft.next_fast_len(len(half) + n_lags)
        power = (np.abs(fft.rfft(half, size, axis=0)) ** 2).sum(axis=1)
        products = fft.irfft(power, size)[: n_lags + 1] / (len(half) - np.arange(n_lags + 1))
        halves.append(products[1:] / max(products[0], 1e-300))
    return max(1.0, 1 + 2 * float(halves[0] @ halves[1]))


def convolve(rows: Array, taps: Array) -> Array:
    """Filter each column; the first rows lack some of their past."""
    filtered = np.array(rows, dtype=np.float64)
    with np.errstate(invalid="ignore", over="ignore"):  # A row without weight may hold anything.
        for lag in range(1, len(taps)):
            filtered[lag:] += taps[lag] * rows[:-lag]
    return filtered


def filtered(table: Table, taps: Array, means: Array) -> Table:
    """Filter the columns about their means."""

    def rows(span: slice) -> Array:
        first, last, _ = span.indices(table.n_rows)
        top = max(0, first - len(taps) + 1)
        return means + convolve(table.rows(slice(top, last)) - means, taps)[first - top :]

    return replace(table, rows=rows, matrix=None)


def with_whole_past(weights: Array, order: int) -> Array:
    """Take the weight from rows that follow the start, or a row without weight, too closely."""
    kept = np.convolve(weights > 0, np.ones(order + 1))[: len(weights)] > order
    return np.where(kept, weights, 0)
