"""A table of the nodes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._common.arrays import Array, Nodes
from .._common.edges import Edges
from .._common.frames import frame_of
from .._common.monitor import monitoring
from .._common.scalars import flag
from .._groups.permutations import numbered
from .._result.result import Result
from ._spectral import spectral_clustering


def node_table(result: Result, n_clusters: int | None = None, *, centrality: bool = False) -> Any:
    """Make a table of each node's degree, strength and cluster.

    Parameters
    ----------
    result : Result
        The fit to describe.
    n_clusters : int, optional
        See :func:`spectral_clustering`.
    centrality : bool, default False
        Add the columns "expected_influence" (the sum of a node's signed weights), "closeness" and
        "betweenness". The last two take ``1 / abs(weight)`` as an edge's length, and are scaled as
        in NetworkX. Their time grows with the number of nodes times the number of edges.

    Returns
    -------
    pandas.DataFrame
        One row for each node, in order. The columns are "node", "degree", "strength" (the sum of
        the node's absolute weights) and "cluster", which is -1 for a node without edges.
    """
    if not isinstance(result, Result):
        raise TypeError(f"Pass the Result of a fit, not {type(result).__name__}.")
    columns = node_columns(result, n_clusters, centrality=flag("centrality", centrality))
    return frame_of_nodes(result.nodes, columns)


def frame_of_nodes(nodes: Nodes, columns: dict[str, NDArray[Any]]) -> Any:
    """Make a frame with the column "node", and then these."""
    return frame_of([(node,) for node in nodes], nodes, columns, ("node",))


def node_columns(
    result: Result, n_clusters: int | None = None, *, centrality: bool = False
) -> dict[str, NDArray[Any]]:
    """Compute all but the names."""
    graph = result._graph
    columns: dict[str, NDArray[Any]] = {
        "degree": _sums(graph, np.ones(len(graph))).astype(np.int64),
        "strength": strengths_of(graph),
        "cluster": np.full(graph.n_nodes, -1),
    }
    if (linked := columns["degree"] > 0).any():
        columns["cluster"][linked] = numbered(spectral_clustering(result, n_clusters)[linked])
    if centrality:
        columns["expected_influence"] = _sums(graph, graph.weights)
        with monitoring({}) as monitor:
            found = _core.screen.closeness_and_betweenness(graph.arrays, graph.n_nodes, monitor)
        columns["closeness"], columns["betweenness"] = found
    return columns


def strengths_of(graph: Edges) -> Array:
    """Sum the sizes of each node's weights."""
    return _sums(graph, np.abs(graph.weights))


def _sums(graph: Edges, values: Array) -> Array:
    ends = np.concatenate([graph.sources, graph.targets])
    return np.bincount(ends, np.tile(values, 2), graph.n_nodes).astype(np.float64)
