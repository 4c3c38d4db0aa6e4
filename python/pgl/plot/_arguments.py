"""Reading the arguments: a result's edges, and a value for each node, in order or by name."""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common.arrays import Array, Nodes
from .._common.edges import Edges
from .._input.alignment import by_node
from .._result.result import Result


def expect(given: object, kind: type, source: str) -> None:
    """Refuse anything but an object of the kind that the function `source` returns."""
    if not isinstance(given, kind):
        raise TypeError(f"Pass the {kind.__name__} from {source}, not {type(given).__name__}.")


def ends_of(pairs: Sequence[Sequence[Hashable]], nodes: Nodes) -> NDArray[np.intp]:
    """Give the positions of each pair's two nodes, with a row for each pair."""
    place = {node: at for at, node in enumerate(nodes)}
    return np.array([(place[a], place[b]) for a, b, *_ in pairs], dtype=np.intp).reshape(-1, 2)


def edges_of(result: Result, nodes: Nodes, partial_correlations: bool = False) -> Edges:
    """Give a result's edges among `nodes`, with their weights or their partial correlations."""
    edges = result.edges()
    values = [weight for *_, weight in edges]
    if partial_correlations:
        values = result.to_pandas(details=True)["partial_correlation"]
    sources, targets = ends_of(edges, nodes).T
    return Edges.between(len(nodes), sources, targets, values)


def _by_node(values: Any, nodes: Nodes, name: str) -> list[Any]:
    """List one value for each node, matching by name where both sides have names."""
    if hasattr(values := by_node(values, nodes, name), "to_numpy"):
        values = values.to_numpy().tolist()
    if isinstance(values, str) or not hasattr(values, "__len__") or len(values) != len(nodes):
        raise ValueError(f"{name} must have one entry for each of the {len(nodes)} nodes.")
    return list(values)


def read_groups(groups: Any, nodes: Nodes) -> tuple[list[str], NDArray[np.intp]]:
    """Return the groups' names, sorted if they can be, and each node's group number."""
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


def read_coordinates(coordinates: Any, nodes: Nodes) -> Array:
    """Return a row of x and y for each node."""
    rows = _by_node(coordinates, nodes, "coordinates")
    with suppress(TypeError, ValueError):
        points = np.array(rows, dtype=np.float64)
        if points.shape == (len(nodes), 2) and np.isfinite(points).all():
            return points
    raise ValueError("coordinates must give two finite numbers, x and y, for each node.")
