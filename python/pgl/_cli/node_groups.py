"""The file of `--node-groups`: a node's name and its group on each line."""

import io
from pathlib import Path

from .._common.arrays import Nodes
from .._common.messages import harmless, name_columns
from .._reading.request import Notes, Request
from .._reading.text import Text
from .inputs import tell

_NO_GROUP = "no group"


def read_node_groups(path: str) -> dict[str, str]:
    """Read the first two columns. A header does no harm, since it names no node."""
    data = io.BytesIO(Path(path).read_bytes())  # It may be a pipe.
    try:
        rows = [row.cells for row in Text(data, Request(), Notes(), separators="\t;,")]
    except ValueError as error:
        raise ValueError(f"{path} cannot be read as text. Save the groups as CSV.") from error
    pairs = [(harmless(row[0]), harmless(row[1])) for row in rows if len(row) > 1]
    groups = {name: group for name, group in pairs if name and group}
    if not groups:
        raise ValueError(f"{path} must have two columns: a node's name, and its group.")
    for name, group in pairs[1:]:
        if name and group and group != groups[name]:
            raise ValueError(f"{path} puts {name!r} in both {group!r} and {groups[name]!r}.")
    return groups


def groups_of(nodes: Nodes, groups: dict[str, str], path: str) -> list[str]:
    """List each node's group. The fit is done by now, so an absent one is only warned of."""
    if any(absent := [str(node) not in groups for node in nodes]):
        tell("warning", f"{path} has no group for the {name_columns(nodes, absent)}.")
    return [groups.get(str(node), _NO_GROUP) for node in nodes]
