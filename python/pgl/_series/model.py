"""The fitted autoregression, and what it says of rows in standard units."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._common.arrays import Array, Indices
from .._common.frozen import ReadOnlyArrays
from .._common.monitor import monitoring
from .._result.conditioning import Gaussian
from .._result.result import Result

MOST_LAGS = 500


@dataclass(frozen=True, kw_only=True, eq=False)
class Autoregression(ReadOnlyArrays):
    """A list of terms, whose sources are the series, then a constant, and then the factors.

    The terms of γ A² have no standard error. `deviations` are those of the shocks.
    """

    targets: Indices
    sources: Indices
    lags: Indices
    weights: Array
    errors: Array
    factors: Array
    deviations: Array
    means: Array
    scales: Array

    def is_consistent(self, size: int) -> bool:
        """Tell whether the arrays of a saved model fit each other."""
        limits = size, size + 1 + self.factors.shape[-1], MOST_LAGS + 1
        places = zip((self.targets, self.sources, self.lags), limits, strict=True)
        return (
            all(np.isfinite(own).all() for own in vars(self).values())
            and all(own.shape == (size,) for own in (self.deviations, self.means, self.scales))
            and min(self.deviations.min(), self.scales.min()) > 0
            and self.factors.shape[:-1] == (size,)
            and self.errors.shape == self.weights.shape == (self.weights.size,)
            and all(
                own.shape == self.weights.shape and np.isin(own, np.arange(limit)).all()
                for own, limit in places
            )
        )

    @cached_property
    def _by_lag(self) -> list[Any]:
        """A sparse matrix from the sources to the targets for each lag, from 0 on."""
        from scipy.sparse import csr_array

        shape = self._to_sources.shape[::-1]
        chosen = (self.lags == lag for lag in range(self.lags.max(initial=1) + 1))
        return [
            csr_array((self.weights[own], (self.sources[own], self.targets[own])), shape)
            for own in chosen
        ]

    @cached_property
    def _to_sources(self) -> Any:
        """Rows times this are the sources, with 0 for the constant."""
        from scipy import sparse

        size = len(self.means)
        return sparse.hstack([sparse.eye_array(size, size + 1), sparse.csr_array(self.factors)])

    def _following(self, past: list[Array]) -> Any:
        """Predict the next entry, without the intercepts. The first stands for any earlier ones."""
        lagged = enumerate(self._by_lag[1:], 1)
        return sum(past[-min(lag, len(past))] @ self._to_sources @ own for lag, own in lagged)

    def condition(
        self, shocks: Result, rows: Array, depths: Indices, want: str
    ) -> tuple[Array, Array]:
        """Return the filled rows in standard units, and what is wanted in the data's units."""
        from scipy.sparse import csr_array, diags_array

        has_past, places = 1.0 * (depths > 0), np.arange(len(rows))
        # A segment's first row is judged by the series' own spread, and stands for earlier ones.
        terms = [
            (diags_array(has_past), []),
            (diags_array(1 - has_past), [diags_array(self.deviations)]),
        ]
        sources = diags_array(1 / self.scales) @ self._to_sources
        for lag in np.unique(self.lags[self.lags > 0]):
            shift = csr_array(
                (-has_past, (places, places - depths.clip(max=lag))), 2 * places.shape
            )
            terms.append((shift, [sources, self._by_lag[lag] * self.scales]))
        drift = np.outer(has_past, self._by_lag[0].sum(axis=0) * self.scales)
        with monitoring({}) as monitor:
            model = Gaussian(shocks, monitor)
            filled, found = model.condition(rows * self.scales, want, terms, drift)
        return filled / self.scales, found

    def forecast(self, shocks: Result, rows: Array, depths: Indices, steps: int) -> Array:
        """Carry the last segment on."""
        last, recent = slice(-1 - depths[-1], None), slice(1 - len(self._by_lag), None)
        rows = rows[last]
        if np.isnan(rows[recent]).any():
            rows = self.condition(shocks, rows, depths[last], "means")[0]
        past, intercepts = list(rows[recent, None]), self._by_lag[0].sum(axis=0)
        for _ in range(steps):
            past.append(intercepts + self._following(past))
        return np.vstack(past[-steps:])

    def forecast_deviations(self, shocks: Result, steps: int) -> Array:
        """Sum the squared responses to independent shocks."""
        if steps == 1:
            return self.deviations[None]
        root = np.linalg.cholesky(shocks.covariance).T
        responses: list[Any] = [0 * root, root * (self.deviations / np.linalg.norm(root, axis=0))]
        variances = [self.deviations**2]
        for _ in range(steps - 1):
            responses = [*responses[-len(self._by_lag) :], self._following(responses)]
            variances.append(variances[-1] + (responses[-1] ** 2).sum(axis=0))
        return np.sqrt(variances)
