"""Node-by-node matrices of the caller's, put in the data's order of nodes."""

from typing import Any

import numpy as np

from .._common.arrays import Nodes
from .._common.messages import name_columns
from .checks import read_sparse
from .table import as_table, is_sparse


def read_aligned(matrix: Any, nodes: Nodes, name: str) -> Any:
    """Copy an array, data frame or sparse matrix to a sparse array, in the order of `nodes`."""
    from scipy import sparse

    if is_sparse(matrix):
        check_shape(matrix.shape, nodes, name)
        return read_sparse(matrix, name)
    table = as_table(matrix, name)
    check_shape((table.n_rows, len(table.nodes)), nodes, name)
    order = find_order(table.nodes, nodes, name)
    parts = table.chunks() if table.row_names is None else [table.to_square()]
    blocks = [sparse.csr_array(np.asarray(part, dtype=np.float64)) for part in parts]
    return sparse.csr_array(sparse.vstack(blocks, format="csr"))[order][:, order]


def check_shape(shape: tuple[int, ...], nodes: Nodes, name: str) -> None:
    """Refuse a matrix that has not one row and one column for each node."""
    if shape != (len(nodes), len(nodes)):
        raise ValueError(
            f"{name} has shape {shape}, but the data has {len(nodes)} nodes. "
            "Give one row and one column for each node."
        )


def find_order(names: Nodes, nodes: Nodes, name: str) -> list[int]:
    """Find each node among the matrix's names; go by position if either side has no names."""
    position = {own: column for column, own in enumerate(names)}
    absent = [node not in position for node in nodes]
    if not any(absent):
        return [position[node] for node in nodes]
    unnamed = tuple(range(len(nodes)))
    if unnamed in (names, nodes):
        return list(unnamed)
    raise ValueError(
        f"{name} lacks the data's {name_columns(nodes, absent)}. "
        "Use the same names, or pass a plain array to match by position."
    )
