"""The shared graph of many tables, and how each table differs from it."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from .._common.edges import Edges
from .._groups.result import GroupResult
from ._arguments import edges_of, expect
from ._scene import Scene, largest_of
from ._style import MOST_NAMES, Axes, add_key, literal, measure, mpl

# With the shared graph, they fill three rows of three.
_MOST_TABLES = 8
_CHANGES = {"stronger": "#1b7837", "weaker": "#8e3aa8"}


def groups(
    fitted: GroupResult,
    tables: Iterable[Hashable] | None = None,
    *,
    groups: Any = None,
    coordinates: Any = None,
    labels: bool | None = None,
    partial_correlations: bool = False,
    ax: Sequence[Axes] | None = None,
) -> list[Axes]:
    """Draw the shared graph, and beside it the difference of some tables' graphs from it.

    An edge is green where a table has it stronger, and purple where weaker. All the tables' panels
    have one scale of widths. Edges that only the table has are marked in yellow. A graph's scale is
    a convention, so a table's weights are first rescaled to a median ratio of 1 to the shared ones.
    The differences include noise: to test them, use :meth:`pgl.GroupResult.test`.

    Parameters
    ----------
    fitted : GroupResult
        The result of :func:`pgl.fit_groups`.
    tables : sequence of labels or positions, optional
        The tables to draw. The default is the eight that differ most.
    groups, coordinates, labels, partial_correlations : optional
        See :func:`graph`.
    ax : sequence of matplotlib.axes.Axes, optional
        Where to draw: the axes for the shared graph, and then those for each table.
    """
    expect(fitted, GroupResult, "fit_groups")
    shared, changes = differences(fitted, partial_correlations)
    places = most_different(changes, _MOST_TABLES)
    if tables is not None:
        keys = [tables] if isinstance(tables, str) else tables
        places = [fitted.tables.index(fitted[key]) for key in keys]
    nodes = fitted.nodes
    if ax is None:
        columns = 2 if len(places) == 3 else min(len(places) + 1, 3)
        rows, side = len(places) // columns + 1, 5 if len(nodes) <= MOST_NAMES else 7
        figure = mpl("pyplot").figure(figsize=(side * columns, side * rows), layout="constrained")
        ax = [figure.add_subplot(rows, columns, 1 + place) for place in range(len(places) + 1)]
    panels = list(np.ravel(np.array(ax, dtype=object)))
    if len(panels) != 1 + len(places):
        raise ValueError(f"ax must hold {1 + len(places)} axes: one more than the tables.")

    scene = Scene(nodes, [edges_of(fitted.shared, nodes)], groups, coordinates, labels)
    scene.draw(panels[0], shared, measure(partial_correlations))
    panels[0].set_title(f"Shared by {len(fitted):,} tables: {len(shared):,} edges")
    for panel, place in zip(panels[1:], places, strict=True):
        draw_difference(scene, shared, changes, place, fitted.labels[place], panel)
    return panels


def differences(fitted: GroupResult, partial_correlations: bool) -> tuple[Edges, list[Edges]]:
    """Return the shared graph, and by how much each table's edges are stronger than its."""
    shared = edges_of(fitted.shared, fitted.nodes, partial_correlations)
    changes, matrix = [], shared.to_sparse()
    for table in fitted:
        edges = edges_of(table, fitted.nodes, partial_correlations)
        own, names = edges.to_sparse(), set(table.nodes)
        _, mine, theirs = np.intersect1d(edges.keys, shared.keys, return_indices=True)
        if len(mine) and not partial_correlations:
            own *= np.median(np.abs(shared.weights[theirs] / edges.weights[mine]))
        # The shared edge's sign says which way is stronger, or else that of the table's own edge.
        signs = (2 * matrix.sign() + own.sign()).sign()
        change = Edges.of_matrix((own - matrix).multiply(signs))
        # A column that the table lacks says nothing about its edges.
        present = np.flatnonzero([node in names for node in fitted.nodes])
        changes.append(change.among(present).within(present, len(fitted.nodes)))
    return shared, changes


def most_different(changes: list[Edges], count: int) -> list[int]:
    """Choose so many tables by their sums of squared differences, and keep their order."""
    order = np.argsort([-np.linalg.norm(own.weights) for own in changes], kind="stable")
    return sorted(order[:count].tolist())


def draw_difference(
    scene: Scene, shared: Edges, changes: list[Edges], place: int, name: object, ax: Axes
) -> None:
    """Draw the panel of the table at `place`. Tiny differences are not blown up."""
    change, largest = changes[place], max(largest_of(*changes), largest_of(shared) / 10)
    is_own = ~np.isin(change.keys, shared.keys)
    scene.draw_edges(ax, change, largest, _CHANGES)
    scene.draw_nodes(ax, legend=False, grey=True)
    marks = scene.mark(ax, np.column_stack([change.sources, change.targets])[is_own], "own edge")
    add_key(ax, "difference", scene.key(largest, _CHANGES) | marks)
    ax.set_title(f"{literal(name)}: difference from the shared graph", wrap=True)
