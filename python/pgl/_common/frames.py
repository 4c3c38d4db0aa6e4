"""Tables of edges, for pandas."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

from .arrays import Array, Nodes
from .extras import require


def frame_of(
    pairs: Sequence[tuple[Hashable, Hashable]], nodes: Nodes, columns: Mapping[str, Array]
) -> Any:
    """Make a frame with the columns "source" and "target", and then these."""
    table = require("pandas", "to_pandas").DataFrame(
        pairs, columns=["source", "target"], dtype=object
    )
    # Among mixed names, inference would turn the node 1 into 1.0.
    table = table.infer_objects() if len(set(map(type, nodes))) == 1 else table
    return table.assign(**columns)
