"""From the `forbidden` and `required` options to `Problem.prior`."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .._common.arrays import Indices, Nodes
from .._common.edges import Edges
from .._common.messages import name_pairs, name_some, refuse_columns
from .._common.problem import Prior
from .alignment import read_aligned
from .checks import columns_with
from .table import in_memory, is_frame, is_sparse

_FORMS = "Pass a list of pairs of nodes, such as [('a', 'b')], or a square boolean mask."


def read_prior(forbidden: Any, required: Any, nodes: Nodes) -> Prior | None:
    """Check both options. None if they hold no pair."""
    if forbidden is None and required is None:
        return None
    barred, wanted = _read(forbidden, nodes, "forbidden"), _read(required, nodes, "required")
    if len(both := np.intersect1d(barred.keys, wanted.keys, assume_unique=True)):
        raise ValueError(
            f"forbidden and required both hold {name_pairs(nodes, *divmod(both, len(nodes)))}. "
            "Keep each pair in only one of them."
        )
    return Prior(barred, wanted) if len(barred) or len(wanted) else None


def edge_count_range(prior: Prior | None, n_nodes: int) -> tuple[int, int]:
    """Return the fewest and the most edges that a graph can have."""
    n_pairs = n_nodes * (n_nodes - 1) // 2
    return (0, n_pairs) if prior is None else (len(prior.required), n_pairs - len(prior.forbidden))


def check_edge_count(n_edges: int, prior: Prior | None, n_nodes: int) -> None:
    """Refuse a number of edges that no graph can have."""
    fewest, most = edge_count_range(prior, n_nodes)
    if n_edges < fewest:
        raise ValueError(
            f"n_edges is {n_edges}, but required holds {fewest}. n_edges includes the required "
            f"edges, so raise it to at least {fewest}."
        )
    if n_edges > most:
        barred = ", less the forbidden pairs," if prior and len(prior.forbidden) else ""
        raise ValueError(f"n_edges is {n_edges}, but {n_nodes} nodes{barred} allow at most {most}.")


def _read(given: Any, nodes: Nodes, name: str) -> Edges:
    if given is None:
        return _from_pairs((), nodes, name)
    if is_sparse(given := in_memory(given)):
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


def _from_mask(given: Any, nodes: Nodes, name: str) -> Edges:
    mask = read_aligned(given, nodes, name)
    refuse_columns(
        nodes,
        columns_with(mask, mask.data != 1),
        f"{name} has values other than True and False",
        f"To mark the edges of a weighted graph, pass {name} != 0.",
    )
    if name == "required":  # A mask such as ~allowed rightly forbids self-loops.
        refuse_columns(
            nodes,
            mask.diagonal(),
            "required asks for a self-loop, which the graph cannot have,",
            "Clear the mask's diagonal.",
        )
    upper, lower = Edges.of_matrix(mask), Edges.of_matrix(mask.T.tocsr())
    if len(upper) and len(lower):
        lone = np.setxor1d(upper.keys, lower.keys, assume_unique=True)
        refuse_columns(
            nodes,
            np.isin(np.arange(len(nodes)), divmod(lone, len(nodes))),
            f"{name} is not symmetric",
            "The graph is undirected: fill both triangles alike, or only one.",
        )
    return upper if len(upper) else lower


def _from_pairs(pairs: Iterable[Any], nodes: Nodes, name: str) -> Edges:
    position = {node: column for column, node in enumerate(nodes)}
    found = []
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
            found.append(columns)
    if unknown:
        raise ValueError(
            f"{name} has unknown nodes: {name_some(list(unknown))}. Use the data's column names, "
            f"which are {name_some([repr(node) for node in nodes])}."
        )
    places: Indices = np.sort(np.array(found, dtype=np.int64).reshape(-1, 2))
    return Edges.of_keys(len(nodes), np.unique(places[:, 0] * len(nodes) + places[:, 1]))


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
