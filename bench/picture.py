"""Draw a true graph beside pgl's estimate and graphical lasso's.

The problem is the paper's first: an Erdős-Rényi graph of 20 nodes, with Poly signals. pgl gets no
options. Graphical lasso keeps its positive partial correlations, at the penalty whose F1 against
the true graph is best, with or without standardising the columns. Of all the draws, the one shown
is nearest to both methods' median F1.
"""

import argparse
from pathlib import Path

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

import pgl
from figures import save
from lasso import lasso_path
from peers import partial_correlations
from pgl.metrics import f1
from problems import Array, Problem

PROBLEM = Problem("er", "poly", 20, 1000)
PENALTIES = np.geomspace(0.95, 0.005, 40)
TITLES = "True graph", "pgl, with no tuning", "Graphical lasso, at its best penalty"
STYLES = {
    "true edge": {"color": "#3b4754", "linewidth": 1.8},
    "false edge": {"color": "#d1402f", "linewidth": 1.8},
    "missed edge": {"color": "#8d99a6", "linewidth": 1.4, "linestyle": ":"},
}


def graphs_of(seed: int) -> tuple[Array, Array, Array]:
    """The true graph, pgl's and graphical lasso's."""
    truth, rows = PROBLEM.rows(seed)
    candidates = (
        np.maximum(partial_correlations(precision), 0)
        for matrix in (np.cov(rows, rowvar=False), np.corrcoef(rows, rowvar=False))
        for precision in lasso_path(matrix, PENALTIES)
    )
    return truth, pgl.fit(rows).adjacency, max(candidates, key=lambda graph: f1(truth, graph))


def draw(ax: Axes, truth: Array, estimate: Array, points: Array) -> list[int]:
    """Returns the number of edges in each of the styles."""
    real, found = np.triu(truth) != 0, np.triu(estimate) != 0
    kinds = real & found, ~real & found, real & ~found
    for edges, style in zip(kinds, STYLES.values(), strict=True):
        ax.add_collection(LineCollection(points[np.argwhere(edges)], zorder=1, **style))
    ax.scatter(*points.T, s=110, color="#4c78a8", edgecolor="white", zorder=2)
    ax.set_axis_off()
    return [int(edges.sum()) for edges in kinds]


def picture(graphs: tuple[Array, Array, Array]) -> Figure:
    truth = graphs[0]
    points = np.array(list(nx.kamada_kawai_layout(nx.from_numpy_array(truth)).values()))
    canvas = Figure(figsize=(11, 4), layout="constrained")
    for ax, title, graph in zip(canvas.subplots(1, 3), TITLES, graphs, strict=True):
        right, false, missed = draw(ax, truth, graph, points)
        score = "edges" if graph is truth else f"found, {missed} missed, {false} false"
        ax.set_title(f"{title}\n{right} {score}")
    keys = [Line2D([], [], label=label, **style) for label, style in STYLES.items()]
    canvas.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)
    return canvas


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=31)
    parser.add_argument("--output", type=Path, default=Path("docs/figures/comparison.png"))
    args = parser.parse_args()
    draws = [graphs_of(seed) for seed in range(args.draws)]
    scores = np.array([[f1(truth, graph) for graph in found] for truth, *found in draws])
    medians = np.median(scores, axis=0)
    typical = np.abs(scores - medians).sum(axis=1).argmin()
    for label, (ours, theirs) in (
        (f"Median of {args.draws} draws", medians),
        ("Mean", scores.mean(axis=0)),
        (f"Shown, seed {typical}", scores[typical]),
    ):
        print(f"{label}: F1 {ours:.2f} for pgl, {theirs:.2f} for graphical lasso")
    save(picture(draws[typical]), args.output)


if __name__ == "__main__":
    main()
