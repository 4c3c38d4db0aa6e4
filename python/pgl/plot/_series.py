"""The arrows between time series, beside the edges of their shocks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._common.arrays import Array
from .._common.edges import Edges
from .._common.extras import require
from .._series.result import SeriesResult
from ._arguments import groups_or_clusters, points_of
from ._graph import draw
from ._style import MOST_NAMES, NEGATIVE, POSITIVE

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Each arrow is a patch of its own, and more could not be told apart.
_MOST_ARROWS = 2000


def series(
    fitted: SeriesResult,
    *,
    groups: Any = None,
    coordinates: Any = None,
    labels: bool | None = None,
    ax: Sequence[Axes] | None = None,
) -> tuple[Axes, Axes]:
    """Draw the arrows of :func:`pgl.fit_series` beside its contemporaneous edges, on one layout.

    Negative arrows are red, and those with a lag over 1 are dashed. At most the 2000 strongest are
    drawn. `ax` is a pair of axes, and the other options are those of :func:`graph`.
    """
    if not isinstance(fitted, SeriesResult):
        raise TypeError(f"Pass the SeriesResult from fit_series, not {type(fitted).__name__}.")
    shocks, size = fitted.contemporaneous, len(fitted.nodes)
    place = {node: at for at, node in enumerate(fitted.nodes)}
    arrows = [(place[a], place[b], lag, weight) for a, b, lag, weight in fitted.arrows()]
    keys = np.array([min(a, b) * size + max(a, b) for a, b, *_ in arrows], dtype=np.intp)
    both = Edges.of_keys(size, np.union1d(keys, shocks._graph.keys))
    colouring = groups_or_clusters(groups, replace(shocks, _graph=both))
    points = points_of(both, coordinates, fitted.nodes, colouring[1])
    if ax is None:
        inches = (12, 6) if size <= MOST_NAMES else (18, 9)
        pyplot = require("matplotlib.pyplot", "pgl.plot")
        ax = pyplot.subplots(1, 2, figsize=inches, layout="constrained")[1]
    left, right = ax
    bare = replace(shocks, _graph=Edges.of_keys(size, keys[:0]))
    draw(left, bare, points, colouring, labels, has_legend=False, shared=both)
    draw(right, shocks, points, colouring, labels, has_legend=groups is not None, shared=both)
    _draw_arrows(left, arrows[:_MOST_ARROWS], points)
    dashes = " (dashed: lag over 1)" * (fitted.lags > 1)
    left.set_title(f"Lagged arrows: {len(arrows):,}{dashes}")
    right.set_title(f"Contemporaneous edges: {len(shocks._graph):,}")
    return left, right


def _draw_arrows(ax: Axes, arrows: list[tuple[int, int, int, float]], points: Array) -> None:
    patch = require("matplotlib.patches", "pgl.plot").FancyArrowPatch
    zoom = float(np.clip(9 / np.sqrt(len(points)), 0.3, 1))
    for source, target, lag, weight in reversed(arrows):  # Strong arrows lie on top.
        strength = np.sqrt(abs(weight / arrows[0][3]))
        # The bend parts arrows of opposite directions, and those of different lags.
        shape = {"connectionstyle": f"arc3,rad={0.06 + 0.06 * min(lag, 5)}", "arrowstyle": "-|>"}
        sizes = {
            "shrinkB": 7 * zoom,
            "mutation_scale": 14 * zoom,
            "lw": (0.3 + 2 * strength) * zoom,
        }
        look = {"color": NEGATIVE if weight < 0 else POSITIVE, "ls": "-" if lag == 1 else "--"}
        ax.add_artist(patch(*points[[source, target]], alpha=0.8, **shape, **sizes, **look))
