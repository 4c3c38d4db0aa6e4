"""The checks of values that all kinds of input share, and the reading of square matrices."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._common.arrays import Array, Nodes
from .._common.messages import refuse_columns
from .._common.table import Table, is_numbered
from .alignment import order_of_columns
from .problem import Constants
from .table import as_table, is_sparse

_EPSILON = float(np.finfo(np.float64).eps)
# Relative errors up to this count as rounding: a float32 sum is off by several of its last units.
ROUNDING = 32 * float(np.finfo(np.float32).eps)
# Within this factor of 1, variances, their inverses and the squares of both are representable.
_VARIANCE_RANGE = 1e150


def find_constants(nodes: Nodes, variances: Array, means: Array, name: str) -> Constants | None:
    """Find the columns that do not vary, or only in their last digit."""
    with np.errstate(invalid="ignore"):
        is_constant = np.sqrt(variances) <= 2 * _EPSILON * np.abs(means)
    if not is_constant.any():
        return None
    if (~is_constant).sum() < 2:
        remedy = "A graph needs at least 2 columns that vary."
        refuse_columns(nodes, is_constant, f"{name} is constant", remedy)
    return Constants(nodes, means.copy(), np.flatnonzero(~is_constant))


def as_square(matrix: Any, name: str) -> Table:
    """Read a matrix whose rows and columns both stand for nodes. Either may have their names."""
    table = as_table(matrix, name)
    if not 0 < table.n_rows == len(table.nodes):
        raise ValueError(
            f"{name} must be a square matrix, but its shape is {(table.n_rows, len(table.nodes))}."
        )
    names = () if table.row_names is None else tuple(table.row_names)
    if is_numbered(names) or set(names) == set(table.nodes):
        return table
    if is_numbered(table.nodes):
        return replace(table, nodes=names)
    raise ValueError(f"{name} has other names for its rows than for its columns. Use the same.")


def read_sparse(matrix: Any, name: str, nodes: Nodes | None = None) -> Any:
    """Copy a square matrix to a sparse array of doubles, in the order of `nodes`."""
    from scipy import sparse

    table = as_square(matrix, name)
    if nodes is not None and table.n_rows != len(nodes):
        raise ValueError(
            f"There are {len(nodes)} nodes, but {name} has {table.n_rows}. "
            "Give one row and one column for each node."
        )
    if is_sparse(table.matrix):
        copy = sparse.csr_array(table.matrix, dtype=np.float64, copy=True)
    else:
        parts = table.chunks() if table.row_names is None else [table.to_square()]
        blocks = [sparse.csr_array(np.asarray(part, dtype=np.float64)) for part in parts]
        copy = sparse.csr_array(sparse.vstack(blocks))
    copy.sum_duplicates()
    copy.eliminate_zeros()
    order = order_of_columns(table, table.nodes if nodes is None else nodes, name)
    return copy[order][:, order]


def read_graph(matrix: Any, name: str, nodes: Nodes | None = None) -> Any:
    """Read a square matrix as a sparse array without a diagonal, and refuse NaN and infinity."""
    graph = read_sparse(matrix, name, nodes)
    size = graph.shape[0]
    graph.data[np.repeat(np.arange(size), np.diff(graph.indptr)) == graph.indices] = 0
    graph.eliminate_zeros()
    is_bad = columns_with(graph, ~np.isfinite(graph.data))
    _refuse_not_finite(nodes or tuple(range(size)), is_bad, name)
    return graph


def columns_with(matrix: Any, chosen: ArrayLike) -> NDArray[np.bool_]:
    """Mark the columns of a CSR array that hold a chosen one of its stored values."""
    return np.bincount(matrix.indices[chosen], minlength=matrix.shape[1]) > 0


def require_finite(matrix: Array, nodes: Nodes, name: str) -> None:
    """Refuse NaN and infinity in a square matrix."""
    bad = ~np.isfinite(matrix)
    # One bad variable spoils an entry of every column, but only its own diagonal entry.
    _refuse_not_finite(nodes, bad.diagonal() if bad.diagonal().any() else bad.any(axis=0), name)


def _refuse_not_finite(nodes: Nodes, chosen: ArrayLike, name: str) -> None:
    remedy = "Drop those nodes, or compute it from complete, finite data."
    refuse_columns(nodes, chosen, f"{name} has missing (NaN) or infinite values", remedy)


def check_magnitudes(variances: Array, nodes: Nodes, name: str) -> None:
    """Refuse variances that the solvers' arithmetic cannot hold."""
    refuse_columns(
        nodes,
        ~(variances <= _VARIANCE_RANGE),  # An overflow can leave NaN.
        f"{name} is too large for floating point (variance above {_VARIANCE_RANGE:g})",
        "Change to larger units, and look for codes that stand for missing values.",
    )
    refuse_columns(
        nodes,
        variances < 1 / _VARIANCE_RANGE,
        f"{name} is too small for floating point (variance below {1 / _VARIANCE_RANGE:g})",
        "Change to smaller units.",
    )


def zero_eigenvalue(n_nodes: int) -> float:
    """Return the size up to which an eigenvalue of a correlation matrix is only rounding."""
    return 16 * n_nodes * math.ulp(1.0)


def has_full_rank(covariance: Array) -> bool:
    """Tell this by one Cholesky factorisation."""
    return _core.data.eigenvalues_exceed(covariance.T, zero_eigenvalue(len(covariance)))


def is_symmetric(matrix: Any) -> bool:
    """Tell whether a square array, dense or sparse, equals its transpose, up to rounding."""
    return bool(abs(matrix - matrix.T).max() <= ROUNDING * abs(matrix).max())
