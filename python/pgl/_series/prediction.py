"""Forecasts, shocks and missing values under the lagged model."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._common.arrays import Array, Indices
from .._common.monitor import monitoring
from .._result.gaps_iterative import GapSystem
from .._result.matrices import Precision
from .._result.new_rows import NewRows
from .._result.result import Result
from .model import Autoregression

# With this many simulated tables, a standard deviation has an error of 7%.
_DRAWS = 100


class Series(NamedTuple):
    """Sorted rows, and the same in standard units about their `expected` values."""

    new: NewRows
    order: Indices
    depths: Indices
    given: Array
    expected: Array
    rows: Array


class _Joint(Precision):
    """The precision F' P F of a whole table, for F that turns it into shocks of precision P."""

    def __init__(self, model: Autoregression, shocks: Precision, depths: Indices) -> None:
        from scipy.sparse import csr_array

        super().__init__(shocks.result, shocks.monitor)
        self._model, self._shocks, self._has_past = model, shocks, depths[:, None] > 0
        # A segment's first row is judged by the series' own spread, and stands for earlier ones.
        self._gains = np.where(self._has_past, 1, model.deviations) * model.scales
        rows, shape = np.arange(len(depths)), (len(depths),) * 2
        self._shifts = {
            lag: csr_array((1.0 * (depths > 0), (rows, rows - depths.clip(max=lag))), shape)
            for lag in range(1, len(model.by_lag))
        }

    def shocks(self, rows: Array, *, centred: bool = True) -> Array:
        past = sum(own @ self._model.effects(rows, lag) for lag, own in self._shifts.items())
        constant = centred * self._has_past * self._model.intercepts
        return np.asarray(self._gains * (rows - past - constant))

    def _transposed(self, pulls: Array) -> Array:
        pulls, back = self._gains * pulls, self._model.effects_transposed
        return pulls - sum(back(own.T @ pulls, lag) for lag, own in self._shifts.items())

    def times(self, rows: Array, *, centred: bool = False) -> Array:
        return self._transposed(self._shocks.times(self.shocks(rows, centred=centred)))

    @property
    def rough_diagonal(self) -> Array:
        return self._shocks.rough_diagonal * self._model.scales**2

    @cached_property
    def draw(self) -> Callable[[np.random.Generator, int], Array]:
        return lambda rng, count: self._transposed(self._shocks.draw(rng, count))


def smooth(
    model: Autoregression, shocks: Result, rows: Array, depths: Indices, *, spread: bool = False
) -> tuple[Array, Array, Array]:
    """Return the filled rows, their standard deviations if asked for, and their standard shocks."""
    gaps, squares = np.isnan(rows), np.zeros(rows.shape)
    rows = np.where(gaps, 0, rows)
    with monitoring({}) as monitor:
        joint = _Joint(model, Precision(shocks, monitor), depths)
        if gaps.any():
            system, rng = GapSystem(joint, None, gaps), np.random.default_rng(0)
            rows += system.means(joint.times(rows, centred=True))
            for _ in range(_DRAWS * spread):
                squares += system.means(joint.draw(rng, len(rows))) ** 2
    return rows, np.sqrt(squares / _DRAWS), joint.shocks(rows) / (model.scales * model.deviations)


def forecast(model: Autoregression, shocks: Result, series: Series, steps: int) -> Array:
    """Carry the last segment on, in standard units."""
    last = slice(-1 - series.depths[-1], None)
    rows = series.rows[last]
    if np.isnan(rows[1 - len(model.by_lag) :]).any():
        rows = smooth(model, shocks, rows, series.depths[last])[0]
    past = list(rows[1 - len(model.by_lag) :, None])
    for _ in range(steps):
        past.append(model.intercepts + model.following(past))
    return np.vstack(past[-steps:])


def forecast_deviations(model: Autoregression, shocks: Result, steps: int) -> Array:
    """Sum the squared responses to independent shocks, in standard units."""
    if steps == 1:
        return model.deviations[None]
    root = np.linalg.cholesky(shocks.covariance).T
    responses: list[Any] = [0 * root, root * (model.deviations / np.linalg.norm(root, axis=0))]
    variances = [model.deviations**2]
    for _ in range(steps - 1):
        responses = [*responses[-len(model.by_lag) :], model.following(responses)]
        variances.append(variances[-1] + (responses[-1] ** 2).sum(axis=0))
    return np.sqrt(variances)
