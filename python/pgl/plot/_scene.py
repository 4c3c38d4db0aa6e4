"""From a plot's arguments to the places and colours that its panels share, and drawing them."""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common.arrays import Array, Nodes
from .._common.edges import Edges
from .._input.alignment import by_node
from .._result.result import Result
from . import _layout
from ._layout import write_names
from ._style import (
    ISOLATED,
    MARKED,
    MOST_NAMES,
    NEGATIVE,
    NODE,
    POSITIVE,
    Axes,
    add_key,
    literal,
    mpl,
    palette,
)

SIGNS = {"positive": POSITIVE, "negative": NEGATIVE}
# More colours than this cannot be told apart.
_MOST_COMMUNITIES, _SMALLER = 18, "#7d848c"
# In points: a thinner line would not show.
_THINNEST = 0.15


def expect(given: object, kind: type, source: str) -> None:
    """Refuse anything but an object of the kind that the function `source` returns."""
    if not isinstance(given, kind):
        raise TypeError(f"Pass the {kind.__name__} from {source}, not {type(given).__name__}.")


def ends_of(pairs: Sequence[Sequence[Hashable]], nodes: Nodes) -> NDArray[np.intp]:
    """Give the positions of each pair's two nodes, with a row for each pair."""
    place = {node: at for at, node in enumerate(nodes)}
    return np.array([(place[a], place[b]) for a, b, *_ in pairs], dtype=np.intp).reshape(-1, 2)


def edges_of(result: Result, nodes: Nodes, partial_correlations: bool = False) -> Edges:
    """Give a result's edges among `nodes`, with their weights or their partial correlations."""
    edges = result.edges()
    values = [weight for *_, weight in edges]
    if partial_correlations:
        values = result.to_pandas(details=True)["partial_correlation"]
    sources, targets = ends_of(edges, nodes).T
    return Edges.between(len(nodes), sources, targets, values)


def _by_node(values: Any, nodes: Nodes, name: str) -> list[Any]:
    """List one value for each node, matching by name where both sides have names."""
    if hasattr(values := by_node(values, nodes, name), "to_numpy"):
        values = values.to_numpy().tolist()
    if isinstance(values, str) or not hasattr(values, "__len__") or len(values) != len(nodes):
        raise ValueError(f"{name} must have one entry for each of the {len(nodes)} nodes.")
    return list(values)


def read_groups(groups: Any, nodes: Nodes) -> tuple[list[str], NDArray[np.intp]]:
    """Return the groups' names, sorted if they can be, and each node's group number."""
    if len(getattr(groups, "shape", ())) > 1 and groups.shape[1] > 1:
        raise ValueError(
            f"groups must have one label for each node, but it has {groups.shape[1]} columns. Pass "
            'one column, indexed by node, as in table.set_index("node")["group"].'
        )
    labels = _by_node(groups, nodes, "groups")
    distinct = {str(label): label for label in labels}
    names = list(distinct)
    with suppress(TypeError):
        names = sorted(names, key=distinct.__getitem__)
    place = {name: code for code, name in enumerate(names)}
    return names, np.array([place[str(label)] for label in labels])


def read_coordinates(coordinates: Any, nodes: Nodes) -> Array:
    """Return a row of x and y for each node."""
    rows = _by_node(coordinates, nodes, "coordinates")
    with suppress(TypeError, ValueError):
        points = np.array(rows, dtype=np.float64)
        if points.shape == (len(nodes), 2) and np.isfinite(points).all():
            return points
    raise ValueError("coordinates must give two finite numbers, x and y, for each node.")


class Scene:
    """Nodes that are laid out by the `graphs` alone. The `groups` only give them colours."""

    def __init__(
        self,
        nodes: Nodes,
        graphs: list[Edges],
        groups: Any = None,
        coordinates: Any = None,
        labels: bool | None = None,
    ) -> None:
        self.nodes, self.labels, self.is_small = nodes, labels, len(nodes) <= MOST_NAMES
        self.groups = None if groups is None else read_groups(groups, nodes)
        sizes: Any = sum(abs(own.to_sparse()) for own in graphs)
        self.graph, self.is_linked = Edges.of_matrix(sizes), sizes.sum(axis=0) > 0
        if coordinates is None:
            self.points = _layout.places(self.graph)
        else:
            self.points = read_coordinates(coordinates, nodes)
        (across, up), side = np.ptp(self.points, axis=0), 7 if self.is_small else 10
        self.inches = side, 1 + side * float(np.clip(0.8 * up / (across or 1), 0.3, 0.8))
        # In points: the area of a node, and the width of the strongest edge.
        self.area = float(np.clip(9000 / len(nodes), 2, 140))
        self.widest = float(np.clip(55 / np.sqrt(sizes.sum() + 1), 0.8, 6))

    @cached_property
    def communities(self) -> NDArray[np.intp]:
        """Each node's community, from 0 for the largest. A node without edges has -1."""
        return _layout.communities(self.graph)

    def colouring(self) -> tuple[list[str], list[str], NDArray[np.intp]]:
        """Return the names in the key, their colours, and each node's place among them."""
        if self.groups is not None:
            return self.groups[0], palette(len(self.groups[0])), self.groups[1]
        if self.is_small:
            return [], [NODE], np.zeros(len(self.nodes), dtype=np.intp)
        names = [*map(str, range(1, _MOST_COMMUNITIES + 1)), "smaller ones", "no edges"]
        colours = [*palette(_MOST_COMMUNITIES), _SMALLER, ISOLATED]
        codes = np.minimum(self.communities, _MOST_COMMUNITIES) % len(names)
        used, codes = np.unique(codes, return_inverse=True)
        return [names[code] for code in used], [colours[code] for code in used], codes

    def draw_nodes(self, ax: Axes, *, legend: bool = True, grey: bool = False) -> None:
        """Draw the nodes, their names, and the legend of their colours."""
        names, colours, codes = self.colouring()
        areas = np.where(self.is_linked | self.is_small, self.area, self.area / 2)
        style: dict[str, Any] = {"ec": "white", "lw": min(0.5, self.area / 50), "zorder": 2}
        x, y = self.points.T
        dots = [
            ax.scatter(x[codes == code], y[codes == code], areas[codes == code], color=own, **style)
            for code, own in enumerate([ISOLATED] * len(colours) if grey else colours)
        ]
        if legend and 0 < len(names) <= MOST_NAMES:
            key = ax.legend(
                dots,
                ["group"] * len(names),  # Before 3.10, Matplotlib drops names that begin with "_".
                title=None if self.groups else "community",
                loc="center left",
                bbox_to_anchor=(1, 0.5),
                frameon=False,
                fontsize="small",
                title_fontsize="small",
                markerscale=np.sqrt(50 / self.area),
                ncols=-(-len(names) // 25),
            )
            for text, name in zip(key.get_texts(), names, strict=True):
                text.set_text(literal(name))
        if self.labels is not False:
            radius = np.sqrt(self.area) / 2
            write_names(ax, self.graph, self.nodes, self.points, bool(self.labels), radius)
        ax.set_aspect("equal", adjustable="datalim")
        ax.margins(0.07 if self.is_small else 0.03)
        ax.set_axis_off()

    def ink(self, shares: Any) -> tuple[Array, Array]:
        """Give the width and the opacity of edges whose sizes are these shares of the largest."""
        faintest = np.clip(6 / np.sqrt(len(self.graph) + 1), 0.15, 0.45)
        darkest = np.clip(50 / np.sqrt(len(self.graph) + 1), 0.2, 0.9)
        widths = np.maximum(self.widest * np.abs(shares), _THINNEST)
        return widths, darkest * np.minimum(faintest + np.abs(shares), 1)

    def draw_edges(
        self, ax: Axes, edges: Edges, largest: float, signs: dict[str, str] = SIGNS
    ) -> None:
        """Draw edges with widths in proportion to their sizes, and the strong ones on top."""
        rising = edges.strongest_first()[::-1]
        widths, opacities = self.ink(edges.weights[rising] / largest)
        colours = mpl("colors").to_rgba_array([*signs.values()])[1 * (edges.weights[rising] < 0)]
        colours[:, 3] = opacities
        segments = self.points[np.column_stack([edges.sources, edges.targets])[rising]]
        lines = mpl("collections").LineCollection(segments, colors=colours, lw=widths, zorder=1)
        ax.add_collection(lines)

    def key(self, largest: float, signs: dict[str, str] = SIGNS) -> dict[str, dict[str, Any]]:
        """Give the lines of a key: some sizes, as they are drawn, and the signs."""
        sizes = [float(f"{largest * share:.2g}") for share in (1, 0.5, 0.25, 0.1)]
        inks = zip(sizes, *self.ink(np.divide(sizes, largest)), strict=True)
        lines = {f"{size:g}": {"c": POSITIVE, "lw": lw, "alpha": alpha} for size, lw, alpha in inks}
        return lines | {sign: {"c": colour, "lw": 2} for sign, colour in signs.items()}

    def draw(self, ax: Axes, edges: Edges, measure: str) -> None:
        """Draw a graph with its keys."""
        self.draw_edges(ax, edges, largest_of(edges))
        self.draw_nodes(ax)
        if len(edges):
            add_key(ax, measure, self.key(largest_of(edges)))

    def mark(self, ax: Axes, pairs: NDArray[Any], meaning: str) -> dict[str, dict[str, Any]]:
        """Lay a broad line under each of these pairs of nodes, and return its line of the key."""
        style = {"color": MARKED, "lw": self.widest + 3, "alpha": 0.6}
        ax.add_collection(mpl("collections").LineCollection(self.points[pairs], zorder=0, **style))
        return {meaning: style} if len(pairs) else {}


def largest_of(*graphs: Edges) -> float:
    """Return the size of the strongest edge, or 1 if there is none."""
    return max(float(np.abs(own.weights).max(initial=0)) for own in graphs) or 1
