"""How well a result predicts rows that it has not seen."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._common.arrays import Array
from .._common.memory import require_doubles
from .._common.monitor import monitoring
from .._common.table import Table
from .._common.transforms import Transforms
from .._input.transforms import refuse_negative
from .conditioning import Gaussian, filter_matrix
from .fields import Fields
from .new_rows import NewRows, centre, drift_of, read_new_rows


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
