"""The centred log-ratio of rows that hold only shares of a total.

It is the log of the true amounts less their mean, so its covariance is singular, and differs from
theirs by u 1ᵀ + 1 uᵀ for some u. With a signal t added to every column, that difference and
t's variance together are one common factor, up to u uᵀ / var t. The solver then fits that factor.
"""

from dataclasses import replace

import numpy as np

from .. import _core
from .._common.arrays import Array
from .._common.messages import refuse_columns
from .._common.table import Table

# The variance of t, relative to a column's. A larger one leaves a smaller error, but hides the
# graph from the solver's starts.
_TOTAL_VARIANCE = 1


def log_ratios(table: Table, weights: Array, monitor: _core.Monitor) -> Table:
    """Return the centred log-ratios, plus a signal that stands for each row's unknown total."""
    negative, least, has_zeros = np.zeros(len(table.nodes), dtype=bool), np.inf, False
    for span, chunk in table.spans():
        monitor.poll()
        live = np.asarray(chunk[weights[span] > 0], dtype=np.float64)
        negative |= (live < 0).any(axis=0)
        least = min(least, live.min(where=live > 0, initial=np.inf))
        has_zeros |= bool((live == 0).any())
    refuse_columns(
        table.nodes,
        negative,
        "compositional=True needs counts or shares, but X has negative values",
        "Pass the amounts themselves, and not their logarithms.",
    )
    offset = least / 2 if has_zeros else 0.0

    def centred(span: slice) -> Array:
        with np.errstate(all="ignore"):  # A row without weight may hold anything.
            logs = np.log(np.add(table.rows(span), offset, dtype=np.float64))
            # A part that is missing must not move the others.
            present = np.isfinite(logs)
            shifts = (logs - usual).sum(axis=1, where=present) / present.sum(axis=1)
            return np.asarray(logs - shifts[:, None])

    usual = np.zeros(len(table.nodes))
    ratios = replace(table, rows=centred, matrix=None)
    survey = _core.moments.survey(ratios.lend(), weights, monitor)
    usual = survey.mean - survey.mean.mean()
    # By a key of the row's own, so that the order of the rows does not matter.
    with np.errstate(all="ignore"):
        keys = np.concatenate([np.nansum(chunk**2, axis=1) for chunk in ratios.chunks()])
    counted = np.flatnonzero(weights)
    totals = np.zeros(table.n_rows)
    totals[counted[np.argsort(keys[counted])]] = np.random.default_rng(0).normal(size=len(counted))
    totals = (totals - np.average(totals, weights=weights)) * np.sqrt(
        _TOTAL_VARIANCE * survey.variance.mean()
    )
    return replace(ratios, rows=lambda span: centred(span) + totals[span, None])
