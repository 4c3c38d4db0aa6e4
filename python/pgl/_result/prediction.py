"""What the model expects of each value of a table, given the others, in the data's units."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common.arrays import Array
from .._common.monitor import monitoring
from .._common.records import Quantiles, Transforms
from .conditioning import EXACT_VALUES, Gaussian, filter_matrix
from .fields import Fields
from .matrices import is_inverse, precision
from .new_rows import NewRows, centre, drift_of, read_new_rows, shaped_like

# Independent rows are taken in chunks of about so many values, and of whole strips of the core.
_CHUNK_VALUES, _STRIP = 2**20, 32
_BATCH_VALUES = 2**20
# Means are taken over these normal deviates.
_DEVIATES = np.linspace(-4, 4, 65)


def impute(result: Fields, X: Any, confounds: Any, *, return_std: bool) -> Any:
    """Fill the missing values with their conditional means."""
    record, new = _read(result, X, confounds, "impute")
    given, quantiles = new.table.rows(slice(None)), record.quantiles
    want, gaps = "deviations" if return_std or quantiles else "means", np.isnan(given)
    filled, deviations = _condition(result, record, new, given, want)
    if quantiles is not None:
        filled, deviations = from_scores(quantiles, gaps, filled, deviations)
    table = shaped_like(X, new, np.where(gaps, filled, given), unchanged=~gaps.any(axis=0))
    return (table, shaped_like(X, new, deviations)) if return_std else table


def residuals(result: Fields, X: Any, confounds: Any) -> Any:
    """Standardise each value by its mean and deviation given all the others that are there."""
    record, new = _read(result, X, confounds, "residuals")
    found = _condition(result, record, new, new.table.rows(slice(None)), "residuals")[1]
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


def _condition(
    result: Fields, record: Transforms, new: NewRows, given: Array, want: str
) -> tuple[Array, Array]:
    """Return the filled rows and what is wanted, both as normal scores after `ranks`."""
    scores = given if record.quantiles is None else to_scores(record.quantiles, given)
    (rows, expected), size = centre(result, new, scores), len(result.nodes)
    step = max(_CHUNK_VALUES // size // _STRIP, 1) * _STRIP
    in_time: Any = ()
    if (serial := record.whitening) is not None:
        step, drift = len(rows), drift_of(result, serial, rows.shape[1])
        in_time = [(filter_matrix(serial.taps, len(rows)), [])], drift
    if is_inverse(result) and size**2 <= EXACT_VALUES:
        result = replace(result, _precision=precision(result))
    found = np.empty((len(rows), 0 if want == "means" else size))
    with monitoring({}) as monitor:
        model = Gaussian(result, monitor, joint=rows.shape[1] > size)
        for span in (slice(first, first + step) for first in range(0, len(rows), step)):
            rows[span], wanted = model.condition(rows[span], want, *in_time)
            found[span] = wanted[:, :size]
    return rows[:, :size] + expected, found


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
