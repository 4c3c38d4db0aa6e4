"""The arguments that give a value for each node, in order or by name."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common.arrays import Array, Nodes
from .._common.messages import name_columns


def _by_node(values: Any, nodes: Nodes, name: str) -> list[Any]:
    """List one value for each node, matching by name where both sides have names."""
    if hasattr(values, "iloc"):
        index, values = values.index.tolist(), values.to_numpy().tolist()
        unnamed = list(range(len(nodes)))
        if set(nodes) <= set(index) or unnamed not in (index, list(nodes)):
            values = dict(zip(index, values, strict=True))
    elif hasattr(values, "to_numpy"):
        values = values.to_numpy()
    if isinstance(values, Mapping):
        if any(absent := [node not in values for node in nodes]):
            raise ValueError(f"{name} lacks the {name_columns(nodes, absent)}. Give every node.")
        return [values[node] for node in nodes]
    if isinstance(values, str) or not hasattr(values, "__len__") or len(values) != len(nodes):
        raise ValueError(f"{name} must have one entry for each of the {len(nodes)} nodes.")
    return list(values)


def read_groups(groups: Any, nodes: Nodes) -> tuple[list[str], NDArray[np.intp] | None]:
    """Return the groups' names, sorted if they can be, and each node's group number."""
    if groups is None:
        return [], None
    labels = _by_node(groups, nodes, "groups")
    distinct = {str(label): label for label in labels}
    names = list(distinct)
    with suppress(TypeError):
        names = sorted(names, key=distinct.__getitem__)
    return names, np.array([names.index(str(label)) for label in labels])


def read_coordinates(coordinates: Any, nodes: Nodes) -> Array:
    """Return a row of x and y for each node."""
    rows = _by_node(coordinates, nodes, "coordinates")
    complaint = "coordinates must give two finite numbers, x and y, for each node."
    try:
        points = np.array(rows, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(complaint) from error
    if points.shape != (len(nodes), 2) or not np.isfinite(points).all():
        raise ValueError(complaint)
    return points
