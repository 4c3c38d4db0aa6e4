"""The next most likely pairs after the edges."""

import numpy as np

from .._common.edges import Edges
from .fields import Fields

_PAIRS_PER_NODE = 5


def runners_up(result: Fields) -> Edges:
    """Return the pairs that the default solver stored, or else derive them from the model."""
    if result._runners_up is not None:
        return result._runners_up
    if (precision := result._precision) is not None:
        roots = np.sqrt(precision.diagonal())
        others = Edges.of_matrix(precision / np.outer(roots, roots))
    else:
        others = result._graph if result._affinities is None else result._affinities
    return _behind(result._graph, others)


def rescored(result: Fields, pairs: Edges) -> Edges:
    """Order pairs that have no scores, and any others that have an affinity, by the affinities."""
    known = result._affinities or result._graph
    rest = np.setdiff1d(pairs.keys, known.keys)
    keys, sizes = np.r_[known.keys, rest], np.r_[known.weights, np.zeros(len(rest))]
    return _behind(result._graph, Edges.of_keys(pairs.n_nodes, keys, sizes))


def _behind(graph: Edges, others: Edges) -> Edges:
    """Keep the strongest pairs that are no edges, with scores under the weakest edge's."""
    n_nodes = graph.n_nodes
    order = others.strongest_first()
    kept = order[~np.isin(others.keys[order], graph.keys)][: _PAIRS_PER_NODE * n_nodes]
    sizes = np.abs(others.weights[kept])
    scores = sizes * np.abs(graph.weights).min(initial=1) / (2 * sizes.max(initial=1))
    return Edges.between(n_nodes, others.sources[kept], others.targets[kept], scores)
