"""The next most likely pairs after the edges."""

import numpy as np

from .._common.edges import Edges
from .fields import Fields

_PAIRS_PER_NODE = 5


def runners_up(result: Fields) -> Edges:
    """Return the pairs that the default solver stored, or else derive them from the model."""
    if result._runners_up is not None:
        return result._runners_up
    graph, n_nodes = result._graph, len(result.nodes)
    if (precision := result._precision) is not None:
        roots = np.sqrt(precision.diagonal())
        others = Edges.of_matrix(precision / np.outer(roots, roots))
    else:
        others = graph if result._affinities is None else result._affinities
    order = others.strongest_first()
    kept = order[~np.isin(others.keys[order], graph.keys)][: _PAIRS_PER_NODE * n_nodes]
    sizes = np.abs(others.weights[kept])
    scores = sizes * np.abs(graph.weights).min(initial=1) / (2 * sizes.max(initial=1))
    return Edges.between(n_nodes, others.sources[kept], others.targets[kept], scores)
