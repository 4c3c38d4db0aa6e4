"""The paper's four random graphs. Each draw is a symmetric boolean matrix, perhaps unconnected."""

import math
from collections.abc import Callable
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._common.arrays import Array
from .._common.options import one_of, whole

Seed: TypeAlias = int | np.random.Generator | None
_Links: TypeAlias = NDArray[np.bool_]

# The paper's settings.
_EDGE_PROBABILITY = 0.1
_RING_REACH, _REWIRING = 2, 0.15
_BLOCKS, _WITHIN_BLOCKS, _BETWEEN_BLOCKS = 4, 0.8, 0.05
_ATTACHMENTS = 2
# The mean degree of the paper's largest ER graphs. Larger ones keep it, to stay sparse.
_MEAN_DEGREE = 8


def make_graph(kind: Literal["er", "sw", "sbm", "ba"], n_nodes: int, *, seed: Seed = None) -> Array:
    """Draw a connected random graph, with the paper's settings.

    Parameters
    ----------
    kind : {"er", "sw", "sbm", "ba"}
        The model of the graph:

        - "er": Erdős-Rényi with edge probability 0.1. Above 80 nodes the mean degree is held
          at 8, or at ``log(n_nodes)`` if that is more.
        - "sw": a small world of mean degree 4, with rewiring probability 0.15.
        - "sbm": 4 blocks of consecutive nodes (fewer below 8 nodes), with edge probability 0.8
          within blocks and 0.05 between them.
        - "ba": Barabási-Albert, with 2 edges for each new node.
    n_nodes : int
        The number of nodes, at least 2.
    seed : int or numpy.random.Generator, optional
        Makes the draw repeatable.

    Returns
    -------
    ndarray of shape (n_nodes, n_nodes)
        The adjacency matrix, of zeros and ones.
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    draw = _GRAPHS[one_of("kind", kind, choices=tuple(_GRAPHS))]
    n_nodes = whole("n_nodes", n_nodes, least=2)
    rng = np.random.default_rng(seed)
    while True:
        links = draw(n_nodes, rng)
        if connected_components(csr_array(links))[0] == 1:
            return links.astype(np.float64)


def _independent_links(
    n_nodes: int, probability: float | NDArray[np.float32], rng: np.random.Generator
) -> _Links:
    upper = np.triu(rng.random((n_nodes, n_nodes), dtype=np.float32) < probability, 1)
    return upper | upper.T


def _erdos_renyi(n_nodes: int, rng: np.random.Generator) -> _Links:
    degree = max(_MEAN_DEGREE, math.log(n_nodes))  # Below log N, draws are seldom connected.
    return _independent_links(n_nodes, min(_EDGE_PROBABILITY, degree / n_nodes), rng)


def _block_model(n_nodes: int, rng: np.random.Generator) -> _Links:
    block = np.arange(n_nodes) * min(_BLOCKS, max(n_nodes // 2, 1)) // n_nodes
    within, between = np.float32(_WITHIN_BLOCKS), np.float32(_BETWEEN_BLOCKS)
    return _independent_links(n_nodes, np.where(block[:, None] == block, within, between), rng)


def _small_world(n_nodes: int, rng: np.random.Generator) -> _Links:
    links = np.eye(n_nodes, dtype=bool)  # With the diagonal set, no node is free to pick itself.
    ring = [
        (node, (node + step) % n_nodes)
        for step in range(1, _RING_REACH + 1)
        for node in range(n_nodes)
    ]
    for node, neighbour in ring:
        links[node, neighbour] = links[neighbour, node] = True
    for node, neighbour in ring:
        if rng.random() < _REWIRING and not links[node].all():
            target = rng.choice(np.flatnonzero(~links[node]))
            links[node, neighbour] = links[neighbour, node] = False
            links[node, target] = links[target, node] = True
    np.fill_diagonal(links, False)
    return links


def _barabasi_albert(n_nodes: int, rng: np.random.Generator) -> _Links:
    links = np.zeros((n_nodes, n_nodes), dtype=bool)
    ends: list[int] = []  # Each node once for each of its edges, so a uniform draw favours hubs.
    for node in range(1, n_nodes):
        targets = {0} if node <= _ATTACHMENTS else set()  # It grows from a star.
        while node > _ATTACHMENTS and len(targets) < _ATTACHMENTS:
            targets.add(ends[rng.integers(len(ends))])
        for target in sorted(targets):
            links[node, target] = links[target, node] = True
            ends += [node, target]
    return links


_GRAPHS: dict[str, Callable[[int, np.random.Generator], _Links]] = {
    "er": _erdos_renyi,
    "sw": _small_world,
    "sbm": _block_model,
    "ba": _barabasi_albert,
}
