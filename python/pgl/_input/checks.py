"""The checks of values that all kinds of input share."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._common.messages import refuse_columns
from .._common.problem import Array, Nodes
from .table import is_sparse, read_table

_EPSILON = float(np.finfo(np.float64).eps)
# Relative errors up to this count as rounding: a float32 sum is off by several of its last units.
ROUNDING = 32 * float(np.finfo(np.float32).eps)
# Within this factor of 1, variances, their inverses and the squares of both are representable.
_VARIANCE_RANGE = 1e150

CONSTANT_REMEDY = "A constant says nothing about edges: drop such columns."


def refuse_bad_values(nodes: Nodes, has_nan: ArrayLike, has_infinity: ArrayLike) -> None:
    """Refuse rows with NaN or infinity."""
    refuse_columns(
        nodes,
        has_nan,
        "X has missing values (NaN)",
        "To use the values that are there, call pgl.fit(X, missing='use').",
    )
    refuse_columns(nodes, has_infinity, "X has infinite values", "Drop those rows or replace them.")


def refuse_rounded_constants(variances: Array, location: Array, nodes: Nodes) -> None:
    """Refuse columns that vary only in their last digit."""
    only_rounding = np.sqrt(variances) <= 2 * _EPSILON * np.abs(location)
    refuse_columns(nodes, only_rounding, "X is constant, up to rounding,", CONSTANT_REMEDY)


def read_square(matrix: Any, name: str) -> Array:
    """Copy a finite square matrix, which may be sparse."""
    table = read_table(matrix.toarray() if is_sparse(matrix) else matrix, name)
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
        refuse_columns(
            nodes,
            bad.diagonal() if bad.diagonal().any() else bad.any(axis=0),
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


def is_symmetric(matrix: Array) -> bool:
    """Tell whether a square matrix equals its transpose, up to rounding."""
    return bool(np.abs(matrix - matrix.T).max() <= ROUNDING * np.abs(matrix).max())
