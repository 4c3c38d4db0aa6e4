"""Which nodes are named in a picture of a graph, and where each name goes."""

from collections.abc import Iterable
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common.arrays import Array, Nodes
from .._common.edges import Edges
from ._style import MOST_NAMES, Axes, literal, mpl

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
