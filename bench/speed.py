"""Time the default solver beside its peers, against the number of nodes, and on two threads.

Graphs are Erdős-Rényi, with edge probability 0.1 up to N = 80 and a mean degree of about 8 beyond.
There are max(1000, 20 N) samples. Prints Markdown tables. Needs threadpoolctl, and Matplotlib for
the plot.

    python bench/speed.py --plot scaling.png
    python bench/speed.py --sections scaling --signals diffusion --sizes 5000 --samples 100000
"""

import argparse
import math
import multiprocessing
import tempfile
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from scipy import linalg, sparse
from threadpoolctl import threadpool_limits

import pgl
from measure import Table, count, figure, resident_bytes, timed
from peers import by_pgl, installed_peers
from pgl.metrics import f1, nme
from problems import Array, Problem

# For each line of a plot, the seconds at each number of nodes.
Curves = dict[str, dict[int, float]]


def problem_of(signal: str, n_nodes: int, args: argparse.Namespace) -> Problem:
    return Problem("er", signal, n_nodes, args.samples or max(1000, 20 * n_nodes))


def eigendecompose(matrix: Array) -> None:
    linalg.eigh(matrix, driver="evd", check_finite=False)


def peers(args: argparse.Namespace) -> Curves:
    methods = {"pgl": by_pgl, **installed_peers()}
    table = Table(
        f"Diffusion signals, from the rows, with model selection; graphs per row: {args.graphs}. "
        "A peer's graph is its positive partial correlations.",
        *("N", "R", "method", "seconds", "time / pgl's", "nme", "F1"),
    )
    curves: Curves = defaultdict(dict)
    for n in args.sizes or (20, 80, 200, 1000):
        problem = problem_of("diffusion", n, args)
        scores = defaultdict(list)
        for seed in range(args.seed, args.seed + args.graphs):
            truth, rows = problem.rows(seed)
            for name, method in methods.items():
                fit = method(rows, args.budget)
                # pgl takes weights to be positive, so the peers get to know that too.
                graph = np.maximum(fit.weights, 0)
                scores[name].append((fit.seconds, nme(truth, graph), f1(truth, graph)))
        for name, own in scores.items():
            seconds, error, score = np.median(own, axis=0)
            ratio = np.median(np.array(own)[:, 0] / np.array(scores["pgl"])[:, 0])
            cells = figure(seconds), figure(ratio), f"{error:.1e}", f"{score:.3f}"
            table.row(n, problem.n_samples, name, *cells)
            curves[name][n] = seconds
    return curves


def fit_file(
    path: Path, n_samples: int, budget: float
) -> tuple[sparse.csr_array, str, float, float]:
    """In a fresh process: the graph, the status, the seconds, and the first fit's peak bytes."""
    covariance = np.load(path)
    before, peaks = resident_bytes("VmRSS"), []

    def fit() -> pgl.Result:
        result = pgl.fit_covariance(covariance, n_samples=n_samples)
        peaks.append(resident_bytes("VmHWM"))
        return result

    result, seconds = timed(fit, budget)
    return result.to_sparse(), result.status, seconds, peaks[0] - before


def scaling(args: argparse.Namespace) -> Curves:
    table = Table(
        "From a covariance, one graph per row. Memory is the peak beyond the input; at small N "
        "much of it is code and BLAS buffers.",
        *("signal", "N", "R", "seconds", "F1", "eigendecompositions", "growth"),
        *("memory, N×N doubles", "status"),
    )
    curves: Curves = defaultdict(dict)
    spawn = multiprocessing.get_context("spawn")
    for signal in args.signals:
        previous = None
        for n in args.sizes or (250, 500, 1000, 2000):
            problem = problem_of(signal, n, args)
            truth, covariance = problem.covariance(args.seed)
            _, unit = timed(partial(eigendecompose, covariance), args.budget)
            with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1, spawn) as fresh:
                path = Path(folder, "covariance.npy")
                np.save(path, covariance)
                job = fresh.submit(fit_file, path, problem.n_samples, args.budget)
                graph, status, seconds, peak = job.result()
            table.row(
                *(signal, n, problem.n_samples, figure(seconds), f"{f1(truth, graph):.3f}"),
                figure(seconds / unit),
                f"{seconds / previous:.1f}×" if previous else "",
                "not measured" if math.isnan(peak) else f"{peak / covariance.nbytes:.1f}",
                status,
            )
            curves[f"pgl, {signal}"][n] = previous = seconds
            curves["one eigendecomposition"][n] = unit
    return curves


def threads(args: argparse.Namespace) -> Curves:
    table = Table(
        "Seconds on one thread and on two.", "N", "task", "one thread", "two threads", "speed-up"
    )
    for n in args.sizes or (1000,):
        tasks = {}
        for signal in args.signals:
            problem = problem_of(signal, n, args)
            _, covariance = problem.covariance(args.seed)
            fit = partial(pgl.fit_covariance, covariance, n_samples=problem.n_samples)
            tasks[f"pgl, {signal}"] = fit
        tasks["eigendecomposition"] = partial(eigendecompose, covariance)
        columns = np.asfortranarray(covariance)
        tasks["matrix product"] = partial(linalg.blas.dgemm, 1.0, columns, columns)
        for name, task in tasks.items():
            seconds = []
            for n_threads in (1, 2):
                with threadpool_limits(n_threads):
                    seconds.append(timed(task, args.budget)[1])
            table.row(n, name, *map(figure, seconds), f"{seconds[0] / seconds[1]:.2f}×")
    return {}


def plot(panels: dict[str, Curves], path: Path) -> None:
    from matplotlib.figure import Figure

    from figures import save

    canvas = Figure(figsize=(5.5 * len(panels), 4.2), layout="constrained")
    for index, (title, curves) in enumerate(panels.items(), 1):
        ax = canvas.add_subplot(1, len(panels), index)
        for name, curve in curves.items():
            style = "o-" if name.startswith("pgl") else ".--"
            ax.loglog(*zip(*sorted(curve.items()), strict=True), style, label=name)
        sizes = sorted(set().union(*curves.values()))
        ax.set_xticks(sizes, map(str, sizes))
        ax.set_xticks([], minor=True)
        ax.set(title=title, xlabel="nodes", ylabel="seconds")
        ax.grid(alpha=0.3)
        ax.legend()
    save(canvas, path)


SECTIONS = {"peers": peers, "scaling": scaling, "threads": threads}
PANELS = {"peers": "From samples, with model selection", "scaling": "From a covariance"}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--sections", nargs="+", choices=SECTIONS, default=list(SECTIONS))
    add("--sizes", type=int, nargs="+", help="numbers of nodes, in place of each section's own")
    add("--samples", type=int, help="in place of max(1000, 20 N)")
    add("--seed", type=int, default=0)
    add("--budget", type=float, default=1.0, help="repeat a timing until it has used this long")
    add("--graphs", type=count, default=1, help="for peers: take medians over this many graphs")
    add(
        "--signals",
        nargs="+",
        choices=["diffusion", "poly", "mrf", "ssem"],
        default=["diffusion", "poly"],
        help="for scaling and threads",
    )
    add("--plot", type=Path, help="draw peers and scaling to this PNG file")
    args = parser.parse_args()
    if args.plot and not PANELS.keys() & args.sections:
        parser.error("--plot needs the section peers or scaling")

    print(f"pgl {pgl.__version__}, threads: {pgl._core.thread_count()}\n", flush=True)
    curves = {name: SECTIONS[name](args) for name in args.sections}
    if args.plot:
        plot({title: curves[name] for name, title in PANELS.items() if name in curves}, args.plot)


if __name__ == "__main__":
    main()
