"""The bootstrap's intervals."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

import numpy as np

from .._common.scalars import one_of
from ..analysis import Bootstrap
from ._style import MOST_NAMES, NEGATIVE, NODE, axes, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LONGEST_NAME = 30


def intervals(
    resampled: Bootstrap,
    *,
    of: Literal["edges", "strengths"] = "edges",
    level: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """Draw each edge's weight, or each node's strength, with its bootstrap interval.

    The largest is on top. Names are written if there are at most 120 intervals.

    Parameters
    ----------
    resampled : pgl.analysis.Bootstrap
        The outcome of :func:`pgl.analysis.bootstrap`.
    of : {"edges", "strengths"}, default "edges"
        What to draw.
    level : float, default 0.95
        The coverage of the percentile intervals.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    if not isinstance(resampled, Bootstrap):
        raise TypeError(f"Pass the Bootstrap from bootstrap, not {type(resampled).__name__}.")
    if one_of("of", of, choices=("edges", "strengths")) == "edges":
        (ends, columns), title = resampled._table(level), "weight"
        names = [" - ".join(str(end)[:_LONGEST_NAME] for end in pair) for pair in ends]
    else:
        columns, title = resampled._strengths(level), "strength"
        names = [str(node)[:_LONGEST_NAME] for node in resampled.result.nodes]
    order = np.argsort(columns[title], kind="stable")
    values, low, high = (columns[name][order] for name in (title, "low", "high"))
    count, places = len(order), np.arange(len(order))
    ax = axes(ax, inches_for(count))
    pitch = 72 * ax.bbox.height / ax.figure.dpi / max(count, 1)
    colours = np.where(values < 0, NEGATIVE, NODE).tolist()
    ax.axvline(0, color="0.6", lw=0.8)
    ax.hlines(places, low, high, colors=colours, lw=np.clip(pitch / 3, 0.5, 2.5), alpha=0.5)
    ax.scatter(values, places, s=np.clip(pitch / 1.5, 1.5, 5) ** 2, color=colours, lw=0, zorder=3)
    ax.set(xlabel=f"{title}, with {level * 100:g}% intervals", yticks=[], ylim=(-1, count))
    if count <= 2 * MOST_NAMES:
        labels = [literal(names[place]) for place in order]
        ax.set_yticks(places, labels, fontsize=float(np.clip(pitch, 3, 9)))
    else:
        ax.set_ylabel(f"{count:,} {'edges' if of == 'edges' else 'nodes'}, in order")
    ax.tick_params(axis="y", length=0)
    return ax


def inches_for(count: int) -> tuple[float, float]:
    """Size a figure for so many intervals."""
    return 7, float(np.clip(0.8 + 0.16 * count, 3, 12)) if count <= 2 * MOST_NAMES else 7
