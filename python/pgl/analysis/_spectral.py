"""The paper's two analyses of a learned graph."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from .._common.extras import require
from .._common.problem import Array
from .._common.scalars import whole
from .._input.checks import is_symmetric, read_square
from .._result.result import Result

# Every pair gets a faint tie, which adds this share of the mean degree to each node. Without it a
# stray pair of nodes takes a cluster of its own; much more would blur the real clusters.
_BACKGROUND = 0.1


def spectral_clustering(graph: Any, n_clusters: int, *, seed: int = 0) -> NDArray[np.intp]:
    """Group the nodes by k-means on the leading eigenvectors of the normalised graph.

    A negative weight counts by its size. The graph need not be connected, but the cluster of a
    node without edges is arbitrary. Needs scikit-learn.

    Parameters
    ----------
    graph : Result, or array-like or sparse matrix of shape (n_nodes, n_nodes)
        Symmetric edge weights. The diagonal is ignored.
    n_clusters : int
        The number of groups.
    seed : int
        For the starts of k-means.

    Returns
    -------
    ndarray of int, shape (n_nodes,)
        Each node's cluster, numbered from 0 in order of first appearance.
    """
    cluster = require("sklearn.cluster", "spectral_clustering")
    weights = _read_weights(graph)
    size = len(weights)
    n_clusters = whole("n_clusters", n_clusters, least=1, most=size)
    if not weights.any():
        raise ValueError("The graph has no edges, so it has no clusters. Fit a denser one.")
    weights += _BACKGROUND * weights.mean()
    scales = weights.sum(axis=0) ** -0.5
    weights *= np.outer(scales, scales)
    vectors = linalg.eigh(weights, driver="evd")[1][:, -n_clusters:]
    directions = vectors / linalg.norm(vectors, axis=1, keepdims=True)
    labels = cluster.KMeans(n_clusters, n_init=10, random_state=seed).fit_predict(directions)
    _, firsts, labels = np.unique(labels, return_index=True, return_inverse=True)
    ranks: NDArray[np.intp] = firsts.argsort().argsort()[labels]
    return ranks


def algebraic_connectivity(graph: Any) -> float:
    """Compute the second smallest eigenvalue of the graph's Laplacian.

    The lower it is, the more easily the graph falls apart; it is exactly 0 if the graph is not
    connected. It grows with the weights, and those of a `Result` have a largest of 1.

    Parameters
    ----------
    graph : Result, or array-like or sparse matrix of shape (n_nodes, n_nodes)
        Symmetric edge weights. A negative weight counts by its size; the diagonal is ignored.

    Returns
    -------
    float

    Examples
    --------
    >>> round(algebraic_connectivity([[0, 1, 0], [1, 0, 1], [0, 1, 0]]), 6)
    1.0
    """
    from scipy.sparse.csgraph import connected_components

    weights = _read_weights(graph)
    if connected_components(weights > 0, directed=False)[0] > 1:
        return 0.0
    laplacian = np.diag(weights.sum(axis=0)) - weights
    return max(0.0, float(linalg.eigvalsh(laplacian, subset_by_index=(1, 1))[0]))


def _read_weights(graph: Any) -> Array:
    weights = np.abs(read_square(graph.adjacency if isinstance(graph, Result) else graph, "graph"))
    np.fill_diagonal(weights, 0)
    if len(weights) < 2:
        raise ValueError("graph must have at least 2 nodes.")
    if not is_symmetric(weights):
        raise ValueError("graph is not symmetric. Pass graph + graph.T.")
    return weights
