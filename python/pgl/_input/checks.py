"""The checks of values that all kinds of input share."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._common.arrays import Array, Nodes
from .._common.messages import refuse_columns
from .._common.problem import Constants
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
    if (~is_constant).sum() < 2:
        remedy = "A graph needs at least 2 columns that vary."
        refuse_columns(nodes, is_constant, f"{name} is constant", remedy)
    if not is_constant.any():
        return None
    return Constants(nodes, means.copy(), np.flatnonzero(~is_constant))


def read_sparse(matrix: Any, name: str) -> Any:
    """Copy a sparse matrix of real numbers to a sparse array of doubles."""
    from scipy.sparse import csr_array

    as_table(np.zeros((1, 1), matrix.dtype), name)  # Refuses complex numbers.
    copy = csr_array(matrix, dtype=np.float64, copy=True)
    copy.sum_duplicates()
    copy.eliminate_zeros()
    return copy


def columns_with(matrix: Any, chosen: ArrayLike) -> NDArray[np.bool_]:
    """Mark the columns of a CSR array that hold a chosen one of its stored values."""
    return np.bincount(matrix.indices[chosen], minlength=matrix.shape[1]) > 0


def read_graph(matrix: Any, name: str) -> Any:
    """Copy a finite square matrix to a sparse array, without its diagonal."""
    from scipy.sparse import csr_array

    if not (is_sparse(matrix) and 0 < matrix.shape[0] == matrix.shape[-1]):
        matrix = csr_array(read_square(matrix, name))
    return finite_off_diagonal(read_sparse(matrix, name), tuple(range(matrix.shape[0])), name)


def finite_off_diagonal(matrix: Any, nodes: Nodes, name: str) -> Any:
    """Drop the diagonal of a CSR array, which is overwritten, and refuse NaN and infinity."""
    rows = np.repeat(np.arange(len(nodes)), np.diff(matrix.indptr))
    matrix.data[rows == matrix.indices] = 0
    matrix.eliminate_zeros()
    _refuse_not_finite(nodes, columns_with(matrix, ~np.isfinite(matrix.data)), name)
    return matrix


def read_square(matrix: Any, name: str) -> Array:
    """Copy a finite square matrix, which may be sparse."""
    table = as_table(matrix.toarray() if is_sparse(matrix) else matrix, name)
    if not 0 < table.n_rows == len(table.nodes):
        raise ValueError(
            f"{name} must be a square matrix, but its shape is {(table.n_rows, len(table.nodes))}."
        )
    square = table.to_square()
    require_finite(square, table.nodes, name)
    return square


def require_finite(matrix: Array, nodes: Nodes, name: str) -> None:
    """Refuse NaN and infinity in a square matrix."""
    bad = ~np.isfinite(matrix)
    if bad.any():
        # One bad variable spoils an entry of every column, but only its own diagonal entry.
        _refuse_not_finite(nodes, bad.diagonal() if bad.diagonal().any() else bad.any(axis=0), name)


def _refuse_not_finite(nodes: Nodes, chosen: ArrayLike, name: str) -> None:
    refuse_columns(
        nodes,
        chosen,
        f"{name} has missing (NaN) or infinite values",
        "Drop those nodes, or compute it from complete, finite data.",
    )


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
