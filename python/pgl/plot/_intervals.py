"""The bootstrap's intervals."""

from typing import Literal

import numpy as np

from .._common.scalars import one_of
from ..analysis import Bootstrap
from ._arguments import expect
from ._style import MOST_NAMES, NEGATIVE, NODE, Axes, axes, literal

# For each choice: the column with the estimate, and the prefix of those with the interval.
_COLUMNS = {
    "edges": ("weight", ""),
    "partial_correlations": ("partial_correlation", "partial_"),
    "strengths": ("strength", ""),
}


def intervals(
    resampled: Bootstrap,
    *,
    of: Literal["edges", "partial_correlations", "strengths"] = "edges",
    level: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """Draw the edges' weights or partial correlations, or the nodes' strengths, with intervals.

    The largest is on top. Names are written if there are at most 120 intervals.

    Parameters
    ----------
    resampled : pgl.analysis.Bootstrap
        The outcome of :func:`pgl.analysis.bootstrap`.
    of : {"edges", "partial_correlations", "strengths"}, default "edges"
        What to draw.
    level : float, default 0.95
        The coverage of the percentile intervals.
    ax : optional
        See :func:`graph`.
    """
    expect(resampled, Bootstrap, "bootstrap")
    title, prefix = _COLUMNS[one_of("of", of, choices=tuple(_COLUMNS))]
    if of == "strengths":
        table = resampled.strengths(level=level)
    else:
        table = resampled.to_pandas(level=level, details=of == "partial_correlations")
    table = table.sort_values(title, kind="stable")
    values, low, high = table[[title, f"{prefix}low", f"{prefix}high"]].to_numpy().T
    count, places = len(table), np.arange(len(table))
    ax = axes(ax, inches_for(count))
    pitch = 72 * ax.bbox.height / ax.figure.dpi / max(count, 1)
    colours = np.where(values < 0, NEGATIVE, NODE).tolist()
    ax.axvline(0, color="0.6", lw=0.8)
    ax.hlines(places, low, high, colors=colours, lw=np.clip(pitch / 3, 0.5, 2.5), alpha=0.5)
    ax.scatter(values, places, s=np.clip(pitch / 1.5, 1.5, 5) ** 2, color=colours, lw=0, zorder=3)
    ax.set_xlabel(f"{title.replace('_', ' ')}, with {level * 100:g}% intervals")
    ax.set(yticks=[], ylim=(-1, count))
    if count <= 2 * MOST_NAMES:
        names = table.filter(["source", "target", "node"]).map(literal)
        labels = [" - ".join(own) for own in names.to_numpy()]
        ax.set_yticks(places, labels, fontsize=float(np.clip(pitch, 3, 9)))
    else:
        ax.set_ylabel(f"{count:,} {'nodes' if of == 'strengths' else 'edges'}, in order")
    ax.tick_params(axis="y", length=0)
    return ax


def inches_for(count: int) -> tuple[float, float]:
    """Size a figure for so many intervals."""
    return 7, float(np.clip(0.8 + 0.16 * count, 3, 12)) if count <= 2 * MOST_NAMES else 7
