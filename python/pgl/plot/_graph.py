"""Nodes and edges: of one result, and of two groups side by side."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._result.result import Result
from ..analysis import Comparison
from ._arguments import edges_of, ends_of, expect
from ._scene import Scene, largest_of
from ._style import Axes, add_key, axes, measure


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
