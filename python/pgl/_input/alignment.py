"""Matching what the caller has labelled to the nodes, the rows or the tables.

Whatever has labels is matched by them, or is refused. Only what has none goes by position: an
array, a list, or labels that are 0, 1, 2, ... and do not match.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._common.arrays import Nodes
from .._common.messages import name_columns
from .._common.table import Table, is_numbered
from .table import in_memory


def find_order(names: Nodes, nodes: Nodes, name: str) -> list[int]:
    """Find each node among the names, or else among their spellings, as a file has them."""
    position: dict[Any, int] = {str(own): place for place, own in enumerate(names)}
    position |= {own: place for place, own in enumerate(names)}
    order = [position.get(node, position.get(str(node), -1)) for node in nodes]
    absent = np.less(order, 0)
    if not absent.any():
        if len(set(names)) < len(names):
            raise ValueError(f"{name} has a label more than once. Give each only once.")
        return order
    if len(names) == len(nodes) and (is_numbered(names) or (is_numbered(nodes) and absent.all())):
        return list(range(len(nodes)))
    raise ValueError(
        f"{name} lacks the data's {name_columns(nodes, absent)}. "
        "Use the same names, or pass a plain array to match by position."
    )


def order_of_columns(table: Table, nodes: Nodes, name: str) -> list[int]:
    """Find each node among as many columns."""
    return list(range(len(nodes))) if table.is_unnamed else find_order(table.nodes, nodes, name)


def by_node(given: Any, nodes: Nodes, name: str) -> Any:
    """Put a dict, or the rows of a labelled series or frame, in the order of the nodes."""
    given = in_memory(given)
    if isinstance(given, Mapping):
        if any(absent := [node not in given for node in nodes]):
            raise ValueError(f"{name} lacks the {name_columns(nodes, absent)}. Give every node.")
        return [given[node] for node in nodes]
    if hasattr(given, "iloc") and (len(given) == len(nodes) or not is_numbered(given.index)):
        return given.iloc[find_order(tuple(given.index), nodes, name)]
    return given


def refuse_other_rows(given: Any, other: Any, name: str, owner: str = "X") -> None:
    """Refuse something with an entry for each row, if its index is at odds with the `other` one."""
    if isinstance(given, Mapping):
        for part in given.values():
            refuse_other_rows(part, other, name, owner)
    elif other is not None and hasattr(given := in_memory(given), "iloc"):
        index = given.index
        if len(index) != len(other) or index.equals(other):
            return
        ones, others = set(index), set(other)
        if ones == others:
            fault = f"has the index of {owner} in another order"
        elif is_numbered(index) or (is_numbered(other) and ones.isdisjoint(others)):
            return
        else:
            fault = f"has other labels in its index than {owner} has"
        raise ValueError(
            f"{name} {fault}. Pass {name}.loc[{owner}.index], or {name}.to_numpy() to match by "
            "position."
        )
