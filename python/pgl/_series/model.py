"""The fitted autoregression, and its products with rows in standard units."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._common.arrays import Array, Indices
from .._common.frozen import ReadOnlyArrays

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
    def by_lag(self) -> list[Any]:
        """A sparse matrix from the sources to the targets for each lag, from 0 on."""
        from scipy.sparse import csr_array

        shape = len(self.means), len(self.means) + 1 + self.factors.shape[1]
        chosen = (self.lags == lag for lag in range(self.lags.max(initial=1) + 1))
        return [
            csr_array((self.weights[own], (self.targets[own], self.sources[own])), shape)
            for own in chosen
        ]

    @property
    def intercepts(self) -> Array:
        return np.asarray(self.by_lag[0].sum(axis=1))

    def effects(self, rows: Array, lag: int) -> Array:
        """Return what these rows add to those that come `lag` steps later."""
        sources = np.hstack([rows, np.zeros((len(rows), 1)), rows @ self.factors])
        return np.asarray(sources @ self.by_lag[lag].T)

    def effects_transposed(self, rows: Array, lag: int) -> Array:
        wide, size = rows @ self.by_lag[lag], len(self.means)
        return np.asarray(wide[:, :size] + wide[:, size + 1 :] @ self.factors.T)

    def following(self, past: list[Array]) -> Any:
        """Predict the next entry, without the intercepts. The first stands for any earlier ones."""
        lags = range(1, len(self.by_lag))
        return sum(self.effects(past[-min(lag, len(past))], lag) for lag in lags)
