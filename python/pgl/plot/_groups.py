"""The tables of a grouped fit, on one layout."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._common.edges import Edges
from .._common.extras import require
from .._groups.result import GroupResult
from ._arguments import groups_or_clusters, points_of
from ._graph import draw, mark_pairs
from ._style import MOST_NAMES, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# With the shared graph, they fill three rows of three.
MOST_TABLES = 8


def groups(
    fitted: GroupResult,
    tables: Iterable[Hashable] | None = None,
    *,
    groups: Any = None,
    coordinates: Any = None,
    labels: bool | None = None,
    ax: Sequence[Axes] | None = None,
) -> list[Axes]:
    """Draw the shared graph and some tables' graphs on one layout.

    Edges that a table has beside the shared ones are marked in yellow.

    Parameters
    ----------
    fitted : GroupResult
        The result of :func:`pgl.fit_groups`.
    tables : sequence of labels or positions, optional
        The tables to draw. The default is the first eight.
    groups, coordinates, labels : optional
        See :func:`graph`. They describe the nodes.
    ax : sequence of matplotlib.axes.Axes, optional
        Where to draw: the axes for the shared graph, and then those for each table.

    Returns
    -------
    list of matplotlib.axes.Axes
    """
    if not isinstance(fitted, GroupResult):
        raise TypeError(f"Pass the GroupResult from fit_groups, not {type(fitted).__name__}.")
    keys = [tables] if isinstance(tables, str) else tables
    places = range(len(fitted))[:MOST_TABLES] if keys is None else list(map(fitted._place_of, keys))
    shared, size = fitted.shared, len(fitted.nodes)
    colouring = groups_or_clusters(groups, shared)
    points = points_of(shared._graph, coordinates, fitted.nodes, colouring[1])
    if ax is None:
        pyplot = require("matplotlib.pyplot", "pgl.plot")
        figure = pyplot.figure(figsize=inches_for(len(places), size), layout="constrained")
        ax = panels_of(figure, len(places))
    panels = list(np.ravel(np.array(ax, dtype=object)))
    if len(panels) != 1 + len(places):
        raise ValueError(f"ax must hold {1 + len(places)} axes: one more than the tables.")

    draw(panels[0], shared, points, colouring, labels, has_legend=groups is not None)
    panels[0].set_title(f"Shared by {len(fitted):,} tables: {len(shared._graph):,} edges")
    pairs, weights = fitted._estimates.pairs, fitted._weights()
    for panel, place in zip(panels[1:], places, strict=True):
        kept = weights[place] != 0
        result = replace(shared, _graph=Edges.of_keys(size, pairs.keys[kept], weights[place, kept]))
        draw(panel, result, points, colouring, labels, has_legend=False, shared=shared._graph)
        own = np.column_stack(pairs.arrays[:2])[kept & (pairs.weights == 0)]
        mark_pairs(panel, own, points)
        panel.set_title(f"{literal(fitted.labels[place])}: {kept.sum():,} edges, {len(own):,} own")
    return panels


def _grid_for(n_tables: int) -> tuple[int, int]:
    columns = 2 if n_tables == 3 else min(n_tables + 1, 3)
    return n_tables // columns + 1, columns


def inches_for(n_tables: int, n_nodes: int) -> tuple[float, float]:
    """Return the size of the figure."""
    (rows, columns), side = _grid_for(n_tables), 5 if n_nodes <= MOST_NAMES else 7
    return side * columns, side * rows


def panels_of(figure: Any, n_tables: int) -> list[Axes]:
    """Add the axes to a figure."""
    return [figure.add_subplot(*_grid_for(n_tables), 1 + place) for place in range(n_tables + 1)]
