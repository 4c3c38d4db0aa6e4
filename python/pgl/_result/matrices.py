"""A result's precision and covariance: those that it holds, or else from its graph and filter."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._common.arrays import Array
from .._common.memory import require_square
from .._common.monitor import monitoring
from .._input.alignment import by_node
from .fields import Fields

_REMEDY = "Use apply_precision(vectors) and score(X), which need no such array."
# The highest degree of the polynomial that stands for the root of a filter.
_ROOT_DEGREE = 512


def _operator_of(result: Fields, monitor: _core.Monitor) -> _core.screen.Precision:
    fitted, size = result.filter, len(result.nodes)
    if fitted is None or fitted.side == "log":
        raise ValueError("The result has neither a precision matrix nor a filter that gives one.")
    return _core.screen.precision_of(
        result._graph.arrays,
        fitted.shift == "laplacian",
        getattr(_core.fit.Side, fitted.side),
        fitted.coefficients,
        fitted.eigenvalues[0],
        fitted.eigenvalues[-1],
        np.ones(size) if result.node_scales is None else result.node_scales,
        np.empty((size, 0)) if result.loadings is None else result.loadings,
        monitor,
    )


def precision(result: Fields) -> Array:
    if result._precision is not None:
        return result._precision
    require_square(len(result.nodes), "precision", _REMEDY)
    with monitoring({}) as monitor:
        return _operator_of(result, monitor).matrix(monitor).T


def covariance(result: Fields) -> Array:
    if result._covariance is not None:
        return result._covariance
    require_square(len(result.nodes), "covariance", _REMEDY)
    with monitoring({}) as monitor:
        return _operator_of(result, monitor).inverse(monitor).T


def log_det(result: Fields) -> float:
    """Return the log determinant of the precision."""
    if result._precision is not None:
        return float(np.linalg.slogdet(result._precision)[1])
    with monitoring({}) as monitor:
        return _operator_of(result, monitor).log_det(monitor)


def partial_correlations(result: Fields) -> Array:
    """Return the correlation of each edge's two nodes, given all the other nodes."""
    if (dense := result._precision) is not None:
        sources, targets, _ = result._graph.arrays
        roots = np.sqrt(dense.diagonal())
        return np.asarray(-dense[sources, targets] / roots[sources] / roots[targets])
    with monitoring({}) as monitor:
        return _operator_of(result, monitor).partial_correlations(monitor)


class Precision:
    """What can be asked of a precision without making it whole."""

    def __init__(self, result: Fields, monitor: _core.Monitor) -> None:
        self.result, self.monitor, self.size = result, monitor, len(result.nodes)
        self.dense = result._precision

    @cached_property
    def _sparse(self) -> _core.screen.Precision:
        return _operator_of(self.result, self.monitor)

    def times(self, rows: Array) -> Array:
        """Multiply rows by this matrix."""
        return self._sparse.times(rows, self.monitor) if self.dense is None else rows @ self.dense

    def rows(self, nodes: NDArray[np.intp]) -> Array:
        """Make the rows of these nodes."""
        if self.dense is not None:
            return self.dense[nodes]
        units = np.zeros((len(nodes), self.size), order="F")
        units[np.arange(len(nodes)), nodes] = 1
        return np.ascontiguousarray(self.times(units))

    @cached_property
    def diagonal(self) -> Array:
        """The diagonal. For a sparse fit of a polynomial covariance, it takes time in N squared."""
        return self._sparse.diagonal(self.monitor) if self.dense is None else self.dense.diagonal()

    @property
    def rough_diagonal(self) -> Array:
        """The mean of the filter's inverse, in each node's scale."""
        fitted, scales = self.result.filter, self.result.node_scales
        if self.dense is not None or fitted is None:
            return self.diagonal
        typical = np.mean(1 / fitted(fitted.eigenvalues))
        return np.full(self.size, typical) if scales is None else typical / scales**2

    @cached_property
    def draw(self) -> Callable[[np.random.Generator, int], Array]:
        """A function that draws Gaussian rows whose covariance is this precision."""
        if self.dense is not None:
            lower = np.linalg.cholesky(self.dense)
            return lambda rng, count: rng.standard_normal((count, self.size)) @ lower.T
        result, monitor = self.result, self.monitor
        root = _operator_of(_square_root(result), monitor)

        def draw(rng: np.random.Generator, count: int) -> Array:
            rows = root.times(rng.standard_normal((self.size, count)).T, monitor)
            if result.node_scales is not None:
                rows *= result.node_scales
            if result.loadings is not None:
                rows += (result.loadings @ rng.standard_normal((result.loadings.shape[1], count))).T
            return self.times(rows)

        return draw


class Covariance(Precision):
    """Products with the covariance, and its approximate diagonal, if it is the polynomial."""

    def __init__(self, result: Fields, monitor: _core.Monitor) -> None:
        assert result.filter is not None
        scales = None if result.node_scales is None else 1 / result.node_scales
        turned = replace(result.filter, side="precision")
        super().__init__(replace(result, filter=turned, node_scales=scales, loadings=None), monitor)
        self._loadings = result.loadings

    def times(self, rows: Array) -> Array:
        """Multiply rows by this matrix."""
        product = super().times(rows)
        if self._loadings is not None:
            product += (self._loadings @ (rows @ self._loadings).T).T
        return product


def _square_root(result: Fields) -> Fields:
    """Make a model whose precision is the root of this one's filter, to a thousandth."""
    fitted = result.filter
    assert fitted is not None
    low, high = fitted.eigenvalues[[0, -1]]

    def roots(points: Any) -> Any:
        return np.sqrt(np.abs(fitted(low + (high - low) * (points + 1) / 2)))

    series: Any = chebyshev.chebinterpolate(roots, _ROOT_DEGREE)
    tails = np.abs(series[::-1]).cumsum()[::-1]
    series = series[tails > 1e-3 * np.sqrt(fitted(fitted.eigenvalues).min())]
    root = replace(fitted, side="precision", coefficients=series)
    return replace(result, filter=root, node_scales=None, loadings=None)


def apply_precision(result: Fields, vectors: ArrayLike) -> Array:
    given, size = np.asarray(by_node(vectors, result.nodes, "vectors")), len(result.nodes)
    if given.dtype.kind not in "biuf":
        raise TypeError(f"vectors must hold real numbers, not {given.dtype}.")
    if given.ndim not in (1, 2) or len(given) != size:
        raise ValueError(
            f"vectors has shape {given.shape}, but the result has {size} nodes. "
            "Give one row for each node."
        )
    if not np.isfinite(given).all():
        raise ValueError("vectors has missing (NaN) or infinite values. Replace them.")
    with monitoring({}) as monitor:
        rows = np.atleast_2d(given.T).astype(np.float64)
        return Precision(result, monitor).times(rows).T.reshape(given.shape)
