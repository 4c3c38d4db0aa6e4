"""The nodes' communities, order and places, from the edges alone, and the places of names."""

from collections.abc import Iterable
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common.arrays import Array, Nodes
from .._common.edges import Edges
from .._common.extras import require
from ._style import MOST_NAMES, Axes, literal, mpl

# A graph of up to so many edges is drawn whole. Beyond, its backbone sets the places.
_FEW_EDGES, _FEW_PER_NODE = 120, 2.2
_BACKBONE_DEGREE = 2
# The weakest edge is drawn this many times as long as the strongest.
_LONGEST_EDGE = 3.0
# Every node keeps its distance from so many others, or from fewer among very many nodes.
_PIVOTS, _PAIRS = 500, 1_000_000
_STEPS = 80
# The room between a node and an edge that passes it, where a node has one unit of area.
_CLEARANCE = 0.3
# The height of the band of nodes without edges, over that of the rest.
_BAND_SHARE = 0.08
# In a large graph: so many names, each with this share of the picture to itself.
_SOME_NAMES, _NAME_WIDTH, _NAME_HEIGHT = 30, 0.012, 0.05
_SMALLEST_FONT = 5
# The sides of its node on which a name may lie, the best first, and the corner that it touches.
_SIDES = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)])
_ACROSS, _UP = ("center", "left", "right"), ("center", "bottom", "top")
# It may be moved by a few points, and failing that be set smaller.
_SHIFTS = np.array([(0, 0), (4, 0), (-4, 0), (0, 3), (0, -3), (8, 0), (-8, 0), (0, 6), (0, -6)])
_SCALES = (1, 0.85, 0.7)
# To cover a node or a name is as bad as to cross so many edges.
_COVERING = 4


def communities(graph: Edges) -> NDArray[np.intp]:
    """Number the Louvain communities from the largest down. A node without edges gets -1."""
    nx = require("networkx", "pgl.plot")
    network = nx.Graph()
    columns = graph.sources.tolist(), graph.targets.tolist(), np.abs(graph.weights).tolist()
    network.add_weighted_edges_from(zip(*columns, strict=True))
    found = nx.community.louvain_communities(network, seed=0) if len(graph) else []
    # The method can leave a community in pieces.
    parts = [part for own in found for part in nx.connected_components(network.subgraph(own))]
    numbers = np.full(graph.n_nodes, -1)
    for number, part in enumerate(sorted(parts, key=lambda own: (-len(own), min(own)))):
        numbers[list(part)] = number
    return numbers


def order(graph: Edges) -> NDArray[np.intp]:
    """Order the nodes by community, and within each so that linked ones are close."""
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    ranks = np.argsort(reverse_cuthill_mckee(graph.to_sparse(), symmetric_mode=True))
    return np.lexsort((ranks, communities(graph) % graph.n_nodes))


def _backbone(graph: Edges, ties: Array) -> NDArray[np.bool_]:
    """Mark each node's closest ties, and a forest that keeps the parts connected."""
    from scipy import sparse
    from scipy.sparse.csgraph import minimum_spanning_tree

    if len(graph) <= max(_FEW_EDGES, _FEW_PER_NODE * graph.n_nodes):
        return np.ones(len(graph), dtype=bool)
    ends = np.concatenate([graph.sources, graph.targets])
    order = np.lexsort((-np.tile(ties, 2), ends))
    ranks = np.arange(len(order)) - ends[order].searchsorted(ends[order])
    kept = np.zeros(len(graph), dtype=bool)
    kept[order[ranks < _BACKBONE_DEGREE] % len(graph)] = True
    ends32 = (graph.sources.astype(np.int32), graph.targets.astype(np.int32))
    costs = sparse.csr_array((1 / ties, ends32), 2 * (graph.n_nodes,))
    ones, others = minimum_spanning_tree(costs).nonzero()
    forest = Edges.between(graph.n_nodes, ones, others, 1.0)
    return kept | np.isin(graph.keys, forest.keys)


def _ties(graph: Edges) -> Array:
    """An edge's size, raised by the neighbours that its nodes share: a lone long link has none."""
    sizes = abs(graph.to_sparse())
    roots = sizes.sqrt()
    shared = roots[graph.sources].multiply(roots[graph.targets]).sum(axis=1)
    return np.asarray(np.abs(graph.weights) + shared / 2)


def places(graph: Edges) -> Array:
    """Lay out each connected part alone, and pack the parts in rows, largest first.

    The nodes without edges go in a band below.
    """
    from scipy.sparse.csgraph import connected_components

    size, ties = graph.n_nodes, _ties(graph) if len(graph) else np.zeros(0)
    kept = _backbone(graph, ties)
    strong = np.quantile(ties[kept], 0.9) if len(graph) else 1
    lengths = _LONGEST_EDGE ** (1 - np.minimum(ties[kept] / strong, 1))
    links = Edges(size, graph.sources[kept], graph.targets[kept], lengths).to_sparse()
    labels = connected_components(links, directed=False)[1]
    parts = np.split(np.argsort(labels, kind="stable"), np.bincount(labels).cumsum()[:-1])
    isolated = [part[0] for part in parts if len(part) == 1]
    parts = sorted((part for part in parts if len(part) > 1), key=len, reverse=True)
    # Each part gets a square of one unit of area for each node, and a margin.
    sides, n_linked = [np.sqrt(len(part) - 1) for part in parts], size - len(isolated)
    # A part with most of the nodes has a row to itself.
    width = sides[0] if parts and 2 * len(parts[0]) > n_linked else 1.2 * np.sqrt(n_linked)
    points, whole = np.zeros((size, 2)), graph.to_sparse()
    left = top = row_height = 0.0
    for part, side in zip(parts, sides, strict=True):
        shape = np.array([[0.0, 0.0], [1.0, 0.0]])[: len(part)]
        shape = side * (_lay_out(links[part][:, part]) if len(part) > 2 else shape)
        if 2 < len(part) <= MOST_NAMES:
            shape = _off_the_edges(shape, Edges.of_matrix(whole[part][:, part]))
        if left + side > width:
            left, top, row_height = 0.0, top + row_height, 0.0
        points[part] = (shape + np.array([left, top])) * [1, -1]
        left += shape[:, 0].max() + 1
        row_height = max(row_height, shape[:, 1].max() + 1)
    if isolated:
        points[isolated] = _band(len(isolated), size, width, top + row_height)
    return points


def _band(count: int, size: int, width: float, top: float) -> Array:
    """Set nodes in rows. In a small graph each has a name, and needs as much room as any other."""
    step = 1.0
    if size <= MOST_NAMES or count == size:
        width = max(width, np.sqrt(count))
    else:
        step = min(np.sqrt(_BAND_SHARE * (top - 1) * width / count + 0.01), 0.5)
        top -= 0.5
    rows, columns = np.divmod(np.arange(count), int(width / step) + 1)
    return np.column_stack([step * columns, -top - step * rows])


def _off_the_edges(points: Array, graph: Edges) -> Array:
    """Move each node, in small steps, away from the edges of others and from the nodes nearby."""
    ends = np.column_stack([graph.sources, graph.targets])
    is_foreign = (np.arange(len(points))[:, None, None] != ends).all(axis=2)
    # In a dense graph no place is clear, and pushing would only blur the layout.
    reach = _CLEARANCE * min(1, 2 * len(points) / len(graph))
    at = points[:, 0] + 1j * points[:, 1]
    for _ in range(_STEPS):
        starts, arms = at[ends[:, 0]], at[ends[:, 1]] - at[ends[:, 0]]
        along = ((at[:, None] - starts) / (arms + 1e-9)).real.clip(0, 1)
        away = at[:, None] - starts - along * arms
        pushes = is_foreign * np.maximum(reach - np.abs(away), 0) * _unit(away)
        moves = pushes.sum(axis=1)
        np.subtract.at(moves, ends[:, 0], ((1 - along) * pushes).sum(axis=0))
        np.subtract.at(moves, ends[:, 1], (along * pushes).sum(axis=0))
        apart = at[:, None] - at
        moves += (np.maximum(2 * _CLEARANCE - np.abs(apart), 0) * _unit(apart)).sum(axis=1)
        at += moves / 5
    return np.column_stack([at.real - at.real.min(), at.imag - at.imag.min()])


def _lay_out(lengths: Any) -> Array:
    """Place a connected graph in the unit square, so that distances match those along its edges."""
    from scipy.sparse.csgraph import dijkstra

    size, rng = lengths.shape[0], np.random.default_rng(0)
    pivots = rng.permutation(size)[: min(_PIVOTS, max(50, _PAIRS // size))]
    distances = dijkstra(lengths, indices=pivots).T
    squares = distances**2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    axes = squares @ np.linalg.eigh(squares.T @ squares)[1][:, -2:]
    points = axes[:, 1] + 1j * axes[:, 0]
    points *= distances.mean() / np.abs(points[:, None] - points[pivots]).mean()
    # Nodes with the same neighbours would otherwise lie on one spot, and never part.
    points += 0.1 * (rng.normal(size=size) + 1j * rng.normal(size=size))

    # Stress majorisation. A pivot stands for the nodes around it, but only from afar.
    weights = np.divide(1, distances**2, out=np.zeros_like(distances), where=distances > 0)
    weights *= np.clip(distances, 1, size / len(pivots))
    edges, degrees = lengths.tocoo(), np.diff(lengths.indptr)
    near = edges.data**-2.0 * (len(pivots) < size)
    total = weights.sum(axis=1) + np.bincount(edges.row, near)
    pulls = (weights * distances).astype(np.float32)
    for _ in range(_STEPS):
        rough = points.astype(np.complex64)
        wanted = weights @ points[pivots] + (pulls * _unit(rough[:, None] - rough[pivots])).sum(
            axis=1
        )
        beside = points[edges.col] + edges.data * _unit(points[edges.row] - points[edges.col])
        wanted += np.add.reduceat(near * beside, degrees.cumsum() - degrees)
        points += 0.9 * (wanted / total - points)
    found = _spread(np.column_stack([points.real, points.imag]))
    found -= found.min(axis=0)
    return np.asarray(found / found.max())


def _unit(steps: Any) -> Any:
    return steps / (np.abs(steps) + 1e-9)


def _spread(points: Array) -> Array:
    """Push apart the nodes that would hide each other."""
    from scipy.spatial import KDTree

    room = 0.45 * np.sqrt(np.prod(np.ptp(points, axis=0)) / len(points))
    for _ in range(_STEPS // 4):
        gaps, nearest = KDTree(points).query(points, min(5, len(points)))
        pushes = np.maximum(room - gaps[:, 1:], 0) / (gaps[:, 1:] + 1e-9)
        points = (
            points + (pushes[..., None] * (points[:, None] - points[nearest[:, 1:]])).sum(1) / 2
        )
    return points


def write_names(
    ax: Axes, graph: Edges, nodes: Nodes, points: Array, every: bool, radius: float
) -> None:
    """Name every node, or some strong ones. `radius` is that of a node, in points."""
    is_small = len(nodes) <= MOST_NAMES
    named = range(len(nodes)) if every or is_small else _strongest_apart(graph, nodes, points)
    texts = {node: literal(nodes[node]) for node in named}
    letters = sum(len(text) + 2 for text in texts.values())
    font = float(np.clip(120 / np.sqrt(max(letters, 1)), _SMALLEST_FONT, 10))
    places: Iterable[tuple[Any, Any, float]] = [((0, 1), (0, radius + 1), 1)] * len(texts)
    if is_small:
        places = _clear_places(ax, graph, points, _sizes([*texts.values()], font), radius)
    for (node, text), ((across, up), offset, scale) in zip(texts.items(), places, strict=True):
        ax.annotate(
            text,
            points[node],
            xytext=offset,
            textcoords="offset points",
            ha=_ACROSS[across],
            va=_UP[up],
            fontsize=max(font * scale, _SMALLEST_FONT),
            bbox={"boxstyle": "round,pad=0.05", "fc": "white", "lw": 0, "alpha": 0.7},
        )


def _strongest_apart(graph: Edges, nodes: Nodes, points: Array) -> list[int]:
    """Choose nodes with edges to name, from the strongest down, whose names do not touch."""
    places, strengths = points / (np.ptp(points, axis=0).max() or 1), graph.to_sparse().sum(axis=0)
    chosen: dict[int, float] = {}
    for node in np.argsort(-strengths, kind="stable")[: min(2000, np.count_nonzero(strengths))]:
        half = _NAME_WIDTH * (2 + len(literal(nodes[node]))) / 2
        across, up = np.abs(places[list(chosen)] - places[node]).T
        if ((across > half + np.array([*chosen.values()])) | (up > _NAME_HEIGHT)).all():
            chosen[int(node)] = half
            if len(chosen) == _SOME_NAMES:
                break
    return list(chosen)


def _sizes(texts: list[str], font: float) -> Array:
    """Measure each text's width and height, in points."""
    measure = mpl("textpath").text_to_path.get_text_width_height_descent
    style = mpl("font_manager").FontProperties(size=font)
    return np.array([(measure(text, style, ismath=False)[0], font) for text in texts])


def _clear_places(
    ax: Axes, graph: Edges, points: Array, sizes: Array, radius: float
) -> Iterable[tuple[Any, Any, float]]:
    """Give each name the side, the offset and the scale at which it lies across the least."""
    # The axes may yet grow, which only makes more room.
    room = np.array(ax.bbox.size) * 72 / ax.figure.dpi
    spans = np.ptp(points, axis=0)
    at = points * (0.9 / (spans / room).max() if spans.any() else 1)
    scales, shifts, sides = map(np.array, zip(*product(_SCALES, _SHIFTS, _SIDES), strict=True))
    offsets = sides / np.linalg.norm(sides, axis=1, keepdims=True) * (radius + 2) + shifts
    # By node, place, and x or y.
    halves = sizes[:, None] * scales[:, None] / 2
    centres = at[:, None] + offsets + sides * halves
    costs = np.linspace(0, 0.5, len(sides)) + np.array(
        [
            _crossings(own, half + 1, at[graph.sources], at[graph.targets])
            + _COVERING * _overlaps(own, half + radius, at).sum(axis=1)
            for own, half in zip(centres, halves[:, :, None], strict=True)
        ]
    )
    chosen, every = costs.argmin(axis=1), np.arange(len(at))
    for node in np.tile(every, 3):
        reach = halves[node, :, None] + halves[every, chosen] + 1
        covers = _overlaps(centres[node], reach, centres[every, chosen])[:, every != node]
        chosen[node] = (costs[node] + _COVERING * covers.sum(axis=1)).argmin()
    return zip(sides[chosen], offsets[chosen], scales[chosen], strict=True)


def _overlaps(centres: Array, reach: Array, others: Array) -> NDArray[np.bool_]:
    return np.asarray((np.abs(centres[:, None] - others) < reach).all(axis=2))


def _crossings(centres: Array, half: Array, starts: Array, ends: Array) -> Array:
    """Count the segments that meet a box about each centre: those that no axis parts from it."""
    middles, arms = (starts + ends) / 2, (ends - starts) / 2
    normals = arms[:, ::-1] * [1, -1]
    apart = np.abs(((centres[:, None] - middles) * normals).sum(axis=2))
    is_near = apart <= (half * np.abs(normals)).sum(axis=2)
    return np.asarray((_overlaps(centres, half + np.abs(arms), middles) & is_near).sum(axis=1))
