"""What the model expects of each value of a table, given the others."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._common.arrays import Array
from .._common.monitor import monitoring
from .._common.transforms import Transforms
from .fields import Fields
from .gaps_by_row import Gaps, condition_rows, is_narrow
from .gaps_in_time import bands_of, filter_matrix, is_affordable, series_variances
from .gaps_iterative import GapSystem, has_polynomial_covariance, means_by_covariance
from .joint import Joint
from .like import shaped_like
from .matrices import Precision, covariance
from .new_rows import NewRows, drift_of, expected_rows, read_new_rows
from .quantiles import from_scores, to_scores

# Independent rows are taken in chunks of about so many values, and of whole strips of the core.
_CHUNK_VALUES, _STRIP = 2**20, 32
# In a wide table, exact variances need a row of the precision for each missing value. If one row of
# the table needs more numbers than this, simulation is quicker.
_EXACT_VALUES = 2**21


def impute(result: Fields, X: Any, confounds: Any, *, return_std: bool) -> Any:
    """Fill the missing values with their conditional means."""
    record, new = _read(result, X, confounds, "impute")
    given, quantiles = new.table.rows(slice(None)), record.quantiles
    filled, deviations, gaps = given.copy(), np.zeros(given.shape), np.isnan(given)
    needs_variances = return_std or quantiles is not None
    with monitoring({}) as monitor:
        for rows, own, part, expected in _parts(_precision_of(result, monitor), record, new, given):
            if part.gaps[own].any():
                means, variances = part.condition(variances=needs_variances)
                filled[rows] = np.where(part.gaps[own], expected + means[own], given[rows])
                if needs_variances:
                    deviations[rows] = np.sqrt(variances[own])
    if quantiles is not None:
        centres, deviations = from_scores(quantiles, gaps, filled, deviations)
        np.copyto(filled, centres, where=gaps)
    table = shaped_like(X, new, filled, unchanged=~gaps.any(axis=0))
    return (table, shaped_like(X, new, deviations)) if return_std else table


def residuals(result: Fields, X: Any, confounds: Any) -> Any:
    """Standardise each value by its mean and deviation given all the others that are there."""
    record, new = _read(result, X, confounds, "residuals")
    given = new.table.rows(slice(None))
    found = np.empty(given.shape)
    with monitoring({}) as monitor:
        for rows, own, part, _ in _parts(_precision_of(result, monitor), record, new, given):
            means, losses = part.condition(losses=True) if part.gaps.any() else (0.0, 0.0)
            diagonal = part.diagonal()
            precisions = np.maximum(diagonal - losses, np.finfo(float).eps * diagonal)
            found[rows] = np.where(part.gaps, np.nan, part.pulls(means) / np.sqrt(precisions))[own]
    return shaped_like(X, new, found)


def _read(result: Fields, X: Any, confounds: Any, name: str) -> tuple[Transforms, NewRows]:
    record = result._transforms
    if record is None and result.status == "time_limit" and not len(result._graph):
        raise ValueError(f"{name} needs a model, but this fit ran out of time. Raise time_limit.")
    if record is None and result.effective_samples is not None:
        raise ValueError(
            f"{name} needs to know whether the rows were changed by ranks, confounds or prewhiten. "
            "This result does not record that, as happens when pgl 0.2.0 or earlier saved it. "
            "Fit the table again with pgl.fit."
        )
    record = record or Transforms()
    if record.compositional:
        raise ValueError(
            f"{name} cannot answer in the data's units after compositional=True, because the model "
            "describes log-ratios and each row's total is unknown. Fit the logarithms of X instead."
        )
    new = read_new_rows(result, X, confounds)
    if record.regression is not None and new.confounds is None:
        raise ValueError(
            f"The fit regressed out confounds, so {name} needs those of these rows too. Pass them "
            "as confounds, or keep them in X as columns of the same names."
        )
    return record, new


def _precision_of(result: Fields, monitor: _core.Monitor) -> Precision:
    """Invert a small polynomial covariance as a matrix, which is quicker than a long series."""
    precision = Precision(result, monitor)
    if result.filter is None or result.filter.side != "covariance" or precision.dense is not None:
        return precision
    if precision.size**2 > _EXACT_VALUES:
        return precision
    inverse: Any = np.linalg.inv(covariance(result))
    return Precision(replace(result, _precision=inverse), monitor)


class _Part(NamedTuple):
    """Centred rows with zeros for missing values, and for a time series its whitening matrix."""

    precision: Precision
    rows: Array
    gaps: Gaps
    whiten: Any

    @classmethod
    def of(cls, precision: Precision, centred: Array, whiten: Any) -> "_Part":
        gaps = np.isnan(centred)
        return cls(precision, np.where(gaps, 0, centred), gaps, whiten)

    def pulls(self, means: Array | float = 0.0) -> Array:
        """Return the gradient of minus the log density, with `means` for missing values."""
        if self.whiten is None:
            return self.precision.times(self.rows + means)
        white = self.whiten @ (self.rows + means) - drift_of(self.precision)
        return np.asarray(self.whiten.T @ self.precision.times(white))

    def diagonal(self) -> Array:
        """Return each value's precision, were all the others known."""
        serial = np.ones(len(self.rows)) if self.whiten is None else (self.whiten**2).sum(axis=0)
        return np.outer(serial, self.precision.diagonal)

    def condition(self, *, variances: bool = False, losses: bool = False) -> tuple[Array, Any]:
        """Return the missing values' means, and their variances or the precision others lose."""
        precision, _, gaps, whiten = self
        wants_more = variances or losses
        is_cheap = wants_more and gaps.sum(axis=1).max() * precision.size <= _EXACT_VALUES
        if whiten is None and (is_narrow(precision, gaps) or is_cheap):
            found = condition_rows(
                precision, gaps, self.pulls(), variances=variances, losses=losses
            )
            return found.means, found.losses if losses else found.variances
        system = GapSystem(precision, whiten, gaps)
        if whiten is None and has_polynomial_covariance(precision):
            means = means_by_covariance(precision, self.rows, gaps)
        else:
            means = system.means(self.pulls())
        if not wants_more:
            return means, 0.0
        if whiten is not None and is_affordable(
            precision, bands := bands_of(whiten.T @ whiten), gaps
        ):
            return means, series_variances(precision, bands, gaps, losses=losses)
        return means, system.variances(self.diagonal(), losses=losses)


def _parts(
    precision: Precision, record: Transforms, new: NewRows, given: Array
) -> Iterator[tuple[slice, Any, _Part, Array]]:
    """Cut the rows into parts that can be solved alone.

    Each comes after the rows that it answers for and their places in it, and before their means.
    """
    rows = given if record.quantiles is None else to_scores(record.quantiles, given)
    expected, offsets = expected_rows(precision.result, new, rows)
    expected = np.broadcast_to(expected, rows.shape)
    serial, nodes = record.whitening, slice(precision.size)
    step = max(_CHUNK_VALUES // precision.size // _STRIP, 1) * _STRIP
    if offsets is not None and (regression := record.regression):
        rows = np.hstack([rows, offsets])
        expected = expected - np.nan_to_num(offsets) @ regression.slopes
        expected = np.hstack([expected, np.zeros(offsets.shape)])
        precision = Joint(precision, regression)
    if serial is not None:
        part = _Part.of(precision, rows - expected, filter_matrix(serial.taps, len(rows)))
        yield slice(None), (..., nodes), part, expected[:, nodes]
        return
    for first in range(0, len(rows), step):
        span = slice(first, first + step)
        part = _Part.of(precision, rows[span] - expected[span], None)
        yield span, (..., nodes), part, expected[span, nodes]
