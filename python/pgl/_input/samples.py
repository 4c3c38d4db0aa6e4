"""The shapes that samples in rows cannot have."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._common.memory import require_dense_steps, require_engine
from .._common.table import Table
from .checks import is_symmetric
from .table import GRID_REMEDY, Labelled, as_table

_CORNER, _LARGEST_REORDERED = 16, 2000


def refuse_many_tables(X: Any) -> None:
    """Point a list, a dict or a stack of tables to the function that takes them."""
    is_mapping = isinstance(X, Mapping)
    is_list = isinstance(X, list | tuple) and not isinstance(X, Labelled)
    first = next(iter(X.values() if is_mapping else X if is_list else ()), None)
    is_nested = isinstance(first, list | tuple) and first and isinstance(first[0], list | tuple)
    if is_nested or len(getattr(first, "shape", ())) == 2 or getattr(X, "ndim", 0) == 3:
        found = f"its shape is {X.shape}" if hasattr(X, "shape") else "it holds several tables"
        raise (TypeError if is_mapping else ValueError)(
            f"X must be 2-D, with one column for each node, but {found}. For runs, subjects or "
            "other tables of the same variables, call pgl.fit_groups(X)."
            + (f" {GRID_REMEDY}" if hasattr(X, "shape") else "")
        )


def read_samples(X: object, *, dense: bool) -> Table:
    """Check the shape and the types of samples in rows, but not yet their values."""
    table = as_table(X, "X")
    nodes, n_rows = table.nodes, table.n_rows
    layout = "Samples go in rows and nodes in columns."
    if len(nodes) < 2:
        raise ValueError(f"A graph needs at least 2 columns, but X has {len(nodes)}. {layout}")
    if n_rows < 2:
        raise ValueError(f"A covariance needs at least 2 rows, but X has {n_rows}. {layout}")
    if dense:
        require_dense_steps(len(nodes), f"{layout} Is X transposed?" if n_rows < len(nodes) else "")
    require_engine(len(nodes), n_rows)
    if _is_covariance(table):
        raise ValueError(
            "X is square and symmetric, so it cannot be samples in rows. For a covariance or "
            "correlation matrix, call pgl.fit_covariance(X, n_samples=...)."
        )
    return table


def _is_covariance(table: Table) -> bool:
    """Look further only if a corner is symmetric, or if a frame's rows may be in another order."""
    if table.n_rows != len(table.nodes) or table.n_rows < 3:
        return False
    corner = np.asarray(table.rows(slice(_CORNER))[:, :_CORNER], dtype=np.float64)
    hopeful = table.row_names is not None and table.n_rows <= _LARGEST_REORDERED
    with np.errstate(all="ignore"):
        if not (hopeful or is_symmetric(corner)):
            return False
        matrix = table.to_square()
        return bool((matrix.diagonal() > 0).all() and np.ptp(matrix) and is_symmetric(matrix))
