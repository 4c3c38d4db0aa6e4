"""Analyses of a learned graph: its clusters, its connectivity, and a table of its nodes."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from .. import _core
from .._common.arrays import Array
from .._common.edges import Edges, frame_of
from .._common.memory import require_square
from .._common.monitor import monitoring
from .._common.options import flag, whole
from .._groups.permutations import numbered
from .._input.checks import is_symmetric, read_graph
from .._result.result import Result

# Every pair gets a faint tie, which adds this share of the mean degree to each node. Without it a
# stray pair of nodes takes a cluster of its own; much more would blur the real clusters.
_BACKGROUND = 0.1
# Beyond this many nodes the eigenvectors come from Lanczos's iteration, with a basis this much
# larger than it must be: the leading eigenvalues of a large graph lie close together.
_DENSE_NODES = 1000
_SPARE_VECTORS = 40
_MOST_CLUSTERS = 40
_STARTS = 10
# k-means ends when a step moves the points' mean distance from their centres by less than this.
_LEAST_GAIN = 1e-4
# Any graph can be cut to a modularity a little above 0.
_LEAST_MODULARITY = 0.1


def spectral_clustering(
    graph: Any, n_clusters: int | None = None, *, seed: int = 0
) -> NDArray[np.intp]:
    """Group the nodes by k-means on the leading eigenvectors of the normalised graph.

    A negative weight counts by its absolute value. The graph need not be connected, but the cluster
    of a node without edges is arbitrary.

    If the model was misspecified, or a false discovery rate chose the edges, a result also holds
    links that are too weak to be edges. They show clusters better, so they are used here. To
    cluster the edges alone, pass ``result.to_sparse()``.

    Parameters
    ----------
    graph : Result, or array-like or sparse matrix of shape (n_nodes, n_nodes)
        Symmetric edge weights. The diagonal is ignored.
    n_clusters : int, optional
        The number of clusters. The default is the number, up to 40, that gives the highest
        modularity, or 1 if no modularity is above 0.1.
    seed : int, default 0
        The seed for the random starts of k-means.

    Returns
    -------
    ndarray of int, of shape (n_nodes,)
        Each node's cluster, numbered from 0 in order of first appearance.

    Examples
    --------
    >>> two_pairs = [[0, 1, 0, 0], [1, 0, 0, 0], [0, 0, 0, 1], [0, 0, 1, 0]]
    >>> spectral_clustering(two_pairs, 2).tolist()
    [0, 0, 1, 1]
    """
    weaker = graph._affinities if isinstance(graph, Result) else None
    weights = _read_weights(graph if weaker is None else weaker.to_sparse())
    size = weights.shape[0]
    if n_clusters is not None:
        n_clusters = whole("n_clusters", n_clusters, least=1, most=size)
    if not weights.nnz:
        raise ValueError("The graph has no edges, so it has no clusters. Fit a denser one.")
    vectors = _leading_vectors(weights, n_clusters or min(_MOST_CLUSTERS, size // 2))

    def split(count: int, n_starts: int) -> NDArray[np.intp]:
        lengths = np.maximum(linalg.norm(vectors[:, -count:], axis=1, keepdims=True), 1e-300)
        return _k_means(vectors[:, -count:] / lengths, n_starts, seed)

    if n_clusters is None:
        edges = weights.tocoo()
        n_clusters = _best_count(
            lambda count: _modularity(edges, split(count, 1)), vectors.shape[1]
        )
    labels = split(n_clusters, _STARTS)
    _, firsts, labels = np.unique(labels, return_index=True, return_inverse=True)
    ranks: NDArray[np.intp] = firsts.argsort().argsort()[labels]
    return ranks


def _k_means(points: Array, n_starts: int, seed: int) -> NDArray[np.intp]:
    """Make as many groups as the points have coordinates: the best of so many starts.

    Clusters lie along nearly orthogonal directions there, so QR with pivoting picks a point of each
    (Damle, Minden and Ying). Later starts differ by random weights on the points.
    """
    from scipy.cluster.vq import kmeans, vq

    if points.shape[1] == 1:  # SciPy would take a single coordinate for a number of groups.
        return np.zeros(len(points), dtype=np.intp)
    rng, outcomes = np.random.default_rng(seed), []
    for _ in range(n_starts):
        weighted = points.T * rng.uniform(0.5, 1, len(points))
        pivots = linalg.qr(weighted, mode="r", pivoting=True, check_finite=False)[1]
        centres, _ = kmeans(points, points[pivots[: points.shape[1]]], thresh=_LEAST_GAIN)
        outcomes.append(vq(points, centres))
    labels, _ = min(outcomes, key=lambda outcome: linalg.norm(outcome[1]))
    return np.asarray(labels, dtype=np.intp)


def _best_count(modularity: Callable[[int], float], most: int) -> int:
    """Try numbers of clusters that rise by a third, and then all between the best's neighbours."""
    steps = [1]
    while steps[-1] < most:
        steps.append(min(math.ceil(steps[-1] * 4 / 3), most))
    scores = {count: modularity(count) if count > 1 else _LEAST_MODULARITY for count in steps}
    best = steps.index(max(scores, key=scores.__getitem__))
    around = range(steps[max(best - 1, 0)], steps[min(best + 1, len(steps) - 1)])
    scores |= {count: modularity(count) for count in around if count not in scores}
    return max(sorted(scores), key=scores.__getitem__)


def _modularity(edges: Any, labels: NDArray[np.intp]) -> float:
    """The share of the weight that is within groups, less what the degrees alone would give."""
    total, within = edges.data.sum(), edges.data[labels[edges.row] == labels[edges.col]].sum()
    return float(within / total - ((np.bincount(labels[edges.row], edges.data) / total) ** 2).sum())


def algebraic_connectivity(graph: Any) -> float:
    """Compute the second smallest eigenvalue of the graph's Laplacian.

    The lower it is, the more easily the graph falls apart, and it is exactly 0 if the graph is not
    connected. It is proportional to the weights, which a :class:`pgl.Result` scales to at most 1.
    `graph` is as for :func:`spectral_clustering`: a negative weight counts by its absolute value.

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
    if connected_components(weights, directed=False)[0] > 1:
        return 0.0
    remedy = "Pass to_sparse() to a sparse eigensolver, such as NetworkX's algebraic_connectivity."
    require_square(weights.shape[0], "The Laplacian", remedy, 2)
    laplacian = (-weights).toarray()
    np.fill_diagonal(laplacian, weights.sum(axis=0))
    return max(0.0, float(linalg.eigvalsh(laplacian, subset_by_index=(1, 1))[0]))


def _leading_vectors(weights: Any, count: int) -> Array:
    """Find the leading eigenvectors of the normalised graph, background included."""
    from scipy.sparse.linalg import LinearOperator, eigsh

    size = weights.shape[0]
    background = _BACKGROUND * weights.sum() / size**2
    scales = (weights.sum(axis=0) + size * background) ** -0.5
    if size <= max(_DENSE_NODES, 5 * count):
        require_square(size, "The normalised graph", "Ask for fewer clusters.", 4)
        normalised = (weights.toarray() + background) * np.outer(scales, scales)
        leading = (size - count, size - 1)
        return np.asarray(linalg.eigh(normalised, subset_by_index=leading, driver="evx")[1])

    def times(vector: Array) -> Array:
        scaled = scales * vector.ravel()
        return np.asarray(scales * (weights @ scaled + background * scaled.sum()))

    operator = LinearOperator((size, size), times, dtype=np.float64)
    first = np.random.default_rng(0).standard_normal(size)
    basis = min(size - 1, 2 * count + _SPARE_VECTORS)
    return np.asarray(eigsh(operator, count, which="LA", v0=first, ncv=basis, tol=1e-7)[1])


def _read_weights(graph: Any) -> Any:
    """Return a sparse array of the weights' sizes."""
    weights = abs(graph.to_sparse() if isinstance(graph, Result) else read_graph(graph, "graph"))
    if weights.shape[0] < 2:
        raise ValueError("graph must have at least 2 nodes.")
    if not is_symmetric(weights):
        raise ValueError("graph is not symmetric. Pass graph + graph.T.")
    return weights


def node_table(result: Result, n_clusters: int | None = None, *, centrality: bool = False) -> Any:
    """Make a table of each node's degree, strength and cluster.

    Parameters
    ----------
    result : Result
        The fit to describe.
    n_clusters : int, optional
        See :func:`spectral_clustering`.
    centrality : bool, default False
        Add the columns "expected_influence" (the sum of a node's signed weights), "closeness" and
        "betweenness". The last two take ``1 / abs(weight)`` as an edge's length, and are scaled as
        in NetworkX. Their time grows with the number of nodes times the number of edges.

    Returns
    -------
    pandas.DataFrame
        One row for each node, in order. The columns are "node", "degree", "strength" (the sum of
        the node's absolute weights) and "cluster", which is -1 for a node without edges.
    """
    if not isinstance(result, Result):
        raise TypeError(f"Pass the Result of a fit, not {type(result).__name__}.")
    graph, centrality = result._graph, flag("centrality", centrality)
    columns: dict[str, NDArray[Any]] = {
        "degree": _sums(graph, np.ones(len(graph))).astype(np.int64),
        "strength": strengths_of(graph),
        "cluster": np.full(graph.n_nodes, -1),
    }
    if (linked := columns["degree"] > 0).any():
        columns["cluster"][linked] = numbered(spectral_clustering(result, n_clusters)[linked])
    if centrality:
        columns["expected_influence"] = _sums(graph, graph.weights)
        with monitoring({}) as monitor:
            found = _core.screen.closeness_and_betweenness(graph.arrays, graph.n_nodes, monitor)
        columns["closeness"], columns["betweenness"] = found
    return frame_of(result.nodes, columns, node=slice(None))


def strengths_of(graph: Edges) -> Array:
    """Sum the sizes of each node's weights."""
    return _sums(graph, np.abs(graph.weights))


def _sums(graph: Edges, values: Array) -> Array:
    ends = np.concatenate([graph.sources, graph.targets])
    return np.bincount(ends, np.tile(values, 2), graph.n_nodes).astype(np.float64)
