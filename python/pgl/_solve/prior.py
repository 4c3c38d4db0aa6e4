"""The options that are checked against the nodes: what is known of the graph, and its size."""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from .._common.arrays import Indices, Nodes
from .._common.edges import Edges
from .._common.messages import name_pairs, name_some, refuse_columns
from .._common.options import Options
from .._input.alignment import find_order
from .._input.checks import ROUNDING, columns_with, read_graph, read_sparse
from .._input.problem import Problem, Start
from .._input.table import as_table, in_memory, is_frame, is_sparse
from .._result.result import Result

_FORMS = "Pass a list of pairs of nodes, such as [('a', 'b')], or a square boolean mask."


def read_knowledge(problem: Problem, options: Options) -> Start | None:
    """Take `start` out of the options, and turn `forbidden` and `required` into `Edges`.

    All three then hold only the columns that are fitted.
    """
    constants, size = problem.constants, len(problem.nodes)
    nodes = constants.nodes if constants else problem.nodes
    if (n_factors := options.get("n_factors", 0)) >= size:
        raise ValueError(f"n_factors is {n_factors}, but {size} nodes allow at most {size - 1}.")
    if "forbidden" in options or "required" in options:
        barred, wanted = read_prior(options.get("forbidden"), options.get("required"), nodes)
        for name, edges in ("forbidden", barred), ("required", wanted):
            options[name] = edges.among(constants.varying) if constants else edges
        if len(options["required"]) < len(wanted):
            raise ValueError("required holds an edge of a constant column, which can have none.")
    if "n_edges" in options:
        check_edge_count(options["n_edges"], options, size)
    start: Start | None = options.pop("start", None)
    if not (start is None or isinstance(start, Start)):
        is_signed = options.get("signed", options.get("shift") != "laplacian")
        start = read_start(start, nodes, signed=is_signed)
    return _among(start, constants.varying) if start and constants else start


def check_edge_count(n_edges: int, options: Options, n_nodes: int) -> None:
    """Refuse a number of edges that no graph can have."""
    fewest, n_barred = (len(options.get(name, ())) for name in ("required", "forbidden"))
    if n_edges < fewest:
        raise ValueError(
            f"n_edges is {n_edges}, but required holds {fewest}. n_edges includes the required "
            f"edges, so raise it to at least {fewest}."
        )
    if n_edges > (most := n_nodes * (n_nodes - 1) // 2 - n_barred):
        barred = ", less the forbidden pairs," if n_barred else ""
        raise ValueError(f"n_edges is {n_edges}, but {n_nodes} nodes{barred} allow at most {most}.")


def read_start(start: Any, nodes: Nodes, *, signed: bool) -> Start:
    """Check a result, array, data frame or sparse matrix, and put it in the order of `nodes`."""
    if isinstance(start, Result):
        order = find_order(start.nodes, nodes, "start")
        table = replace(as_table(start.to_sparse(), "start"), nodes=start.nodes, row_names=())
        return Start(
            edges=read_start(table, nodes, signed=signed).edges,
            make_precision=lambda: start.precision[np.ix_(order, order)],
            node_scales=None if start.node_scales is None else start.node_scales[order],
        )
    weights = read_graph(start, "start", nodes)
    refuse_columns(
        nodes,
        columns_with(weights, (weights.data < 0) & (not signed)),
        "start has negative weights",
        "This fit allows none. To start from a precision matrix such as graphical lasso's, "
        "pass its absolute values.",
    )
    weights.data /= np.abs(weights.data).max(initial=0)
    gaps, graph = weights - weights.T, weights + weights.T
    is_lopsided = columns_with(gaps, np.abs(gaps.data) > ROUNDING)
    refuse_columns(nodes, is_lopsided, "start is not symmetric", "Pass start + start.T.")
    graph.data /= np.abs(graph.data).max(initial=0)
    return Start(edges=Edges.of_matrix(graph))


def _among(start: Start, kept: Indices) -> Start:
    precision = start.make_precision
    return replace(
        start,
        edges=start.edges.among(kept),
        make_precision=precision and (lambda: precision()[np.ix_(kept, kept)]),
        node_scales=None if start.node_scales is None else start.node_scales[kept],
    )


def read_prior(forbidden: Any, required: Any, nodes: Nodes) -> tuple[Edges, Edges]:
    """Return the pairs that must not be edges, and those that must."""
    barred, wanted = _read(forbidden, nodes, "forbidden"), _read(required, nodes, "required")
    if len(both := np.intersect1d(barred.keys, wanted.keys, assume_unique=True)):
        raise ValueError(
            f"forbidden and required both hold {name_pairs(nodes, *divmod(both, len(nodes)))}. "
            "Keep each pair in only one of them."
        )
    return barred, wanted


def _read(given: Any, nodes: Nodes, name: str) -> Edges:
    if is_sparse(given := in_memory(() if given is None else given)):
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
    mask = read_sparse(given, name, nodes)
    cause = f"{name} has values other than True and False"
    remedy = f"To mark the edges of a weighted graph, pass {name} != 0."
    refuse_columns(nodes, columns_with(mask, mask.data != 1), cause, remedy)
    if name == "required":  # A mask such as ~allowed rightly forbids self-loops.
        refuse_columns(nodes, mask.diagonal(), "required has a self-loop", "Clear its diagonal.")
    upper, lower = Edges.of_matrix(mask), Edges.of_matrix(mask.T.tocsr())
    if len(upper) and len(lower):
        remedy = "The graph is undirected: fill both triangles alike, or only one."
        refuse_columns(nodes, (mask != mask.T).sum(axis=0), f"{name} is not symmetric", remedy)
    return upper if len(upper) else lower


def _from_pairs(pairs: Iterable[Any], nodes: Nodes, name: str) -> Edges:
    position = {node: place for place, node in enumerate(nodes)}
    ends = [end for pair in pairs for end in _ends(pair, name)]
    unknown = [repr(own) for own in ends if not (isinstance(own, Hashable) and own in position)]
    if unknown:
        raise ValueError(
            f"{name} has unknown nodes: {name_some([*dict.fromkeys(unknown)])}. Use the data's "
            f"column names, which are {name_some([repr(node) for node in nodes])}."
        )
    ones, others = np.sort(np.array([position[end] for end in ends], np.int64).reshape(-1, 2)).T
    is_loop = np.bincount(ones[ones == others])
    refuse_columns(nodes, is_loop, f"{name} has a self-loop", "An edge joins two nodes.")
    return Edges.of_keys(len(nodes), np.unique(ones * len(nodes) + others))


def _ends(pair: Any, name: str) -> tuple[Any, ...]:
    """Take a pair, or a (source, target, weight) from `Result.edges`."""
    entries = tuple(pair) if _is_collection(pair) else ()
    if len(entries) == 2 or (len(entries) == 3 and isinstance(entries[2], float)):
        return entries[:2]
    raise TypeError(f"{name} holds {pair!r}, which is not a pair. {_FORMS}")
