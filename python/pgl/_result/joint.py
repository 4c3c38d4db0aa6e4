"""The model of a row together with its confounds, in which a missing confound is one more gap.

The confounds z are Gaussian with the moments S that the fit saw, and a row is ``z A + e``. If e has
the precision P, then the two together have ``[[P, -P A'], [-A P, A P A' + inv(S)]]``.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from .._common.arrays import Array
from .._common.transforms import Regression
from .matrices import Precision

# Added to the confounds' correlations, which are singular for the levels of a category.
_RIDGE = 1e-6


class Joint(Precision):
    """The precision of the nodes and then the columns of the design."""

    def __init__(self, nodes: Precision, regression: Regression) -> None:
        super().__init__(nodes.result, nodes.monitor)
        moments = regression.moments
        moments = np.diag(regression.spreads**2) if moments is None else moments
        units = np.sqrt(np.where(moments.diagonal() > 0, moments.diagonal(), 1))
        values, vectors = np.linalg.eigh(moments / np.outer(units, units))
        self._root = (vectors / np.sqrt(np.maximum(values, 0) + _RIDGE)).T / units
        self._nodes, self._slopes = nodes, regression.slopes
        self.size += len(units)
        if (dense := nodes.dense) is not None:
            pulls = np.vstack([dense, -self._slopes @ dense])
            own = np.pad(self._root.T @ self._root, ((nodes.size, 0), (0, 0)))
            self.dense = self._extend(pulls, own)

    def _extend(self, pulls: Array, own: Array) -> Array:
        return np.hstack([pulls, own - pulls @ self._slopes.T])

    def times(self, rows: Array) -> Array:
        """Multiply rows by this matrix."""
        values, offsets = np.split(rows, [self._nodes.size], axis=1)
        pulls = self._nodes.times(values - offsets @ self._slopes)
        return self._extend(pulls, offsets @ self._root.T @ self._root)

    @cached_property
    def _corner(self) -> Array:
        return self.rows(np.arange(self._nodes.size, self.size)).diagonal(self._nodes.size)

    @cached_property
    def diagonal(self) -> Array:
        """The diagonal."""
        return np.concatenate([self._nodes.diagonal, self._corner])

    @property
    def rough_diagonal(self) -> Array:
        """The diagonal, of which the nodes' part may be approximate."""
        return np.concatenate([self._nodes.rough_diagonal, self._corner])

    @cached_property
    def draw(self) -> Callable[[np.random.Generator, int], Array]:
        """A function that draws Gaussian rows whose covariance is this precision."""
        return lambda rng, count: self._extend(
            self._nodes.draw(rng, count), rng.standard_normal((count, len(self._root))) @ self._root
        )
