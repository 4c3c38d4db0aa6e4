"""From the `forbidden` and `required` options to `Problem.prior`."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._common.messages import name_pairs, name_some, refuse_columns
from .._common.problem import Nodes
from .alignment import read_aligned
from .table import is_frame, is_sparse

_Mask: TypeAlias = NDArray[np.bool_]

_FORMS = "Pass a list of pairs of nodes, such as [('a', 'b')], or a square boolean mask."


def read_prior(forbidden: Any, required: Any, nodes: Nodes) -> NDArray[np.int8] | None:
    """Return a symmetric matrix: -1 forbids an edge and 1 requires it. None if it is all zero."""
    if forbidden is None and required is None:
        return None
    barred, wanted = _read(forbidden, nodes, "forbidden"), _read(required, nodes, "required")
    refuse_columns(
        nodes,
        wanted.diagonal(),
        "required asks for a self-loop, which the graph cannot have,",
        "Clear the mask's diagonal.",
    )
    np.fill_diagonal(barred, False)  # A mask such as ~allowed rightly forbids self-loops.
    if (both := barred & wanted).any():
        raise ValueError(
            f"forbidden and required both hold {name_pairs(nodes, both)}. "
            "Keep each pair in only one of them."
        )
    prior = wanted.astype(np.int8) - barred
    return prior if prior.any() else None


def edge_count_range(prior: NDArray[np.int8] | None, n_nodes: int) -> tuple[int, int]:
    """Return the fewest and the most edges that a graph can have."""
    n_pairs = n_nodes * (n_nodes - 1) // 2
    if prior is None:
        return 0, n_pairs
    return int((prior > 0).sum()) // 2, n_pairs - int((prior < 0).sum()) // 2


def check_edge_count(n_edges: int, prior: NDArray[np.int8] | None, n_nodes: int) -> None:
    """Refuse a number of edges that no graph can have."""
    fewest, most = edge_count_range(prior, n_nodes)
    if n_edges < fewest:
        raise ValueError(
            f"n_edges is {n_edges}, but required holds {fewest}. The count includes those."
        )
    if n_edges > most:
        barred = "" if prior is None or prior.min() == 0 else ", less the forbidden pairs,"
        raise ValueError(f"n_edges is {n_edges}, but {n_nodes} nodes{barred} allow at most {most}.")


def _read(given: Any, nodes: Nodes, name: str) -> _Mask:
    if given is None:
        return np.zeros((len(nodes), len(nodes)), dtype=bool)
    if is_sparse(given):
        return _from_mask(given, nodes, name)
    if not _is_collection(given) or (isinstance(given, dict) and given):
        raise TypeError(f"{name} cannot be {type(given).__name__}. {_FORMS}")
    items = given.to_numpy() if is_frame(given) else given
    items = items if isinstance(items, np.ndarray) else list(items)
    if _is_mask(items, len(nodes)):
        return _from_mask(given if is_frame(given) else items, nodes, name)
    return _from_pairs(items.tolist() if isinstance(items, np.ndarray) else items, nodes, name)


def _is_collection(value: object) -> bool:
    scalar = isinstance(value, str | bytes) or getattr(value, "ndim", 1) == 0
    return isinstance(value, Iterable) and not scalar


def _is_mask(items: Any, n_nodes: int) -> bool:
    """Tell a mask from pairs, and from the triples of `Result.edges`."""
    if not (len(items) and all(isinstance(row, list | tuple | np.ndarray) for row in items)):
        return False
    first = items[0]
    if len(first) > 3 or (len(first) and isinstance(first[0], bool | np.bool_)):
        return True
    # With two or three nodes, a list of edges can be square too.
    square = len(items) == len(first) == n_nodes and not isinstance(first, tuple)
    return square and all(value in (0, 1) for row in items for value in row)


def _from_mask(given: Any, nodes: Nodes, name: str) -> _Mask:
    values = read_aligned(given, nodes, name)
    mask: _Mask = values == 1
    refuse_columns(
        nodes,
        (~mask & (values != 0)).any(axis=0),
        f"{name} has values other than True and False",
        f"To mark the edges of a weighted graph, pass {name} != 0.",
    )
    if np.triu(mask, 1).any() and np.tril(mask, -1).any():
        refuse_columns(
            nodes,
            (mask != mask.T).any(axis=0),
            f"{name} is not symmetric",
            "The graph is undirected: fill both triangles alike, or only one.",
        )
    return mask | mask.T


def _from_pairs(pairs: Iterable[Any], nodes: Nodes, name: str) -> _Mask:
    position = {node: column for column, node in enumerate(nodes)}
    mask = np.zeros((len(nodes), len(nodes)), dtype=bool)
    unknown: dict[str, None] = {}
    for pair in pairs:
        ends = _ends(pair, name)
        columns = [_find(end, position) for end in ends]
        if None in columns:
            unknown |= {repr(end): None for end in ends if _find(end, position) is None}
        elif columns[0] == columns[1]:
            raise ValueError(
                f"{name} holds the self-loop {ends!r}. An edge joins two nodes: leave it out."
            )
        else:
            mask[columns[0], columns[1]] = mask[columns[1], columns[0]] = True
    if unknown:
        raise ValueError(
            f"{name} has unknown nodes: {name_some(list(unknown))}. Use the data's column names, "
            f"which are {name_some([repr(node) for node in nodes])}."
        )
    return mask


def _ends(pair: Any, name: str) -> tuple[Any, ...]:
    """Take a pair, or a (source, target, weight) from `Result.edges`."""
    entries = tuple(pair) if _is_collection(pair) else ()
    if len(entries) == 2 or (len(entries) == 3 and isinstance(entries[2], float)):
        return entries[:2]
    raise TypeError(f"{name} holds {pair!r}, which is not a pair. {_FORMS}")


def _find(node: Any, position: Mapping[Any, int]) -> int | None:
    try:
        return position.get(node)
    except TypeError:  # What cannot be hashed is no name.
        return None
