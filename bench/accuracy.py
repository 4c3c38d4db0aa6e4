"""Score pgl.fit on problems with a known graph. Prints Markdown tables.

A graph counts as found if the F1 of its edges is at least 0.9. The default options are used
throughout, except shift="laplacian" for the heat kernel of a Laplacian.
"""

import argparse
import time
import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np

import pgl
from measure import Table, count, figure
from peers import standardise
from pgl.metrics import f1, nme
from problems import FAMILIES, Array, Problem

FOUND = 0.9
Z_95 = 1.96
GRAPHS = ("er", "ba", "sw", "sbm")
SIGNALS = ("diffusion", "mrf", "ssem", "poly")
PROBLEM_COLUMNS = ("graph", "signal", "N", "R")
INDEPENDENT_NODES = 20, 100, 1000
# Independent columns get one draw in this many once they are too many to be quick.
QUICK_NODES, THINNING = 200, 5

PAPER = [
    *(Problem(graph, signal, 20, 5000) for graph in GRAPHS for signal in SIGNALS),
    *(Problem("er", signal, 80, 5000) for signal in ("diffusion", "poly")),
]
OTHERS = [
    *(Problem(graph, signal, 30, 5000) for graph in FAMILIES for signal in ("diffusion", "poly")),
    *(Problem("ba", signal, 30, 5000) for signal in ("heat", "Laplacian heat", "degree 4")),
]


def cells(problem: Problem) -> tuple[str, str, int, int]:
    """For PROBLEM_COLUMNS."""
    return problem.graph, problem.signal, problem.n_nodes, problem.n_samples


def fits(
    problem: Problem, seeds: range, *, standardised: bool = False
) -> Iterator[tuple[Array, pgl.Result, float]]:
    """For each seed: the true graph, the result and the seconds."""
    shift = "laplacian" if problem.signal == "Laplacian heat" else None
    for seed in seeds:
        truth, rows = problem.rows(seed)
        rows = standardise(rows) if standardised else rows
        began = time.perf_counter()
        result = pgl.fit(rows, shift=shift)
        yield truth, result, time.perf_counter() - began


def recovery(
    caption: str, problems: list[Problem], seeds: range, *, standardised: bool = False
) -> None:
    table = Table(
        f"{caption}, {len(seeds)} graphs per row.",
        *PROBLEM_COLUMNS,
        *("median nme", "found", "converged", "median seconds"),
    )
    for problem in problems:
        errors, scores, converged, seconds = np.transpose(
            [
                (nme(truth, result.adjacency), f1(truth, result.adjacency), result.converged, took)
                for truth, result, took in fits(problem, seeds, standardised=standardised)
            ]
        )
        table.row(
            *cells(problem),
            f"{np.median(errors):.1e}",
            f"{np.mean(scores >= FOUND):.0%}",
            f"{np.mean(converged):.0%}",
            figure(np.median(seconds)),
        )


def independent(seeds: range) -> None:
    table = Table("False edges on independent columns.", "N", "R", "draws", "mean", "most")
    for n in INDEPENDENT_NODES:
        shape = max(1000, 5 * n), n
        edges = [
            len(pgl.fit(np.random.default_rng(seed).standard_normal(shape)).edges())
            for seed in (seeds if n <= QUICK_NODES else seeds[::THINNING])
        ]
        table.row(n, shape[0], len(edges), f"{np.mean(edges):.2f}", max(edges))


def covered(truth: Array, result: pgl.Result) -> Array:
    """For each true edge, whether its interval holds its weight. A missed edge's does not."""
    edges = np.triu(truth) != 0
    weights = truth * np.abs(result.adjacency).sum() / truth.sum()
    inside = np.abs(result.adjacency - weights) <= Z_95 * result.standard_errors
    return (inside & (result.adjacency != 0))[edges]


def intervals(seeds: range) -> None:
    table = Table(
        f"Coverage of 95% intervals, {len(seeds)} graphs per row. True weights are scaled to the "
        "estimate's sum. A missed edge counts as not covered.",
        *PROBLEM_COLUMNS,
        *("true edges", "covered", "fits with exactly the true edges", "covered in those"),
    )
    for signal in ("diffusion", "mrf", "poly"):
        problem = Problem("weighted", signal, 30, 20_000)
        every, exact = [], []
        for truth, result, _ in fits(problem, seeds):
            every.append(covered(truth, result))
            if f1(truth, result.adjacency) == 1:
                exact.append(every[-1])
        pooled = np.concatenate(every)
        table.row(
            *(*cells(problem), len(pooled), f"{pooled.mean():.1%}", len(exact)),
            f"{np.concatenate(exact).mean():.1%}" if exact else "",
        )


def units(seeds: range) -> None:
    problems = [Problem(graph, signal, 30, 5000) for signal in SIGNALS for graph in GRAPHS]
    recovery("Columns as drawn", problems, seeds)
    recovery("The same columns, standardised", problems, seeds, standardised=True)


SECTIONS = {
    "paper": partial(recovery, "The paper's problems", PAPER),
    "families": partial(recovery, "Other families", OTHERS),
    "independent": independent,
    "intervals": intervals,
    "units": units,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--sections", nargs="+", choices=SECTIONS, default=list(SECTIONS))
    add("--graphs", type=count, default=10, help="the number of seeds for each row")
    add("--seed", type=int, default=0, help="the first seed")
    args = parser.parse_args()
    seeds = range(args.seed, args.seed + args.graphs)
    warnings.simplefilter("ignore", pgl.ConvergenceWarning)  # Counted in the tables instead.
    for name in args.sections:
        SECTIONS[name](seeds)


if __name__ == "__main__":
    main()
