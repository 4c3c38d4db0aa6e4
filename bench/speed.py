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
import re
import tempfile
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from scipy import linalg, sparse
from threadpoolctl import threadpool_limits

import pgl
from measure import Table, count, figure, timed
from peers import PEERS, Peer, partial_correlations
from pgl.metrics import f1, nme
from problems import Array, Problem

# For each line of a plot, the seconds at each number of nodes.
Curves = dict[str, dict[int, float]]

STATUS = Path("/proc/self/status")


def problem_of(signal: str, n_nodes: int, args: argparse.Namespace) -> Problem:
    return Problem("er", signal, n_nodes, args.samples or max(1000, 20 * n_nodes))


def eigendecompose(matrix: Array) -> None:
    linalg.eigh(matrix, driver="evd", check_finite=False)


def race(peer: Peer | None, draws: list[tuple[Array, Array]], budget: float) -> Array:
    """Seconds, nme and F1 on each draw, of a peer or else of pgl."""
    scores = []
    for truth, rows in draws:
        if peer is None:
            result, seconds = timed(partial(pgl.fit, rows), budget)
            graph = result.adjacency
        else:
            precision, seconds = peer.fit(rows, budget)
            # pgl takes weights to be positive, so the peers get to know that too.
            graph = np.maximum(partial_correlations(precision), 0)
        scores.append((seconds, nme(truth, graph), f1(truth, graph)))
    return np.array(scores)


def peers(args: argparse.Namespace) -> Curves:
    installed = []
    for peer in (PEERS[key] for key in args.peers):
        if peer.is_installed():
            installed.append(peer)
        print(f"- {peer.name}: {peer.settings if peer in installed else 'not installed, skipped'}")
    table = Table(
        f"Diffusion signals, from the rows, with model selection; graphs per row: {args.graphs}. "
        "A peer's graph is its positive partial correlations.",
        *("N", "R", "method", "seconds", "time / pgl's", "nme", "F1"),
    )
    curves: Curves = defaultdict(dict)
    for n in args.sizes or (20, 80, 200, 1000):
        problem = problem_of("diffusion", n, args)
        draws = [problem.rows(args.seed + offset) for offset in range(args.graphs)]
        for peer in (None, *installed):
            name = peer.name if peer else "pgl"
            row = partial(table.row, n, problem.n_samples, name)
            if peer and peer.slow and n > args.slow_limit:
                row("not run")
                continue
            try:
                scores = race(peer, draws, args.budget)
            except FloatingPointError:
                row("failed")
                continue
            if peer is None:
                ours = scores[:, 0]
            seconds, error, score = np.median(scores, axis=0)
            ratio = np.median(scores[:, 0] / ours)
            row(figure(seconds), figure(ratio), f"{error:.1e}", f"{score:.3f}")
            curves[name][n] = seconds
    return curves


def resident_bytes(field: str) -> float:
    """Linux only. The peak that getrusage gives would include the parent process's."""
    match = re.search(rf"{field}:\s*(\d+) kB", STATUS.read_text()) if STATUS.exists() else None
    return 1024 * int(match[1]) if match else math.nan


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
    add("--peers", nargs="*", choices=PEERS, default=list(PEERS))
    add("--graphs", type=count, default=1, help="for peers: take medians over this many graphs")
    add("--slow-limit", type=int, default=200, help="the largest N for GGLasso and scikit-learn")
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
