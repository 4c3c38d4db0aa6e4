"""Pictures of the matrix, of the filter and of the bootstrap's intervals."""

from typing import Any, Literal

import numpy as np

from .._common.arrays import Array
from .._common.options import one_of
from .._result.fields import Filter
from .._result.result import Result
from ..analysis import Bootstrap
from . import _layout
from ._scene import edges_of, expect, largest_of, read_groups
from ._style import MOST_NAMES, NEGATIVE, NODE, Axes, axes, literal, measure, mpl, palette

# For each choice: the column with the estimate, and the prefix of those with the interval.
_COLUMNS = {
    "edges": ("weight", ""),
    "partial_correlations": ("partial_correlation", "partial_"),
    "strengths": ("strength", ""),
}


def adjacency(
    result: Result,
    *,
    groups: Any = None,
    labels: bool | None = None,
    partial_correlations: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Draw the adjacency matrix, ordered so that communities show as blocks. Non-edges are white.

    Parameters
    ----------
    result : Result
        The fit to draw.
    groups : sequence, mapping or pandas Series, optional
        A label for each node, as for :func:`graph`. The nodes are then sorted by group, and each
        group is outlined.
    labels : bool, optional
        Whether to write the nodes' names. By default they are written for up to 60 nodes.
    partial_correlations, ax : optional
        See :func:`graph`.
    """
    expect(result, Result, "fit")
    size, order = len(result.nodes), _layout.order(edges_of(result, result.nodes))
    if groups is not None:
        names, codes = read_groups(groups, result.nodes)
        order = order[np.argsort(codes[order], kind="stable")]
    edges = edges_of(result, result.nodes, partial_correlations)
    matrix = edges.to_dense("adjacency", "Use pgl.plot.graph.")[np.ix_(order, order)]
    ax = axes(ax, (7, 6))

    # The scale starts at a tint, so that the weakest edge still differs from no edge.
    shades = [(0, "#8c1d10"), (0.5, "#f6b8ae"), (0.5, "#a9c8e8"), (1, "#08244f")]
    signed, largest = bool((edges.weights < 0).any()), largest_of(edges)
    scale = mpl("colors").LinearSegmentedColormap.from_list(
        "pgl", shades if signed else [shade for _, shade in shades[2:]]
    )
    image = ax.imshow(
        np.ma.masked_array(matrix, matrix == 0),
        cmap=scale.with_extremes(bad="white"),
        vmin=-largest if signed else 0,
        vmax=largest,
        interpolation="nearest" if size <= 400 else "antialiased",  # Nearest would drop rows.
    )
    ax.figure.colorbar(image, ax=ax, label=measure(partial_correlations), shrink=0.7)

    ax.set(xticks=[], yticks=[])
    named = size <= MOST_NAMES if labels is None else labels
    if named:
        ordered = [literal(result.nodes[node]) for node in order]
        font = float(np.clip(280 / size, 4, 10))
        ax.set_xticks(range(size), ordered, rotation=90, fontsize=font)
        ax.set_yticks(range(size), ordered, fontsize=font)
    if groups is not None:
        bounds = np.append(0, np.bincount(codes).cumsum()) - 0.5
        for low, high, colour in zip(bounds, bounds[1:], palette(len(names)), strict=False):
            ax.fill([low, high, high, low], [low, low, high, high], fill=False, ec=colour, lw=1.2)
        side = ax.secondary_yaxis("right" if named else "left")
        side.set_ticks((bounds[:-1] + bounds[1:]) / 2, list(map(literal, names)), size="small")
        side.tick_params(length=0)
    ax.tick_params(length=0)
    return ax


def spectrum(result: Result, *, ax: Axes | None = None) -> Axes:
    """Draw the fitted filter against the data's variance along each eigenvector of the graph.

    Points that stray from the curve show where the polynomial does not describe the data. If the
    fit shrank the correlations, the points are shrunk alike. The paper's solvers have no filter.
    `ax` is as for :func:`graph`.
    """
    expect(result, Result, "fit")
    size, fitted = len(result.nodes), result.filter
    if fitted is None:
        raise ValueError(
            f"The {result.solver} solver fits no filter, so there is none to draw. "
            "Fit with solver='scoring'."
        )
    ax = axes(ax, (6, 4))
    # Between two eigenvalues the polynomial is free to leave the positive numbers.
    low, high = fitted.eigenvalues[[0, -1]]
    grid = np.union1d(np.linspace(low, high, 500), fitted.eigenvalues)
    with np.errstate(divide="ignore", over="ignore"):
        curve = fitted(grid)
    curve = np.where(np.isfinite(curve) & (curve > 0), curve, np.nan)
    ax.plot(grid, curve, color=NEGATIVE, label=f"filter: degree {fitted.degree}, {fitted.side}")
    area = np.clip(2000 / size, 6, 30)
    observed, shrinkage = _as_fitted(fitted, result._shrinkage), result._shrinkage
    label = f"data, with shrinkage {shrinkage:.2g}" if shrinkage else "data"
    ax.scatter(fitted.eigenvalues, observed, s=area, color=NODE, label=label)
    shown = np.append(observed[observed > 0], fitted(fitted.eigenvalues))
    ax.set(
        yscale="log",
        ylim=(shown.min() / 1.5, shown.max() * 1.5),
        xlabel=f"eigenvalue of the {'Laplacian' if fitted.shift == 'laplacian' else 'adjacency'}",
        ylabel="variance",
    )
    ax.legend(frameon=False)
    return ax


def _as_fitted(fitted: Filter, shrinkage: float) -> Array:
    """Shrink the data's variances towards their mean, unless the solver has given them so.

    The likelihood tells which: at its peak, the variances over the filter have a mean of 1.
    """
    given, response = fitted.observed, fitted(fitted.eigenvalues)
    shrunk = given + shrinkage * (given.mean() - given)
    return min(given, shrunk, key=lambda own: float(abs(np.mean(own / response) - 1)))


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
