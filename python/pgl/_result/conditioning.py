"""A result's model of new rows: the distribution of their missing values, and their likelihood."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._common.arrays import Array
from .._common.memory import require_doubles
from .._common.messages import ConvergenceWarning, warn
from .._common.monitor import monitoring
from .._common.records import Transforms
from .._common.table import Table
from .._input.preparation import refuse_negative
from .fields import Fields
from .matrices import row_model
from .new_rows import NewRows, centre, drift_of, read_new_rows

# The exact method may hold this many entries of a precision that the result does not store.
EXACT_VALUES = 2**21
_MOST_STEPS = 5000
# A fitted filter may have a unit root, and then no stationary start. This bound gives it one.
_MOST_REFLECTION = 0.9999


class Gaussian:
    """The model of centred rows. With `joint`, the design of the confounds follows the nodes."""

    def __init__(self, result: Fields, monitor: _core.Monitor, *, joint: bool = False) -> None:
        self._row, self._monitor = row_model(result, monitor), monitor
        if joint and result._transforms and (linear := result._transforms.regression):
            moments = np.diag(linear.spreads**2) if linear.moments is None else linear.moments
            self._row.join(linear.slopes, moments)

    def condition(
        self, rows: Array, want: str, terms: Sequence[Any] = (), drift: Any = ()
    ) -> tuple[Array, Array]:
        """Return the filled rows, and what the core's `Want` of this name describes.

        In a time series, the sum of the terms turns the rows into shocks with the mean `drift`. A
        term is a sparse matrix that acts on the rows, and a list of those that act on the columns.
        """
        drift = np.broadcast_to(drift, rows.shape) if terms else np.empty((0, 0))
        wanted = getattr(_core.predict.Want, want)
        filled, found, converged = self._row.condition(
            rows, wanted, terms, drift, EXACT_VALUES, _MOST_STEPS, self._monitor
        )
        if not converged:
            warn(
                "The model's covariance is nearly singular, so the estimates of the missing values "
                "did not converge. Drop columns that can be computed from others, and fit again.",
                ConvergenceWarning,
            )
        return filled, found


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


class Densities(NamedTuple):
    """For each row: x' P x, and log det(2 pi C) over its values, less log det of all of C."""

    distances: Array
    normalisers: Array

    def mean_log_likelihood(self, log_det: float) -> float:
        """`log_det` is that of the whole precision."""
        return float(log_det - (self.distances + self.normalisers).mean()) / 2


def densities(result: Fields, X: Any, confounds: Any) -> Densities:
    """Measure each row against the model. After whitening, that is given the rows before it."""
    distances, normalisers = [], []
    with monitoring({}) as monitor:
        model = Gaussian(result, monitor)
        for rows in _centred(result, read_new_rows(result, X, confounds), monitor):
            n_gaps, size = np.isnan(rows).sum(axis=1), rows.shape[1]
            require_doubles(
                3 * size * n_gaps.max(), "These missing values need", "Use complete rows."
            )
            distance, log_dets = model.condition(rows, "densities")[1].T
            distances.append(distance)
            normalisers.append((size - n_gaps) * np.log(2 * np.pi) + log_dets)
    return Densities(np.concatenate(distances), np.concatenate(normalisers))


def _log_ratios(table: Table, result: Fields, monitor: _core.Monitor) -> Table:
    """The columns that were constant in the fit are no parts of the whole."""
    weights, size = np.ones(table.n_rows), len(result.nodes)
    refuse_negative(table, weights > 0)
    constant: Any = [own.columns for own in result._steps if own.name == "constant"]
    parts = np.setdiff1d(np.arange(size), constant)
    ratios = table.with_rows(
        _core.prepare.log_ratios(table.of_columns(parts).lend(), weights, monitor)
    )

    def rows(span: slice) -> Array:
        own = ratios.rows(span)
        whole = np.tile(result.location, (len(own), 1))
        whole[:, parts] = own
        return whole

    return replace(ratios, rows=rows)


def _centred(result: Fields, new: NewRows, monitor: _core.Monitor) -> Iterator[Array]:
    """Yield the rows with the mean 0 and the model's covariance, a few at a time if that can be."""
    record, size = result._transforms or Transforms(), len(result.nodes)
    table = _log_ratios(new.table, result, monitor) if record.compositional else new.table
    if record.whitening is None and new.confounds is None:
        yield from (chunk - result.location for chunk in table.chunks())
        return
    rows, _ = centre(result, new, table.rows(slice(None)), learns_levels=True)
    if (serial := record.whitening) is not None:
        rows = filter_matrix(serial.taps, len(rows)) @ rows - drift_of(
            result, serial, rows.shape[1]
        )
    if record.regression and rows.shape[1] > size:  # A missing confound is estimated from its row.
        filled, _ = Gaussian(result, monitor, joint=True).condition(rows, "means")
        rows = rows[:, :size] - filled[:, size:] @ record.regression.slopes
    yield rows
