"""A result's precision and covariance: those that it holds, or else from its graph and filter."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._common.arrays import Array
from .._common.memory import require_square
from .._common.monitor import monitoring
from .fields import Fields

_REMEDY = "Use apply_precision(vectors) and score(X), which need no such array."


@contextmanager
def _operator(result: Fields) -> Iterator[tuple[_core.sparse.Precision, _core.Monitor]]:
    fitted, size = result.filter, len(result.nodes)
    if fitted is None or fitted.side == "log":
        raise ValueError("The result has neither a precision matrix nor a filter that gives one.")
    with monitoring({}) as monitor:
        operator = _core.sparse.precision_of(
            result._graph.arrays,
            fitted.shift == "laplacian",
            getattr(_core.scoring.Side, fitted.side),
            fitted.coefficients,
            fitted.eigenvalues[0],
            fitted.eigenvalues[-1],
            np.ones(size) if result.node_scales is None else result.node_scales,
            np.empty((size, 0)) if result.loadings is None else result.loadings,
            monitor,
        )
        yield operator, monitor


def precision(result: Fields) -> Array:
    if result._precision is not None:
        return result._precision
    require_square(len(result.nodes), "precision", _REMEDY)
    with _operator(result) as (operator, monitor):
        return operator.matrix(monitor).T


def covariance(result: Fields) -> Array:
    if result._covariance is not None:
        return result._covariance
    require_square(len(result.nodes), "covariance", _REMEDY)
    with _operator(result) as (operator, monitor):
        return operator.inverse(monitor).T


def log_det(result: Fields) -> float:
    """Return that of the precision."""
    if result._precision is not None:
        return float(np.linalg.slogdet(result._precision)[1])
    with _operator(result) as (operator, monitor):
        return operator.log_det(monitor)


def partial_correlations(result: Fields) -> Array:
    """Return that of each edge's two nodes, given all the others."""
    if (dense := result._precision) is not None:
        sources, targets, _ = result._graph.arrays
        roots = np.sqrt(dense.diagonal())
        return np.asarray(-dense[sources, targets] / roots[sources] / roots[targets])
    with _operator(result) as (operator, monitor):
        return operator.partial_correlations(monitor)


@contextmanager
def multiplying(result: Fields) -> Iterator[Callable[[Array], Array]]:
    """Yield a function that multiplies rows by the precision."""
    if (dense := result._precision) is not None:
        yield lambda rows: rows @ dense
    else:
        with _operator(result) as (operator, monitor):
            yield lambda rows: operator.times(rows, monitor)


def apply_precision(result: Fields, vectors: ArrayLike) -> Array:
    given, size = np.asarray(vectors), len(result.nodes)
    if given.dtype.kind not in "biuf":
        raise TypeError(f"vectors must hold real numbers, not {given.dtype}.")
    if given.ndim not in (1, 2) or len(given) != size:
        raise ValueError(
            f"vectors has shape {given.shape}, but the result has {size} nodes. "
            "Give one row for each node."
        )
    if not np.isfinite(given).all():
        raise ValueError("vectors has missing (NaN) or infinite values. Replace them.")
    with multiplying(result) as times:
        return times(np.atleast_2d(given.T).astype(np.float64)).T.reshape(given.shape)
