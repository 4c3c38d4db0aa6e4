"""Tables of edges and of nodes, for pandas."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

from .arrays import Nodes
from .extras import require


def frame_of(
    names: Sequence[tuple[Hashable, ...]],
    nodes: Nodes,
    columns: Mapping[str, Any],
    headings: tuple[str, ...] = ("source", "target"),
) -> Any:
    """Make a frame with some of the nodes' names in each row, and then these columns."""
    table = require("pandas", "to_pandas").DataFrame(names, columns=headings, dtype=object)
    # Among mixed names, inference would turn the node 1 into 1.0.
    table = table.infer_objects() if len(set(map(type, nodes))) == 1 else table
    return table.assign(**columns)
