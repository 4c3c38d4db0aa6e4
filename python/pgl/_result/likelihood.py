"""How well a result predicts rows that it has not seen."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._common.arrays import Array
from .._common.messages import refuse_columns
from .._common.monitor import monitoring
from .._common.transforms import Transforms
from .._input.compositions import log_ratios
from .._input.whitening import filter_matrix
from .fields import Fields
from .gaps_by_row import condition_rows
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


def densities(result: Fields, X: Any, confounds: Any, *, allows_gaps: bool) -> Densities:
    """Measure each row against the model. After whitening, that is given the rows before it."""
    distances, normalisers = [], []
    with monitoring({}) as monitor:
        precision = Precision(result, monitor)
        for rows in _centred(precision, read_new_rows(result, X, confounds)):
            gaps = np.isnan(rows)
            normaliser = (~gaps).sum(axis=1) * np.log(2 * np.pi)
            refuse_columns(
                result.nodes,
                gaps.any(axis=0) & (not allows_gaps),
                "X has missing (NaN) values",
                "Score only complete rows.",
            )
            if gaps.any():
                rows = np.where(gaps, 0, rows)
                found = condition_rows(precision, gaps, precision.times(rows))
                rows, normaliser = rows + found.means, normaliser + found.log_dets
            distances.append(np.einsum("ij,ij->i", precision.times(rows), rows))
            normalisers.append(normaliser)
    return Densities(np.concatenate(distances), np.concatenate(normalisers))


def _centred(precision: Precision, new: NewRows) -> Iterator[Array]:
    """Yield the rows with the mean 0 and the model's covariance, a few at a time if that can be."""
    result, table = precision.result, new.table
    record = result._transforms or Transforms()
    if record.compositional:
        table = log_ratios(table, np.ones(table.n_rows), precision.monitor)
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
