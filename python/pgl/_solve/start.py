"""From the `start` option to a checked `Start`."""

from typing import Any

import numpy as np

from .._common.arrays import Nodes
from .._common.edges import Edges
from .._common.messages import refuse_columns
from .._common.problem import Start
from .._input.alignment import check_shape, find_order, read_aligned
from .._input.checks import ROUNDING, columns_with, finite_off_diagonal
from .._result.result import Result


def read_start(start: Any, nodes: Nodes, *, signed: bool) -> Start:
    """Check a result, array, data frame or sparse matrix, and put it in the order of `nodes`."""
    if not isinstance(start, Result):
        return Start(edges=_as_graph(read_aligned(start, nodes, "start"), nodes, signed))
    check_shape(2 * (len(start.nodes),), nodes, "start")
    order = find_order(start.nodes, nodes, "start")
    return Start(
        edges=_as_graph(start.to_sparse()[order][:, order], nodes, signed),
        make_precision=lambda: start.precision[np.ix_(order, order)],
        node_scales=None if start.node_scales is None else start.node_scales[order],
    )


def _as_graph(weights: Any, nodes: Nodes, signed: bool) -> Edges:
    """Check and normalise a sparse array of weights, which is overwritten."""
    weights = finite_off_diagonal(weights, nodes, "start")
    if not signed:
        refuse_columns(
            nodes,
            columns_with(weights, weights.data < 0),
            "start has negative weights",
            "This fit allows none. To start from a precision matrix such as graphical lasso's, "
            "pass its absolute values.",
        )
    weights.data /= np.abs(weights.data).max(initial=0)
    gaps = weights - weights.T
    refuse_columns(
        nodes,
        columns_with(gaps, np.abs(gaps.data) > ROUNDING),
        "start is not symmetric",
        "The graph is undirected: pass start + start.T.",
    )
    graph = weights + weights.T
    graph.data /= np.abs(graph.data).max(initial=0)
    return Edges.of_matrix(graph)
