"""Nodes and edges: of one result, of two groups, of many tables and of time series."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from .._common.edges import Edges
from .._groups.result import GroupResult
from .._result.result import Result
from .._series.result import SeriesResult
from ..analysis import Comparison
from ._scene import Scene, edges_of, ends_of, expect, largest_of
from ._style import MOST_NAMES, NEGATIVE, POSITIVE, Axes, add_key, axes, literal, measure, mpl

# With the shared graph, they fill three rows of three.
_MOST_TABLES = 8
_CHANGES = {"stronger": "#1b7837", "weaker": "#8e3aa8"}
# Each arrow is a patch of its own, and more could not be told apart.
_MOST_ARROWS = 1000


def graph(
    result: Result,
    *,
    groups: Any = None,
    coordinates: Any = None,
    labels: bool | None = None,
    partial_correlations: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Draw the graph. An edge's width is proportional to its weight, and negative edges are red.

    Parameters
    ----------
    result : Result
        The fit to draw.
    groups : sequence, mapping or pandas Series, optional
        A label for each node, in order or by name. It is shown by colour, and does not move the
        node. With more than 60 nodes, the default colours are the communities that the Louvain
        method finds among the edges, each of which is connected.
    coordinates : array-like of shape (n_nodes, 2), mapping or pandas DataFrame, optional
        Each node's x and y, in order or by name. By default, linked nodes are placed together.
    labels : bool, optional
        Whether to write the nodes' names. By default all are written for up to 60 nodes, and in a
        larger graph only those of some of the strongest nodes.
    partial_correlations : bool, default False
        Draw each edge's partial correlation in place of its weight. The nodes keep their places.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    expect(result, Result, "fit")
    scene = Scene(result.nodes, [edges_of(result, result.nodes)], groups, coordinates, labels)
    ax, edges = axes(ax, scene.inches), edges_of(result, result.nodes, partial_correlations)
    scene.draw(ax, edges, measure(partial_correlations))
    return ax


def comparison(
    compared: Comparison,
    *,
    groups: Any = None,
    coordinates: Any = None,
    labels: bool | None = None,
    partial_correlations: bool = False,
    ax: Sequence[Axes] | None = None,
) -> tuple[Axes, Axes]:
    """Draw the two graphs of :func:`pgl.analysis.compare` on one layout.

    Pairs that differ are marked in yellow on both. `ax` is a pair of axes, and the other options
    are those of :func:`graph`.
    """
    expect(compared, Comparison, "compare")
    results, nodes = (compared.result_a, compared.result_b), compared.result_a.nodes
    scene = Scene(nodes, [edges_of(own, nodes) for own in results], groups, coordinates, labels)
    graphs = [edges_of(own, nodes, partial_correlations) for own in results]
    largest, changed = largest_of(*graphs), np.unique(ends_of(compared.edges(), nodes), axis=0)
    left, right = axes(ax, scene.inches, 2)
    for panel, name, edges in zip((left, right), "ab", graphs, strict=True):
        scene.draw_edges(panel, edges, largest)
        scene.draw_nodes(panel, legend=panel is right)
        marks = scene.mark(panel, changed, "differs")
        add_key(panel, measure(partial_correlations), scene.key(largest) | marks)
        panel.set_title(f"Group {name}: {len(edges):,} edges; {len(changed):,} pairs differ")
    return left, right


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
