"""How well a result predicts rows that it has not seen."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._common.arrays import Array
from .._common.monitor import monitoring
from .._common.table import Table
from .._common.transforms import Transforms
from .._input.transforms import refuse_negative
from .fields import Fields
from .gaps_by_row import condition_rows
from .gaps_in_time import filter_matrix
from .joint import Joint
from .matrices import Precision
from .new_rows import NewRows, drift_of, expected_rows, read_new_rows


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
        precision = Precision(result, monitor)
        for rows in _centred(precision, read_new_rows(result, X, confounds)):
            gaps = np.isnan(rows)
            normaliser = (~gaps).sum(axis=1) * np.log(2 * np.pi)
            if gaps.any():
                rows = np.where(gaps, 0, rows)
                found = condition_rows(precision, gaps, precision.times(rows))
                rows, normaliser = rows + found.means, normaliser + found.log_dets
            distances.append(np.einsum("ij,ij->i", precision.times(rows), rows))
            normalisers.append(normaliser)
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


def _centred(precision: Precision, new: NewRows) -> Iterator[Array]:
    """Yield the rows with the mean 0 and the model's covariance, a few at a time if that can be."""
    result, table = precision.result, new.table
    record = result._transforms or Transforms()
    if record.compositional:
        table = _log_ratios(table, result, precision.monitor)
    if record.whitening is None and new.confounds is None:
        yield from (chunk - result.location for chunk in table.chunks())
        return
    rows = table.rows(slice(None))
    expected, offsets = expected_rows(result, new, rows, learns_levels=True)
    rows, model = rows - expected, precision
    if offsets is not None and record.regression:
        model = Joint(precision, record.regression)
        rows = np.hstack([rows + np.nan_to_num(offsets) @ record.regression.slopes, offsets])
    if record.whitening is not None:
        rows = filter_matrix(record.whitening.taps, len(rows)) @ rows - drift_of(model)
    if offsets is not None and record.regression:  # A missing confound is estimated from its row.
        gaps, known = np.isnan(rows), np.nan_to_num(rows)
        filled = known + condition_rows(model, gaps, model.times(known)).means
        rows = rows[:, : precision.size] - filled[:, precision.size :] @ record.regression.slopes
    yield rows
