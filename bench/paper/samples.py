"""Figures 1 and 2: the error against the number of samples, on graphs of 20 nodes."""

import argparse
from functools import partial
from typing import NamedTuple

from matplotlib.figure import Figure

from measure import Table, count
from paper.journal import Journal
from paper.methods import FOR_SYNTHETIC, Sample, evaluate
from paper.published import MEDIAN_ERRORS
from paper.report import Curve, add_legend, median_and_mean, plot
from pgl.metrics import nme
from problems import Problem

N_NODES = 20
SAMPLE_SIZES = 100, 1000, 10**4, 10**5, 10**6
QUICK_SAMPLE_SIZES = 1000, 10**5
MOST_COLUMNS = 5


class Scenario(NamedTuple):
    graph: str
    signal: str
    noise: float = 0.0


FIGURE_1 = {
    "ER Poly": Scenario("er", "poly"),
    "SW Poly": Scenario("sw", "poly"),
    "SBM Poly": Scenario("sbm", "poly"),
    "BA Poly": Scenario("ba", "poly"),
    "ER Poly, noise 0.05": Scenario("er", "degree 4", 0.05),
    "ER SSEM": Scenario("er", "ssem"),
    "SW SSEM": Scenario("sw", "ssem"),
    "SBM SSEM": Scenario("sbm", "ssem"),
    "BA SSEM": Scenario("ba", "ssem"),
    "ER Poly, noise 0.2": Scenario("er", "degree 4", 0.2),
}
FIGURE_2 = {f"ER GMRF, noise {noise}": Scenario("er", "mrf", noise) for noise in (0.05, 0.2)}


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--graphs", type=count, default=30, help="for each point (default: 30)")


def errors(
    scenario: Scenario, sizes: tuple[int, ...], n_graphs: int, journal: Journal
) -> dict[str, Curve]:
    """A peer's error on a graph is that of its best setting for that very graph."""
    curves = {name: {size: [] for size in sizes} for name in FOR_SYNTHETIC}
    for size in sizes:
        problem = Problem(scenario.graph, scenario.signal, N_NODES, size, scenario.noise)
        for seed in range(n_graphs):
            truth, covariance = problem.covariance(seed)
            sample = Sample(covariance, size)
            for name, method in FOR_SYNTHETIC.items():
                entry = evaluate(journal, name, method, sample, partial(nme, truth))
                curves[name][size].append(min(entry.scores))
    return curves


def tabulate(results: dict[str, dict[str, Curve]], sizes: tuple[int, ...], n_graphs: int) -> None:
    table = Table(
        f"nme, median / mean of {n_graphs} graphs, with the published median in brackets.",
        *("scenario", "R", *FOR_SYNTHETIC),
    )
    for title, curves in results.items():
        for size in sizes:
            cells = []
            for name, curve in curves.items():
                published = MEDIAN_ERRORS.get((title, name), {}).get(size)
                aside = f" ({published:g})" if published else ""
                cells.append(median_and_mean(curve[size]) + aside)
            table.row(title, f"{size:,}", *cells)


def draw(results: dict[str, dict[str, Curve]]) -> Figure:
    n_rows, n_columns = -(-len(results) // MOST_COLUMNS), min(len(results), MOST_COLUMNS)
    canvas = Figure(figsize=(max(8, 2.1 * n_columns), 1 + 2.3 * n_rows), layout="constrained")
    axes = canvas.subplots(n_rows, n_columns, sharex=True, sharey=True, squeeze=False)
    for ax, (title, curves) in zip(axes.flat, results.items(), strict=True):
        for name, curve in curves.items():
            plot(ax, name, curve, MEDIAN_ERRORS.get((title, name)))
        ax.set(xscale="log", yscale="log", xlabel="samples", ylabel="nme")
        ax.set_title(title, fontsize="medium")
        ax.minorticks_off()
        ax.label_outer()
    add_legend(canvas, list(FOR_SYNTHETIC))
    return canvas


def run(scenarios: dict[str, Scenario], args: argparse.Namespace, journal: Journal) -> Figure:
    sizes, n_graphs = SAMPLE_SIZES, args.graphs
    if args.quick:
        scenarios, sizes, n_graphs = dict(list(scenarios.items())[:1]), QUICK_SAMPLE_SIZES, 1
    results = {title: errors(each, sizes, n_graphs, journal) for title, each in scenarios.items()}
    tabulate(results, sizes, n_graphs)
    return draw(results)


figure_1 = partial(run, FIGURE_1)
figure_2 = partial(run, FIGURE_2)
