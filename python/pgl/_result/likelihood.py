"""How well a result predicts rows that it has not seen."""

from typing import Any

import numpy as np

from .._common.arrays import Array
from .._common.messages import refuse_columns
from .._input.alignment import find_order
from .._input.table import as_table
from .fields import Fields
from .matrices import multiplying


def squared_distances(result: Fields, X: Any) -> Array:
    """Return each complete row's squared Mahalanobis distance."""
    table, nodes = as_table(X, "X"), result.nodes
    if len(table.nodes) != len(nodes) or table.n_rows == 0:
        raise ValueError(
            f"X has shape {(table.n_rows, len(table.nodes))}, but the result has {len(nodes)} "
            "nodes. Give at least one row, with one column for each node."
        )
    order, parts = np.array(find_order(table.nodes, nodes, "X")), []
    with multiplying(result) as times:
        for chunk in table.chunks():
            rows = np.subtract(chunk[:, order], result.location, dtype=np.float64)
            refuse_columns(
                nodes,
                ~np.isfinite(rows).all(axis=0),
                "X has missing (NaN) or infinite values",
                "Score only complete rows.",
            )
            parts.append(np.einsum("ij,ij->i", times(rows), rows))
    return np.concatenate(parts)


def mean_log_likelihood(result: Fields, X: Any, log_det: float) -> float:
    """`log_det` is that of the precision."""
    constant = len(result.nodes) * np.log(2 * np.pi)
    return float(log_det - constant - squared_distances(result, X).mean()) / 2
