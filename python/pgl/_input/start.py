"""From the `start` option to a checked `Start`."""

from typing import Any

import numpy as np

from .._common.messages import refuse_columns
from .._common.problem import Array, Nodes, Start
from .._result.result import Result
from .alignment import check_shape, find_order, read_aligned
from .checks import ROUNDING, require_finite


def read_start(start: Any, nodes: Nodes, *, signed: bool = False) -> Start:
    """Check a result, array, data frame or sparse matrix, and put it in the order of `nodes`."""
    if not isinstance(start, Result):
        return Start(adjacency=_as_graph(read_aligned(start, nodes, "start"), nodes, signed))
    check_shape(start.adjacency.shape, nodes, "start")
    order = find_order(start.nodes, nodes, "start")
    return Start(
        adjacency=_as_graph(start.adjacency[np.ix_(order, order)], nodes, signed),
        precision=start.precision[np.ix_(order, order)],
        node_scales=None if start.node_scales is None else start.node_scales[order],
    )


def _as_graph(weights: Array, nodes: Nodes, signed: bool) -> Array:
    """Check and normalise weights, which are overwritten."""
    np.fill_diagonal(weights, 0)
    require_finite(weights, nodes, "start")
    if not signed:
        refuse_columns(
            nodes,
            (weights < 0).any(axis=0),
            "start has negative weights",
            "Allow them with signed=True; or, to start from a precision matrix such as graphical "
            "lasso's, pass its absolute values.",
        )
    if not weights.any():
        return weights
    weights /= np.abs(weights).max()
    refuse_columns(
        nodes,
        (np.abs(weights - weights.T) > ROUNDING).any(axis=0),
        "start is not symmetric",
        "The graph is undirected: pass start + start.T.",
    )
    graph: Array = np.add(weights, weights.T, order="C")
    graph /= np.abs(graph).max()
    return graph
