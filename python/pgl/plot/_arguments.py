"""The arguments that give a value for each node, in order or by name."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common.arrays import Array, Nodes
from .._common.edges import Edges
from .._input.alignment import by_node
from .._result.result import Result
from ..analysis._nodes import clusters_of
from ._layout import places
from ._style import MOST_NAMES


def _by_node(values: Any, nodes: Nodes, name: str) -> list[Any]:
    """List one value for each node, matching by name where both sides have names."""
    if hasattr(values := by_node(values, nodes, name), "to_numpy"):
        values = values.to_numpy().tolist()
    if isinstance(values, str) or not hasattr(values, "__len__") or len(values) != len(nodes):
        raise ValueError(f"{name} must have one entry for each of the {len(nodes)} nodes.")
    return list(values)


def read_groups(groups: Any, nodes: Nodes) -> tuple[list[str], NDArray[np.intp] | None]:
    """Return the groups' names, sorted if they can be, and each node's group number."""
    if groups is None:
        return [], None
    if len(getattr(groups, "shape", ())) > 1 and groups.shape[1] > 1:
        raise ValueError(
            f"groups must have one label for each node, but it has {groups.shape[1]} columns. Pass "
            'one column, indexed by node, as in table.set_index("node")["group"].'
        )
    labels = _by_node(groups, nodes, "groups")
    distinct = {str(label): label for label in labels}
    names = list(distinct)
    with suppress(TypeError):
        names = sorted(names, key=distinct.__getitem__)
    place = {name: code for code, name in enumerate(names)}
    return names, np.array([place[str(label)] for label in labels])


def groups_or_clusters(
    groups: Any, result: Result, shown: Edges | None = None
) -> tuple[list[str], NDArray[np.intp] | None]:
    """The same, but a large graph without groups gets its clusters.

    A node without edges in the graph that is `shown`, by default the result's, then gets -1.
    """
    if groups is not None or len(result.nodes) <= MOST_NAMES or not len(result._graph):
        return read_groups(groups, result.nodes)
    clusters = clusters_of(result if shown is None else replace(result, _graph=shown))
    return [str(number) for number in range(clusters.max() + 1)], clusters


def points_of(
    graph: Edges, coordinates: Any, nodes: Nodes, groups: NDArray[np.intp] | None
) -> Array:
    """Return a row of x and y for each node: those that are given, or else a layout."""
    if coordinates is None:
        return places(graph, groups)
    rows = _by_node(coordinates, nodes, "coordinates")
    complaint = "coordinates must give two finite numbers, x and y, for each node."
    try:
        points = np.array(rows, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(complaint) from error
    if points.shape != (len(nodes), 2) or not np.isfinite(points).all():
        raise ValueError(complaint)
    return points
