"""The error of the weights, and the F1 score of the edges."""

from typing import Any

from numpy.typing import ArrayLike

from .._input.checks import as_square, read_graph


def nme(truth: ArrayLike, estimate: ArrayLike) -> float:
    """Compute the paper's normalised mean error, ``|truth - estimate|^2 / |truth|^2``.

    The norm is the Frobenius norm. Data cannot tell a graph's scale, so both graphs are first
    scaled to a largest absolute weight of 1.

    Parameters
    ----------
    truth, estimate : array-like or sparse matrix of shape (n_nodes, n_nodes)
        Adjacency matrices. Nodes are matched by name if both have names, and otherwise by position.
        Diagonals are ignored.

    Returns
    -------
    float
        0 for a perfect estimate and 1 for an empty one. A poor estimate can score above 1.

    Examples
    --------
    >>> nme([[0, 1], [1, 0]], [[0, 5], [5, 0]])
    0.0
    """
    true, found = _read_pair(truth, estimate)
    if not true.nnz:
        raise ValueError("truth has no edges, so an error relative to it is undefined. Use f1.")
    true, found = (graph / (abs(graph).max() or 1.0) for graph in (true, found))
    return float(((true - found) ** 2).sum() / (true**2).sum())


def f1(truth: ArrayLike, estimate: ArrayLike) -> float:
    """Compute the F1 score of the edges. There is no threshold: any non-zero weight is an edge.

    The parameters are those of :func:`nme`.

    Returns
    -------
    float
        From 0, for no edge in common, to 1, for the same edges (or none in either).

    Examples
    --------
    >>> path = [[0, 1, 0], [1, 0, 1], [0, 1, 0]]
    >>> triangle = [[0, 1, 1], [1, 0, 1], [1, 1, 0]]
    >>> f1(path, triangle)
    0.8
    """
    true, found = (graph != 0 for graph in _read_pair(truth, estimate))
    total = true.sum() + found.sum()
    return float(2 * (true * found).sum() / total) if total else 1.0


def _read_pair(truth: ArrayLike, estimate: ArrayLike) -> tuple[Any, Any]:
    table = as_square(truth, "truth")
    return read_graph(table, "truth"), read_graph(estimate, "estimate", table.nodes)
