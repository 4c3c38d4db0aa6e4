"""The arrows between time series, beside the edges of their shocks."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._common.edges import Edges
from .._series.result import SeriesResult
from ._arguments import edges_of, ends_of, expect
from ._scene import Scene
from ._style import NEGATIVE, POSITIVE, Axes, add_key, axes, measure, mpl

# Each arrow is a patch of its own, and more could not be told apart.
_MOST_ARROWS = 1000


def series(
    fitted: SeriesResult,
    *,
    groups: Any = None,
    coordinates: Any = None,
    labels: bool | None = None,
    partial_correlations: bool = False,
    ax: Sequence[Axes] | None = None,
) -> tuple[Axes, Axes]:
    """Draw the arrows of :func:`pgl.fit_series` beside its contemporaneous edges, on one layout.

    Negative arrows are red, and those with a lag over 1 are dashed. At most the 1000 strongest are
    drawn. `ax` is a pair of axes, and the other options are those of :func:`graph`.
    """
    expect(fitted, SeriesResult, "fit_series")
    scene = Scene(fitted.nodes, graphs_of(fitted), groups, coordinates, labels)
    left, right = axes(ax, scene.inches, 2)
    draw_arrows(scene, left, fitted)
    edges = edges_of(fitted.contemporaneous, fitted.nodes, partial_correlations)
    scene.draw(right, edges, measure(partial_correlations))
    right.set_title(f"Contemporaneous edges: {len(edges):,}")
    return left, right


def graphs_of(fitted: SeriesResult) -> list[Edges]:
    """Give the contemporaneous edges, and the pairs that have an arrow."""
    size, ends = len(fitted.nodes), np.sort(ends_of(fitted.arrows(), fitted.nodes))
    pairs = Edges.of_keys(size, np.unique(ends @ [size, 1]))
    return [edges_of(fitted.contemporaneous, fitted.nodes), pairs]


def draw_arrows(scene: Scene, ax: Axes, fitted: SeriesResult) -> None:
    """Draw the panel of the arrows, with the strong ones on top."""
    arrows = fitted.arrows()
    shown, largest = arrows[:_MOST_ARROWS][::-1], abs(arrows[0][3]) if arrows else 1
    for ends, (*_, lag, weight) in zip(ends_of(shown, fitted.nodes), shown, strict=True):
        width, opacity = scene.ink(weight / largest)
        arrow = mpl("patches").FancyArrowPatch(
            *scene.points[ends],
            arrowstyle="-|>",
            # The bend parts arrows of opposite directions, and those of different lags.
            connectionstyle=f"arc3,rad={0.06 + 0.06 * min(lag, 5)}",
            shrinkB=np.sqrt(scene.area) / 2 + 1,
            mutation_scale=2 * scene.widest + width,
            color=NEGATIVE if weight < 0 else POSITIVE,
            ls="-" if lag == 1 else (0, (2, 1)),
            lw=width,
            alpha=float(opacity),
            joinstyle="miter",
            capstyle="butt",
        )
        ax.add_artist(arrow).set_in_layout(False)
    scene.draw_nodes(ax, legend=False)
    if arrows:
        dashes = {"lag over 1": {"c": POSITIVE, "ls": "--"}} if fitted.lags > 1 else {}
        add_key(ax, "weight", scene.key(largest) | dashes)
    some = f", of which the {len(shown):,} strongest are drawn" * (len(shown) < len(arrows))
    ax.set_title(f"Lagged arrows: {len(arrows):,}{some}")
