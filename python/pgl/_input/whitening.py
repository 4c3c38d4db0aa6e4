"""One short autoregressive filter for all columns. It acts along the rows, so the graph stays."""

from dataclasses import replace
from typing import Any

import numpy as np

from .. import _core
from .._common.arrays import Array
from .._common.table import Table
from .regression import orthonormal

_HIGHEST_ORDER = 8
_ROWS_PER_ORDER = 10
# The filter is fitted to this many columns and rows.
_PROBES, _STRETCH = 128, 2**15
# With fewer shared rows for each node, missing values are predicted, in runs up to this length.
_ROWS_PER_NODE, _LONGEST_RUN = 5, 2
# A fitted filter may have a unit root, and then no stationary start. This bound gives it one.
_MOST_REFLECTION = 0.9999


def refuse_joined_rows(table: Table) -> None:
    """Refuse a series from which the reader has taken rows."""
    if table.joins_rows:
        raise ValueError(
            "prewhiten needs successive rows, but read_table skipped some with missing values. "
            "Pass missing='use' both to read_table and to the fit."
        )


def choose_filter(
    table: Table, survey: _core.moments.Survey, design: Array | None, *, centred: bool
) -> tuple[Array, float]:
    """Return the taps, the first being 1, and the effective sample size per filtered row."""
    refuse_joined_rows(table)
    series = _probes(table, survey, design, centred)
    highest = min(_HIGHEST_ORDER, len(series) // _ROWS_PER_ORDER)
    taps, worth = _core.moments.fit_autoregression(series, highest)
    if not len(taps):
        raise ValueError(
            f"prewhiten needs runs of {highest + 1} successive values, but missing values or rows "
            "of weight 0 break every such run. Leave out prewhiten, or fill in the missing values."
        )
    return taps, worth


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


def convolve(rows: Array, taps: Array) -> Array:
    """Filter each column; the first rows lack some of their past."""
    filtered = np.array(rows, dtype=np.float64)
    with np.errstate(invalid="ignore", over="ignore"):  # A row without weight may hold anything.
        for lag in range(1, len(taps)):
            filtered[lag:] += taps[lag] * rows[:-lag]
    return filtered


def convolve_with_gaps(rows: Array, taps: Array, *, predicts: bool) -> Array:
    """Filter centred columns. A missing value spreads to later rows, unless `predicts`."""
    gaps = np.isnan(rows)
    if not (predicts and len(taps) > 1 and gaps.any()):
        return convolve(rows, taps)
    filled, in_run = np.where(gaps, 0, rows), gaps
    for _ in range(_LONGEST_RUN):
        filled = np.where(gaps, filled - convolve(filled, taps), filled)
        in_run = gaps & np.roll(in_run, 1, axis=0)
        in_run[0] = False
    gaps[1:] |= in_run[:-1]
    return np.where(gaps, np.nan, convolve(filled, taps))


def spreads_gaps_too_far(survey: _core.moments.Survey, taps: Array) -> bool:
    """Tell whether missing values are better predicted than left to spread to later rows.

    A prediction's error weakens the correlations a little, so it is used only where scattered
    missing values would leave each pair of columns too few rows for a covariance.
    """
    shared = survey.size * np.mean(survey.presence ** len(taps)) ** 2
    return bool(survey.has_nan.any() and shared < _ROWS_PER_NODE * len(survey.mean))


def filtered(table: Table, taps: Array, means: Array, live: Array | None = None) -> Table:
    """Filter the columns about their means. The `live` rows predict missing values."""
    reach = (len(taps) - 1) * (1 if live is None else _LONGEST_RUN + 1)

    def rows(span: slice) -> Array:
        first, last, _ = span.indices(table.n_rows)
        top = max(0, first - reach)
        centred = table.rows(slice(top, last)) - means
        if live is not None:
            centred[live[top:last] == 0] = np.nan
        return means + convolve_with_gaps(centred, taps, predicts=live is not None)[first - top :]

    return replace(table, rows=rows, matrix=None)


def with_whole_past(weights: Array, order: int) -> Array:
    """Take the weight from rows that follow the start, or a row without weight, too closely."""
    kept = np.convolve(weights > 0, np.ones(order + 1))[: len(weights)] > order
    return np.where(kept, weights, 0)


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
