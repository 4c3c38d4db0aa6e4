"""Table I: time and error against the number of nodes, beside plain NumPy and CVXPY."""

import argparse
from collections import defaultdict
from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from measure import Table, count
from paper.journal import Entry, Journal
from paper.methods import ADMM, FOR_SYNTHETIC, Candidates, Method, Sample, evaluate
from paper.published import CVX, TABLE_ERRORS, TABLE_SECONDS
from paper.references import Task, by_cvxpy, by_numpy, default_task
from paper.report import NUMPY, add_legend, median_and_mean, number, plot
from pgl.metrics import nme
from problems import Array, Problem

N_SAMPLES = 10**6
REFERENCES = {NUMPY: by_numpy, CVX: by_cvxpy}
QUICK = {"nodes": [10, 12], "graphs": 1, "reference_nodes": 10}

# For each method and number of nodes, an entry for each graph.
Results = dict[str, dict[int, list[Entry]]]


def add_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--nodes", type=count, nargs="+", default=range(20, 90, 10), help="(default: 20 to 80)")
    add("--graphs", type=count, default=10, help="for each size (default: 10)")
    add("--reference-graphs", type=count, default=2, help="for NumPy and CVXPY (default: 2)")
    add("--reference-nodes", type=int, default=30, help="their largest size (default: 30)")


def prepared(reference: Callable[[Task], tuple[Array, bool]], sample: Sample) -> Method:
    """A reference whose settings and start are found now, off the clock."""
    task = default_task(sample.covariance, sample.n_samples)

    def method(_: Sample) -> Candidates:
        graph, converged = reference(task)
        return Candidates([graph], converged)

    return method


def measure(args: argparse.Namespace, journal: Journal) -> Results:
    results: Results = defaultdict(lambda: defaultdict(list))
    for n_nodes in args.nodes:
        for seed in range(args.graphs):
            truth, covariance = Problem("er", "poly", n_nodes, N_SAMPLES).covariance(seed)
            sample, methods = Sample(covariance, N_SAMPLES), dict(FOR_SYNTHETIC)
            if n_nodes <= args.reference_nodes and seed < args.reference_graphs:
                methods |= {name: prepared(each, sample) for name, each in REFERENCES.items()}
            for name, method in methods.items():
                entry = evaluate(journal, name, method, sample, partial(nme, truth))
                results[name][n_nodes].append(entry)
    return results


def seconds_of(entries: list[Entry]) -> list[float]:
    return [entry.seconds for entry in entries]


def errors_of(entries: list[Entry]) -> list[float]:
    return [min(entry.scores) for entry in entries]


MEASURES = {"seconds": (seconds_of, TABLE_SECONDS), "nme": (errors_of, TABLE_ERRORS)}


def tabulate(results: Results, n_graphs: int) -> None:
    for label, (values_of, published) in MEASURES.items():
        table = Table(
            f"{label}, median / mean of {n_graphs} graphs, with the published value in brackets. "
            "A peer's time is for its whole grid.",
            *("N", *FOR_SYNTHETIC),
        )
        for n_nodes in results[ADMM]:
            cells = {
                name: median_and_mean(values_of(results[name][n_nodes])) for name in FOR_SYNTHETIC
            }
            if n_nodes in published[ADMM]:
                cells[ADMM] += f" ({number(published[ADMM][n_nodes])})"
            table.row(n_nodes, *cells.values())


def tabulate_references(results: Results) -> None:
    table = Table(
        "The references beside ADMM on the same graphs, median / mean.",
        *("N", "reference", "graphs", "seconds", "time over ADMM's", "nme", "ADMM's nme"),
        "published seconds, nme",
    )
    for name in REFERENCES:
        for n_nodes, theirs in results.get(name, {}).items():
            ours = results[ADMM][n_nodes][: len(theirs)]
            ratios = np.divide(seconds_of(theirs), seconds_of(ours))
            columns = seconds_of(theirs), ratios, errors_of(theirs), errors_of(ours)
            published = [each.get(name, {}).get(n_nodes) for each in (TABLE_SECONDS, TABLE_ERRORS)]
            table.row(
                *(n_nodes, name, len(theirs), *map(median_and_mean, columns)),
                ", ".join(number(value) for value in published if value),
            )


def draw(results: Results) -> Figure:
    canvas = Figure(figsize=(9.5, 3.5), layout="constrained")
    for ax, (label, (values_of, published)) in zip(
        canvas.subplots(1, 2), MEASURES.items(), strict=True
    ):
        for name, by_nodes in results.items():
            curve = {n_nodes: values_of(entries) for n_nodes, entries in by_nodes.items()}
            plot(ax, name, curve, published.get(name))
        ax.set(yscale="log", xlabel="nodes", ylabel=label)
    add_legend(canvas, list(results))
    return canvas


def run(args: argparse.Namespace, journal: Journal) -> Figure:
    if args.quick:
        args = argparse.Namespace(**vars(args) | QUICK)
    results = measure(args, journal)
    tabulate(results, args.graphs)
    tabulate_references(results)
    return draw(results)
