"""The three pictures."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._common.arrays import Array, Nodes
from .._common.extras import require
from .._common.messages import harmless
from .._result.result import Result
from . import _layout
from ._arguments import read_coordinates, read_groups

if TYPE_CHECKING:
    from matplotlib.axes import Axes


# Beyond this many nodes, names overlap on a figure of ordinary size.
_MOST_NAMES = 60
_NODE, _POSITIVE, _NEGATIVE = "#4c78a8", "#3b4754", "#d1402f"


def graph(
    result: Result,
    *,
    groups: Any = None,
    coordinates: Any = None,
    labels: bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the graph. Stronger edges are thicker and darker, and negative ones are red.

    Parameters
    ----------
    result : Result
        The fit to draw.
    groups : sequence, mapping or pandas Series, optional
        A label for each node, shown by colour: in the nodes' order, or by their names.
    coordinates : array-like of shape (n_nodes, 2), mapping or pandas DataFrame, optional
        Each node's x and y, in order or by name. By default, tied nodes are placed together.
    labels : bool, optional
        Whether to write the nodes' names. By default they are written for up to 60 nodes.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes
    """
    size = _size(result)
    collections = require("matplotlib.collections", "pgl.plot")
    names, codes = read_groups(groups, result.nodes)
    if coordinates is None:
        points = _layout.places(result.adjacency)
    else:
        points = read_coordinates(coordinates, result.nodes)
    ax = _axes(ax, (7, 6))

    pairs = np.argwhere(np.triu(result.adjacency, 1))
    weights = result.adjacency[pairs[:, 0], pairs[:, 1]]
    if len(pairs):
        rising = np.argsort(np.abs(weights))  # Strong edges lie on top.
        sizes = np.abs(weights[rising])
        # One very strong edge must not make all the others vanish.
        strength = np.minimum(sizes / np.quantile(sizes, 0.95), 1)
        edges = collections.LineCollection(
            points[pairs[rising]],
            colors=np.where(weights[rising] < 0, _NEGATIVE, _POSITIVE).tolist(),
            linewidths=(0.3 + strength) * np.clip(20 / np.sqrt(len(pairs)), 0.8, 2.5),
            alpha=0.25 + 0.5 * strength,
            zorder=1,
        )
        ax.add_collection(edges)

    style: dict[str, Any] = {"s": np.clip(8000 / size, 8, 140), "ec": "white", "lw": 0.5}
    if codes is None:
        ax.scatter(points[:, 0], points[:, 1], color=_NODE, zorder=2, **style)
    else:
        dots = [
            ax.scatter(*points[codes == code].T, color=colour, zorder=2, **style)
            for code, colour in enumerate(_palette(len(names)))
        ]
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
            text.set_text(_literal(name))
    if size <= _MOST_NAMES if labels is None else labels:
        _write_names(ax, result.nodes, points, lift=np.sqrt(style["s"]) / 2 + 1)
    ax.set_aspect("equal", adjustable="datalim")
    ax.margins(0.07)
    ax.set_axis_off()
    return ax


def adjacency(
    result: Result, *, groups: Any = None, labels: bool | None = None, ax: Axes | None = None
) -> Axes:
    """Draw the adjacency matrix, ordered so that clusters show as blocks. Non-edges are white.

    Parameters
    ----------
    result : Result
        The fit to draw.
    groups : sequence, mapping or pandas Series, optional
        A label for each node, as for `graph`. Each group becomes an outlined block.
    labels : bool, optional
        Whether to write the nodes' names. By default they are written for up to 60 nodes.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes
    """
    size = _size(result)
    colors = require("matplotlib.colors", "pgl.plot")
    names, codes = read_groups(groups, result.nodes)
    order = _layout.order(result.adjacency, codes)
    ax = _axes(ax, (7, 6))

    # The scale starts at a tint, so that the weakest edge still differs from no edge.
    shades = [(0, "#8c1d10"), (0.5, "#f6b8ae"), (0.5, "#a9c8e8"), (1, "#08244f")]
    signed = bool((result.adjacency < 0).any())
    scale = colors.LinearSegmentedColormap.from_list(
        "pgl", shades if signed else [shade for _, shade in shades[2:]]
    )
    image = ax.imshow(
        np.ma.masked_array(result.adjacency, result.adjacency == 0)[np.ix_(order, order)],
        cmap=scale.with_extremes(bad="white"),
        vmin=-1 if signed else 0,
        vmax=1,
        interpolation="nearest" if size <= 400 else "antialiased",  # Nearest would drop rows.
    )
    ax.figure.colorbar(image, ax=ax, label="weight", shrink=0.7)

    ax.set(xticks=[], yticks=[])
    named = size <= _MOST_NAMES if labels is None else labels
    if named:
        ordered = [_literal(result.nodes[node]) for node in order]
        font = float(np.clip(280 / size, 4, 10))
        ax.set_xticks(range(size), ordered, rotation=90, fontsize=font)
        ax.set_yticks(range(size), ordered, fontsize=font)
    if codes is not None:
        bounds = np.append(0, np.bincount(codes).cumsum()) - 0.5
        for low, high, colour in zip(bounds, bounds[1:], _palette(len(names)), strict=False):
            ax.fill([low, high, high, low], [low, low, high, high], fill=False, ec=colour, lw=1.2)
        side = ax.secondary_yaxis("right" if named else "left")
        side.set_ticks((bounds[:-1] + bounds[1:]) / 2, list(map(_literal, names)), size="small")
        side.tick_params(length=0)
    ax.tick_params(length=0)
    return ax


def spectrum(result: Result, *, ax: Axes | None = None) -> Axes:
    """Draw the fitted filter against the data's variance along each eigenvector of the graph.

    Points that stray from the curve show where the polynomial does not describe the data.

    Parameters
    ----------
    result : Result
        A fit by the scoring solver; the paper's solver has no filter.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes
    """
    size, fitted = _size(result), result.filter
    if fitted is None:
        raise ValueError(
            f"The {result.solver} solver fits no filter, so there is none to draw. "
            "Fit with solver='scoring'."
        )
    ax = _axes(ax, (6, 4))
    # Between two eigenvalues the polynomial is free to leave the positive numbers.
    low, high = fitted.eigenvalues[[0, -1]]
    grid = np.union1d(np.linspace(low, high, 500), fitted.eigenvalues)
    with np.errstate(divide="ignore", over="ignore"):
        curve = fitted(grid)
    curve = np.where(np.isfinite(curve) & (curve > 0), curve, np.nan)
    ax.plot(grid, curve, color=_NEGATIVE, label=f"filter: degree {fitted.degree}, {fitted.side}")
    area = np.clip(2000 / size, 6, 30)
    ax.scatter(fitted.eigenvalues, fitted.observed, s=area, color=_NODE, label="data")
    shown = np.append(fitted.observed[fitted.observed > 0], fitted(fitted.eigenvalues))
    ax.set(
        yscale="log",
        ylim=(shown.min() / 1.5, shown.max() * 1.5),
        xlabel=f"eigenvalue of the {'Laplacian' if fitted.shift == 'laplacian' else 'adjacency'}",
        ylabel="variance",
    )
    ax.legend(frameon=False)
    return ax


def _size(result: object) -> int:
    if not isinstance(result, Result):
        raise TypeError(f"Pass the Result of a fit, not {type(result).__name__}.")
    return len(result.nodes)


def _axes(ax: Axes | None, inches: tuple[float, float]) -> Axes:
    if ax is None:
        _, ax = require("matplotlib.pyplot", "pgl.plot").subplots(
            figsize=inches, layout="constrained"
        )
    assert ax is not None
    return ax


def _literal(name: object) -> str:
    """Keep Matplotlib from reading a name with dollar signs as a formula."""
    return harmless(name).replace("$", r"\$")


def _palette(count: int) -> list[Any]:
    maps = require("matplotlib", "pgl.plot").colormaps
    if count > 20:
        return list(maps["turbo"](np.linspace(0, 1, count)))
    paired = maps["tab20"].colors
    return [*paired[::2], *paired[1::2]][:count]


def _write_names(ax: Axes, nodes: Nodes, points: Array, *, lift: float) -> None:
    halo = require("matplotlib.patheffects", "pgl.plot").withStroke(linewidth=2, foreground="white")
    letters = sum(len(str(node)) + 2 for node in nodes)
    for node, point in zip(nodes, points, strict=True):
        ax.annotate(
            _literal(node),
            point,
            xytext=(0, lift),
            textcoords="offset points",
            ha="center",
            va="bottom",
            fontsize=np.clip(120 / np.sqrt(letters), 5, 10),
            path_effects=[halo],
        )
