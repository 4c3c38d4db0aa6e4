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
from . import _layout
from ._arguments import groups_or_clusters, points_of
from ._style import MOST_NAMES, NEGATIVE, NODE, POSITIVE, axes, literal, palette, size_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CHANGED = "#f2a900"
# In a large graph: so many names, each with this share of the picture to itself.
_SOME_NAMES, _NAME_WIDTH, _NAME_HEIGHT = 30, 0.012, 0.05
_LONGEST_NAME = 40


def graph(
    result: Result,
    *,
    groups: Any = None,
    coordinates: Any = None,
    labels: bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the graph. Stronger edges are thicker and darker, and negative ones are red.

    In a large graph each node's closest ties set the places, and other edges are faint.

    Parameters
    ----------
    result : Result
        The fit to draw.
    groups : sequence, mapping or pandas Series, optional
        A label for each node, shown by colour: in the nodes' order, or by their names. Beyond
        60 nodes the default is `pgl.analysis.spectral_clustering`, if scikit-learn is installed.
    coordinates : array-like of shape (n_nodes, 2), mapping or pandas DataFrame, optional
        Each node's x and y, in order or by name. By default, tied nodes are placed together.
    labels : bool, optional
        Whether to write the nodes' names. By default they are written for up to 60 nodes, and
        beyond that for some of the strongest.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes
    """
    size_of(result)
    require("matplotlib", "pgl.plot")
    colouring = groups_or_clusters(groups, result)
    points = points_of(result._graph, coordinates, result.nodes, colouring[1])
    ax = axes(ax, (7, 6) if len(points) <= MOST_NAMES else (10, 9))
    _draw(ax, result, points, colouring, labels, has_legend=groups is not None)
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
    groups, coordinates, labels : optional
        As for `graph`.
    ax : pair of matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    pair of matplotlib.axes.Axes
    """
    if not isinstance(compared, Comparison):
        raise TypeError(f"Pass the Comparison from compare, not {type(compared).__name__}.")
    results, pairs = (compared.result_a, compared.result_b), compared._pairs
    both = Edges.of_matrix(sum(abs(result.to_sparse()) for result in results))
    colouring = groups_or_clusters(groups, results[0])
    points = points_of(both, coordinates, results[0].nodes, colouring[1])
    if ax is None:
        inches = (12, 6) if len(points) <= MOST_NAMES else (18, 9)
        ax = require("matplotlib.pyplot", "pgl.plot").subplots(
            1, 2, figsize=inches, layout="constrained"
        )[1]
    left, right = ax
    changed = np.column_stack(pairs.arrays[:2])[compared._p_values <= compared.alpha]
    collections = require("matplotlib.collections", "pgl.plot")
    for own, name, result in zip((left, right), "ab", results, strict=True):
        _draw(
            own, result, points, colouring, labels, has_legend=groups is not None and own is right
        )
        width = np.clip(40 / np.sqrt(len(points)), 2.5, 8)
        marks = collections.LineCollection(points[changed], colors=_CHANGED, linewidths=width)
        own.add_collection(marks).set(alpha=0.6, zorder=0)
        own.set_title(f"Group {name}: {len(result._graph):,} edges; {len(changed):,} pairs differ")
    return left, right


def _draw(
    ax: Axes,
    result: Result,
    points: Array,
    colouring: tuple[list[str], NDArray[np.intp] | None],
    labels: bool | None,
    *,
    has_legend: bool,
) -> None:
    size, (names, codes) = len(points), colouring
    if len(result._graph):
        _draw_edges(ax, result._graph, points)
    area = np.clip(12_000 / size, 5, 140)
    style: dict[str, Any] = {"s": area, "ec": "white", "lw": min(0.5, area / 50), "zorder": 2}
    if codes is None:
        ax.scatter(points[:, 0], points[:, 1], color=NODE, **style)
    else:
        dots = [
            ax.scatter(*points[codes == code].T, color=colour, **style)
            for code, colour in enumerate(palette(len(names)))
        ]
    if codes is not None and has_legend:
        legend = ax.legend(
            dots,
            ["group"] * len(names),  # Before 3.10, Matplotlib drops names that begin with "_".
            loc="center left",
            bbox_to_anchor=(1, 0.5),
            frameon=False,
            fontsize="small",
            markerscale=np.sqrt(50 / style["s"]),
            ncols=-(-len(names) // 25),
        )
        for text, name in zip(legend.get_texts(), names, strict=True):
            text.set_text(literal(name))
    if labels is not False:
        named = range(size) if labels or size <= MOST_NAMES else _strongest_apart(result, points)
        texts = {node: literal(str(result.nodes[node])[:_LONGEST_NAME]) for node in named}
        _write_names(ax, texts, points, lift=np.sqrt(area) / 2 + 1)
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


def _strongest_apart(result: Result, points: Array) -> list[int]:
    """Choose nodes to name, from the strongest down, whose names do not touch."""
    places = points / max(np.ptp(points, axis=0).max(), 1e-300)
    chosen: dict[int, float] = {}
    for node in np.argsort(-abs(result.to_sparse()).sum(axis=0), kind="stable")[:2000].tolist():
        half = _NAME_WIDTH * (2 + len(str(result.nodes[node])[:_LONGEST_NAME])) / 2
        across, up = np.abs(places[list(chosen)] - places[node]).T
        if ((across > half + np.array([*chosen.values()])) | (up > _NAME_HEIGHT)).all():
            chosen[node] = half
            if len(chosen) == _SOME_NAMES:
                break
    return list(chosen)


def _write_names(ax: Axes, texts: dict[int, str], points: Array, *, lift: float) -> None:
    halo = require("matplotlib.patheffects", "pgl.plot").withStroke(linewidth=2, foreground="white")
    letters = sum(len(text) + 2 for text in texts.values())
    for node, text in texts.items():
        ax.annotate(
            text,
            points[node],
            xytext=(0, lift),
            textcoords="offset points",
            ha="center",
            va="bottom",
            fontsize=np.clip(120 / np.sqrt(letters), 5, 10),
            path_effects=[halo],
        )
