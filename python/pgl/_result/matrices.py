"""What is computed from a result's graph and filter, unless the result holds it."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from .. import _core
from .._common.arrays import Array
from .._common.edges import Edges
from .._common.memory import memory_limit, require_doubles, require_square
from .._common.monitor import monitoring
from .._input.alignment import by_node
from .fields import Fields

_REMEDY = "Use apply_precision(vectors) and score(X), which need no such array."
# A dense precision that the caller has not asked for may take this share of the memory.
_SPARE_MEMORY = 0.25
_PAIRS_PER_NODE = 5


def _polynomial_of(result: Fields) -> Any:
    """List the parts of the model in the order that the core takes them."""
    fitted, size = result.filter, len(result.nodes)
    if fitted is None or fitted.side == "log":
        raise ValueError("The result has neither a precision matrix nor a filter that gives one.")
    return (
        result._graph.arrays,
        fitted.shift == "laplacian",
        getattr(_core.fit.Side, fitted.side),
        fitted.coefficients,
        fitted.eigenvalues[0],
        fitted.eigenvalues[-1],
        np.ones(size) if result.node_scales is None else result.node_scales,
        np.empty((size, 0)) if result.loadings is None else result.loadings,
    )


def _computed(result: Fields, name: str) -> Any:
    """Call the method of this name of the core's sparse precision."""
    with monitoring({}) as monitor:
        parts: Any = (*_polynomial_of(result), monitor)
        return getattr(_core.screen.precision_of(*parts), name)(monitor)


def row_model(result: Fields, monitor: _core.Monitor) -> _core.predict.RowModel:
    """Lend the core the precision, or the parts that it is made of."""
    if (dense := result._precision) is not None:
        return _core.predict.RowModel(np.asfortranarray(dense.T, dtype=np.float64))
    parts, fitted = _polynomial_of(result), result.filter
    assert fitted is not None
    parts += fitted(fitted.eigenvalues), bool(result.slack), monitor
    return _core.predict.polynomial_model(*parts)


def is_inverse(result: Fields) -> bool:
    """Tell whether the precision is the inverse of a polynomial, and is not stored.

    The core applies it by a series, which can have hundreds of terms. Where all its rows are
    needed, one dense factorisation is far quicker.
    """
    is_polynomial = result.filter is not None and result.filter.side == "covariance"
    return is_polynomial and result._precision is None


def precision(result: Fields) -> Array:
    if result._precision is not None:
        return result._precision
    require_square(len(result.nodes), "precision", _REMEDY)
    if not is_inverse(result):
        return np.transpose(_computed(result, "matrix"))
    factor, _ = linalg.cho_factor(_computed(result, "inverse"), overwrite_a=True)
    inverse: Array = linalg.lapack.dpotri(factor, overwrite_c=True)[0].T
    for node, row in enumerate(inverse):  # LAPACK fills only one triangle.
        inverse[:node, node] = row[:node]
    return inverse


def covariance(result: Fields) -> Array:
    if result._covariance is not None:
        return result._covariance
    require_square(len(result.nodes), "covariance", _REMEDY)
    return np.transpose(_computed(result, "inverse"))


def log_det(result: Fields) -> float:
    """Return the log determinant of the precision."""
    if result._precision is not None:
        return float(np.linalg.slogdet(result._precision)[1])
    return float(_computed(result, "log_det"))


def partial_correlations(result: Fields) -> Array:
    """Return the correlation of each edge's two nodes, given all the other nodes."""
    has_room = 8 * len(result.nodes) ** 2 <= _SPARE_MEMORY * memory_limit()
    if result._precision is not None or (is_inverse(result) and has_room):
        dense, (sources, targets, _) = precision(result), result._graph.arrays
        roots = np.sqrt(dense.diagonal())
        return np.asarray(-dense[sources, targets] / roots[sources] / roots[targets])
    return np.asarray(_computed(result, "partial_correlations"))


def edge_errors(result: Fields) -> Array | None:
    """Return the errors that the sparse fit stored, or else invert the Fisher information."""
    fitted, graph, scaled = result.filter, result._graph, result.node_scales is not None
    if fitted is None or result._errors is not None:
        return result._errors
    require_doubles(
        (len(graph) + graph.n_nodes * scaled) ** 2 + 5 * graph.n_nodes**2,
        f"The standard errors of {len(graph):,} edges need",
        "The rest of the result is unaffected.",
    )
    core = _core.fit
    polynomial = core.Filter(getattr(core.Side, fitted.side), fitted.coefficients)
    with monitoring({}) as monitor:
        errors = core.standard_errors(
            graph.arrays,
            graph.n_nodes,
            fitted.shift == "laplacian",
            scaled,
            polynomial,
            result.effective_samples or result.n_samples,
            monitor,
        )
    return errors if result._error_factors is None else errors * result._error_factors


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
        return row_model(result, monitor).times(rows, monitor).T.reshape(given.shape)


def runners_up(result: Fields) -> Edges:
    """Return the pairs that the default solver stored, or else derive them from the model."""
    if result._runners_up is not None:
        return result._runners_up
    if (precision := result._precision) is not None:
        roots = np.sqrt(precision.diagonal())
        others = Edges.of_matrix(precision / np.outer(roots, roots))
    else:
        others = result._graph if result._affinities is None else result._affinities
    return _behind(result._graph, others)


def rescored(result: Fields, pairs: Edges) -> Edges:
    """Order pairs that have no scores, and any others that have an affinity, by the affinities."""
    known = result._affinities or result._graph
    keys = np.union1d(pairs.keys, known.keys)
    return _behind(result._graph, Edges.of_keys(pairs.n_nodes, keys, known.weights_at(keys)))


def _behind(graph: Edges, others: Edges) -> Edges:
    """Keep the strongest pairs that are no edges, with scores under the weakest edge's."""
    order = others.strongest_first()
    kept = order[~np.isin(others.keys[order], graph.keys)][: _PAIRS_PER_NODE * graph.n_nodes]
    sizes = np.abs(others.weights[kept])
    scores = sizes * np.abs(graph.weights).min(initial=1) / (2 * sizes.max(initial=1))
    return Edges.of_keys(graph.n_nodes, others.keys[kept], scores)
