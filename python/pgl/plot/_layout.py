"""Where nodes go in a picture: their places in the plane, and their order along an axis."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common.arrays import Array
from .._common.extras import require

# Kamada and Kawai's layout spaces nodes most evenly, but takes too long beyond this many.
_MOST_FOR_STRESS = 1000
# The weakest edge is drawn this many times as long as the strongest.
_LONGEST_EDGE = 4.0


def places(weights: Array) -> Array:
    """Lay out each connected part alone, and pack the parts in rows, largest first."""
    from scipy.sparse.csgraph import connected_components

    n_parts, labels = connected_components(weights != 0, directed=False)
    parts = sorted((np.flatnonzero(labels == k) for k in range(n_parts)), key=len, reverse=True)
    # Each part gets a square of one unit of area for each node, and a margin.
    sides = [np.sqrt(len(part) - 1) for part in parts]
    # A part with most of the nodes has a row to itself.
    width = sides[0] if 2 * len(parts[0]) > len(weights) else 1.2 * np.sqrt(len(weights))
    points = np.zeros((len(weights), 2))
    left = top = row_height = 0.0
    for part, side in zip(parts, sides, strict=True):
        shape = side * _lay_out(np.abs(weights[np.ix_(part, part)]))
        if left + side > width:
            left, top, row_height = 0.0, top + row_height, 0.0
        points[part] = (shape + np.array([left, top])) * [1, -1]
        left += side + 1
        row_height = max(row_height, shape[:, 1].max() + 1)
    return points


def _lay_out(weights: Array) -> Array:
    """Place a connected graph in the unit square, with its long axis level."""
    if len(weights) <= 2:
        return np.array([[0.0, 0.0], [1.0, 0.0]])[: len(weights)]
    from scipy.sparse.csgraph import shortest_path

    networkx = require("networkx", "Laying out a graph")
    lengths = np.where(weights > 0, _LONGEST_EDGE ** (1 - weights / weights.max()), 0)
    distances = shortest_path(lengths, method="D", directed=False)
    points = _classical_scaling(distances)
    if len(weights) <= _MOST_FOR_STRESS:
        found = networkx.kamada_kawai_layout(
            networkx.empty_graph(len(weights)),
            dist={node: dict(enumerate(row)) for node, row in enumerate(distances.tolist())},
            pos=dict(enumerate(points)),
        )
        points = np.array([found[node] for node in range(len(weights))])
    points -= points.min(axis=0)
    return np.asarray(points / points.max())


def _classical_scaling(distances: Array) -> Array:
    squares = distances**2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    values, vectors = np.linalg.eigh(-squares / 2)
    points = vectors[:, [-1, -2]] * np.sqrt(np.abs(values[[-1, -2]]))
    # Nodes with the same neighbours would otherwise lie on one spot, and never part.
    return np.asarray(points + np.random.default_rng(0).normal(scale=0.1, size=points.shape))


def order(weights: Array, groups: NDArray[Any] | None) -> NDArray[np.intp]:
    """Order the nodes so that tied ones are neighbours, keeping each group together."""
    from scipy.cluster import hierarchy
    from scipy.spatial.distance import pdist

    # Nodes are alike if short random walks from them end in the same places.
    walk = np.abs(weights) + np.diag(np.abs(weights).max(axis=0) + np.finfo(float).eps)
    walk /= walk.sum(axis=1, keepdims=True)
    distances = np.maximum(pdist(np.linalg.matrix_power(walk, 3), "cosine"), 0)
    tree = hierarchy.linkage(
        distances, "average", optimal_ordering=len(weights) <= _MOST_FOR_STRESS
    )
    leaves = np.asarray(hierarchy.leaves_list(tree), dtype=np.intp)
    return leaves if groups is None else leaves[np.argsort(groups[leaves], kind="stable")]
