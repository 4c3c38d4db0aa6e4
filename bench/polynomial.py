"""The paper's Poly signals on wide tables: pgl beside its peers, and its time beside a diffusion's.

Rows are white noise through h0 + h1 S + h2 S^2, on a random graph with 2 N edges. Each h is uniform
in (0, 1), but h1 is at least 0.2, because without it only S^2 shows. Prints a Markdown table.

With --networks the graphs are one with hubs, and those in the given files. Each array of such an
.npz file is a network, with a row of two node numbers for each edge.

    python bench/polynomial.py
    python bench/polynomial.py --shapes 20000x1000 --draws 1 --no-peers
    python bench/polynomial.py --shapes 10000x1000 100000x1000 --growth
    python bench/polynomial.py --networks roads.npz
"""

import argparse
import subprocess
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

import pgl
import wide
from measure import Table, count, figure, timed
from peers import installed_peers
from pgl.metrics import f1

FOUND = 0.9  # The least F1 of a graph that counts as found.
Draw = tuple[sparse.csr_array, wide.Rows]


def filtered(graph: sparse.csr_array, n_rows: int, rng: np.random.Generator) -> Draw:
    graph = (graph != 0).astype(np.float32)
    taps = rng.uniform((0, 0.2, 0), 1).astype(np.float32)
    noise = rng.standard_normal((graph.shape[0], n_rows), np.float32)
    return graph, (taps[0] * noise + graph @ (taps[1] * noise + taps[2] * (graph @ noise))).T


def draw(shape: wide.Shape, seed: int) -> Draw:
    rng = np.random.default_rng([seed, *shape])
    return filtered(wide.random_graph(shape[0], rng), shape[1], rng)


def draw_on(pairs: NDArray[np.integer], n_rows: int, seed: int) -> Draw:
    n = pairs.max() + 1
    upper = sparse.csr_array((np.ones(len(pairs)), tuple(pairs.T)), (n, n))
    return filtered(upper + upper.T, n_rows, np.random.default_rng(seed))


def problems(args: argparse.Namespace) -> list[tuple[str, Callable[[int], Draw]]]:
    if args.networks is None:
        return [("random", partial(draw, shape)) for shape in args.shapes]
    networks = {"hubs": np.array(nx.barabasi_albert_graph(1000, 2, seed=args.seed).edges)}
    for path in args.networks:
        networks |= np.load(path)
    return [(name, partial(draw_on, pairs, args.rows)) for name, pairs in networks.items()]


def race(args: argparse.Namespace) -> None:
    peers = {} if args.no_peers else installed_peers()
    if "glassoFast" in peers:
        peers["glassoFast"] = partial(peers["glassoFast"], limit=args.limit)
    table = Table(
        "Medians over the draws. Cost is the time over that of pgl on a diffusion of that shape.",
        *("graph", "N", "R", "method", "found", "F1", "seconds", "cost"),
    )
    for kind, problem in problems(args):
        runs: dict[str, list[tuple[float, float]]] = {name: [] for name in ("pgl", *peers)}
        for seed in range(args.seed, args.seed + args.draws):
            graph, rows = problem(seed)
            result, seconds = timed(partial(pgl.fit, rows))
            runs["pgl"].append((f1(graph, result.to_sparse()), seconds))
            for name, method in peers.items():
                try:
                    fit = method(rows.astype(float))
                except subprocess.TimeoutExpired:
                    runs[name].append((0, args.limit))
                else:
                    runs[name].append(
                        (f1(graph.toarray(), np.maximum(fit.weights, 0)), fit.seconds)
                    )
        shape = rows.shape[1], rows.shape[0]
        unit = timed(partial(pgl.fit, wide.draw(shape, args.seed)[1]), 1.0)[1]
        for name, own in runs.items():
            found = f"{sum(score >= FOUND for score, _ in own)} of {len(own)}"
            score, seconds = np.median(own, axis=0)
            cells = f"{score:.3f}", figure(seconds), figure(seconds / unit)
            table.row(kind, *shape, name, found, *cells)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--shapes", type=wide.shape_of, nargs="+", default=[(500, 500), (2000, 1000)])
    add("--networks", type=Path, nargs="*", metavar="NPZ", help="in place of the random graphs")
    add("--rows", type=count, default=1000, help="on each network")
    add("--draws", type=count, default=8)
    add("--seed", type=int, default=0)
    add("--limit", type=float, default=wide.PEER_SECONDS, help="glassoFast's seconds")
    add("--no-peers", action="store_true")
    add("--growth", action="store_true", help="only pgl's time and memory, for one draw")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    if args.growth:
        wide.sizes(args, draw)
    else:
        race(args)


if __name__ == "__main__":
    main()
