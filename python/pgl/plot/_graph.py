"""Nodes and edges: of one result, and of two groups side by side."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._common.arrays import Array
from .._common.edges import Edges
from .._common.extras import require
from .._result.result import Result
from ..analysis import Comparison
from ..analysis._nodes import strengths_of
from . import _layout
from ._arguments import groups_or_clusters, points_of
from ._names import write_names
from ._style import ISOLATED, MOST_NAMES, NEGATIVE, NODE, POSITIVE, axes, literal, palette, size_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CHANGED = "#f2a900"


def graph(
    result: Result,
    *,
    groups: Any = None,
    coordinates: Any = None,
    labels: bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the graph. Stronger edges are thicker and darker, and negative edges are red.

    In a large graph the layout follows each node's strongest edges, and other edges are faint.

    Parameters
    ----------
    result : Result
        The fit to draw.
    groups : sequence, mapping or pandas Series, optional
        A label for each node, which is shown by colour. Give the labels in the nodes' order, or by
        node name. With more than 60 nodes the default is the clusters from
        :func:`pgl.analysis.spectral_clustering`, with isolated nodes in grey.
    coordinates : array-like of shape (n_nodes, 2), mapping or pandas DataFrame, optional
        Each node's x and y, in order or by name. By default, linked nodes are placed together.
    labels : bool, optional
        Whether to write the nodes' names. By default all are written for up to 60 nodes, and in a
        larger graph only those of some of the strongest nodes.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    size_of(result)
    require("matplotlib", "pgl.plot")
    colouring = groups_or_clusters(groups, result)
    points = points_of(result._graph, coordinates, result.nodes, colouring[1])
    ax = axes(ax, (7, 6) if len(points) <= MOST_NAMES else (10, 9))
    draw(ax, result, points, colouring, labels, has_legend=groups is not None)
    return ax


def comparison(
    compared: Comparison,
    *,
    groups: Any = None,
    coordinates: Any = None,
    labels: bool | None = None,
    ax: Sequence[Axes] | None = None,
) -> tuple[Axes, Axes]:
    """Draw two groups' graphs on one layout. Pairs that differ are marked in yellow on both.

    Parameters
    ----------
    compared : pgl.analysis.Comparison
        The outcome of :func:`pgl.analysis.compare`.
    groups, coordinates, labels : optional
        See :func:`graph`. They describe the nodes.
    ax : pair of matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    pair of matplotlib.axes.Axes
    """
    if not isinstance(compared, Comparison):
        raise TypeError(f"Pass the Comparison from compare, not {type(compared).__name__}.")
    results, pairs = (compared.result_a, compared.result_b), compared._pairs
    both = Edges.of_matrix(sum(abs(result.to_sparse()) for result in results))
    colouring = groups_or_clusters(groups, results[0], both)
    points = points_of(both, coordinates, results[0].nodes, colouring[1])
    if ax is None:
        inches = (12, 6) if len(points) <= MOST_NAMES else (18, 9)
        ax = require("matplotlib.pyplot", "pgl.plot").subplots(
            1, 2, figsize=inches, layout="constrained"
        )[1]
    left, right = ax
    changed = np.column_stack(pairs.arrays[:2])[compared._p_values <= compared.alpha]
    for own, name, result in zip((left, right), "ab", results, strict=True):
        has_legend = groups is not None and own is right
        draw(own, result, points, colouring, labels, has_legend=has_legend, shared=both)
        mark_pairs(own, changed, points)
        own.set_title(f"Group {name}: {len(result._graph):,} edges; {len(changed):,} pairs differ")
    return left, right


def mark_pairs(ax: Axes, pairs: NDArray[Any], points: Array) -> None:
    """Lay a broad line under each of these pairs of nodes."""
    marks = require("matplotlib.collections", "pgl.plot").LineCollection(
        points[pairs], colors=_CHANGED, linewidths=np.clip(40 / np.sqrt(len(points)), 2.5, 8)
    )
    ax.add_collection(marks).set(alpha=0.6, zorder=0)


def draw(
    ax: Axes,
    result: Result,
    points: Array,
    colouring: tuple[list[str], NDArray[np.intp] | None],
    labels: bool | None,
    *,
    has_legend: bool,
    shared: Edges | None = None,
) -> None:
    """Panels that are given one `shared` graph name the same nodes."""
    size, (names, codes) = len(points), colouring
    shared = result._graph if shared is None else shared
    if len(result._graph):
        _draw_edges(ax, result._graph, points)
    area = np.clip(12_000 / size, 5, 140)
    areas = np.where((strengths_of(shared) > 0) | (size <= MOST_NAMES), area, area / 2)
    style: dict[str, Any] = {"ec": "white", "lw": min(0.5, area / 50), "zorder": 2}

    def draw_dots(chosen: Any, colour: Any) -> Any:
        return ax.scatter(
            points[chosen, 0], points[chosen, 1], areas[chosen], color=colour, **style
        )

    if codes is None:
        draw_dots(slice(None), NODE)
    else:
        dots = [draw_dots(codes == code, colour) for code, colour in enumerate(palette(len(names)))]
        if (codes < 0).any():
            draw_dots(codes < 0, ISOLATED)
    if codes is not None and has_legend:
        legend = ax.legend(
            dots,
            ["group"] * len(names),  # Before 3.10, Matplotlib drops names that begin with "_".
            loc="center left",
            bbox_to_anchor=(1, 0.5),
            frameon=False,
            fontsize="small",
            markerscale=np.sqrt(50 / area),
            ncols=-(-len(names) // 25),
        )
        for text, name in zip(legend.get_texts(), names, strict=True):
            text.set_text(literal(name))
    if labels is not False:
        write_names(ax, shared, result.nodes, points, every=bool(labels), radius=np.sqrt(area) / 2)
    ax.set_aspect("equal", adjustable="datalim")
    ax.margins(0.07 if size <= MOST_NAMES else 0.03)
    ax.set_axis_off()


def _draw_edges(ax: Axes, edges: Edges, points: Array) -> None:
    rising = edges.strongest_first()[::-1]  # Strong edges lie on top.
    weights, is_backbone = edges.weights[rising], _layout.backbone(edges)[rising]
    segments = points[np.column_stack(edges.arrays[:2])[rising]]
    # One very strong edge must not make all the others vanish.
    strength = np.minimum(np.abs(weights) / np.quantile(np.abs(weights), 0.95), 1)
    # A long line takes more ink, so it is fainter.
    lengths = np.linalg.norm(segments[:, 0] - segments[:, 1], axis=1)
    usual = np.median(lengths[is_backbone])
    short = (usual + 1e-300) / np.maximum(lengths, usual + 1e-300)
    faint = np.where(is_backbone, np.minimum(2.5 * short, 1), 0.6 * short)
    lines = require("matplotlib.collections", "pgl.plot").LineCollection(
        segments,
        colors=np.where(weights < 0, NEGATIVE, POSITIVE).tolist(),
        linewidths=(0.3 + strength) * np.clip(20 / np.sqrt(is_backbone.sum()), 0.5, 2.5),
        alpha=(0.25 + 0.5 * strength) * faint,
        zorder=1,
    )
    ax.add_collection(lines)
