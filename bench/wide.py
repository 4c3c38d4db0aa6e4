"""Time the default fit on wide tables: many nodes, few rows, columns in mixed units.

Rows are a diffusion on a random graph with 2 N weighted edges, in single precision. Prints Markdown
tables. Needs threadpoolctl.

    python bench/wide.py
    python bench/wide.py --sections sizes --shapes 100000x1000
"""

import argparse
import multiprocessing
import signal as signals
import subprocess
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import eigsh
from threadpoolctl import threadpool_limits

import pgl
from measure import Table, figure, resident_bytes, timed
from peers import installed_peers
from pgl.metrics import f1

Shape = tuple[int, int]  # Nodes and rows.
Rows = NDArray[np.float32]
Signal = Callable[[Shape, int], tuple[sparse.csr_array, Rows]]

# The graph's largest eigenvalue, and the steps of the diffusion, which leave 0.9^64 undone.
RADIUS, STEPS = 0.9, 64
ROWS_AT_ONCE = 32
# X'X is timed on this many of its rows.
PRODUCT_ROWS = 2048
PEER_SECONDS = 300


def random_graph(n: int, rng: np.random.Generator) -> sparse.csr_array:
    ends = np.unique(np.sort(rng.integers(n, size=(2 * n, 2))), axis=0)
    ends = ends[ends[:, 0] < ends[:, 1]]
    upper = sparse.csr_array((rng.uniform(0.5, 1, len(ends)), tuple(ends.T)), (n, n))
    return upper + upper.T


def draw(shape: Shape, seed: int) -> tuple[sparse.csr_array, Rows]:
    (n, n_rows), rng = shape, np.random.default_rng(seed)
    graph = random_graph(n, rng)
    largest = eigsh(graph, 1, which="LA", v0=np.ones(n), tol=1e-4, return_eigenvectors=False)[0]
    step = (RADIUS / largest * graph).astype(np.float32)
    rows = rng.standard_normal((n_rows, n), np.float32)

    def diffuse(part: Rows) -> None:
        source = state = part.T.copy()
        for _ in range(STEPS):
            state = step @ state
            state += source
        part[:] = state.T

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(diffuse, np.array_split(rows, -(-n_rows // ROWS_AT_ONCE))))
    rows *= np.exp(rng.uniform(-2, 2, n))
    return graph, rows


class Run(NamedTuple):
    f1: float
    seconds: float
    candidate_seconds: float
    product_seconds: float
    longest_silence: float
    megabytes: float


def run_here(shape: Shape, seed: int, signal: Signal) -> Run:
    graph, rows = signal(shape, seed)
    before, marks = resident_bytes("VmRSS"), [("", time.perf_counter())]
    # A timer's signal is heard at just the moments at which Ctrl-C would be.
    heard = [marks[0][1]]
    signals.signal(signals.SIGALRM, lambda *_: heard.append(time.perf_counter()))
    signals.setitimer(signals.ITIMER_REAL, 0.02, 0.02)
    result = pgl.fit(rows, progress=lambda now: marks.append((now.stage, time.perf_counter())))
    signals.setitimer(signals.ITIMER_REAL, 0)
    marks.append(("", time.perf_counter()))
    peak = resident_bytes("VmHWM") - before
    gaps = [(stage, end - start) for (_, start), (stage, end) in pairwise(marks)]
    block = rows[:, :PRODUCT_ROWS].T.copy()
    product = timed(partial(np.matmul, block, rows), 1.0)[1] * shape[0] / len(block)
    return Run(
        f1(graph, result.to_sparse()),
        marks[-1][1] - marks[0][1],
        sum(gap for stage, gap in gaps if "candidates" in stage),
        product,
        np.diff(heard).max(),
        peak / 2**20,
    )


def sizes(args: argparse.Namespace, signal: Signal = draw) -> None:
    table = Table(
        "Each fit in a fresh process. Cost is its time over that of one X'X. The wait is the "
        "longest between two looks for Ctrl-C.",
        *("N", "R", "F1", "seconds", "cost", "seconds without candidates", "MB", "wait, seconds"),
    )
    for shape in args.shapes or [(2000, 1000), (20_000, 1000), (5000, 300), (5000, 3000)]:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            run = fresh.submit(run_here, shape, args.seed, signal).result()
        table.row(
            *(*shape, f"{run.f1:.3f}", figure(run.seconds)),
            figure(run.seconds / run.product_seconds),
            figure(run.seconds - run.candidate_seconds),
            *(f"{run.megabytes:.0f}", f"{run.longest_silence:.2f}"),
        )


def peers(args: argparse.Namespace) -> None:
    methods = installed_peers()
    if "glassoFast" in methods:
        methods["glassoFast"] = partial(methods["glassoFast"], limit=PEER_SECONDS)
    table = Table(
        "With model selection. A peer's graph is its positive partial correlations.",
        *("N", "R", "method", "seconds", "time / pgl's", "F1"),
    )
    for shape in args.shapes or [(300, 150), (1000, 500), (5000, 1000)]:
        graph, rows = draw(shape, args.seed)
        result, own = timed(partial(pgl.fit, rows), args.budget)
        table.row(*shape, "pgl", figure(own), 1, f"{f1(graph, result.to_sparse()):.3f}")
        for name, method in methods.items():
            try:
                fit = method(rows.astype(float), args.budget)
            except subprocess.TimeoutExpired:
                table.row(*shape, name, f"over {PEER_SECONDS}")
                continue
            score = f1(graph.toarray(), np.maximum(fit.weights, 0))
            table.row(*shape, name, figure(fit.seconds), figure(fit.seconds / own), f"{score:.3f}")


def threads(args: argparse.Namespace) -> None:
    table = Table(
        "The best of three turns on each.", "N", "R", "one thread", "two threads", "speed-up"
    )
    for shape in args.shapes or [(5000, 1000), (20_000, 1000)]:
        fit = partial(pgl.fit, draw(shape, args.seed)[1])
        best = {1: np.inf, 2: np.inf}
        for n_threads in 3 * tuple(best):
            with threadpool_limits(n_threads):
                best[n_threads] = min(best[n_threads], timed(fit)[1])
        table.row(*shape, *map(figure, best.values()), f"{best[1] / best[2]:.2f}×")


SECTIONS = {"peers": peers, "sizes": sizes, "threads": threads}


def shape_of(text: str) -> Shape:
    nodes, rows = map(int, text.split("x"))
    return nodes, rows


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--sections", nargs="+", choices=SECTIONS, default=list(SECTIONS))
    add("--shapes", type=shape_of, nargs="+", help="NODESxROWS, in place of each section's own")
    add("--seed", type=int, default=0)
    add("--budget", type=float, default=1.0, help="repeat a timing until it has used this long")
    args = parser.parse_args()
    for name in args.sections:
        SECTIONS[name](args)


if __name__ == "__main__":
    main()
