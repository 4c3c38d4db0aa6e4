"""The paper's Poly signals on wide tables: pgl beside its peers, and its time beside a diffusion's.

Rows are white noise through h0 + h1 S + h2 S^2, on a random graph with 2 N edges. Each h is uniform
in (0, 1), but h1 is at least 0.2, because without it only S^2 shows. Prints a Markdown table.

    python bench/polynomial.py
    python bench/polynomial.py --shapes 20000x1000 --draws 1 --no-peers
"""

import argparse
import subprocess
import warnings
from functools import partial

import numpy as np
from scipy import sparse

import pgl
import wide
from measure import Table, count, figure, timed
from peers import installed_peers
from pgl.metrics import f1

FOUND = 0.9  # The least F1 of a graph that counts as found.


def draw(shape: wide.Shape, seed: int) -> tuple[sparse.csr_array, wide.Rows]:
    rng = np.random.default_rng([seed, *shape])
    graph = (wide.random_graph(shape[0], rng) != 0).astype(np.float32)
    taps = rng.uniform((0, 0.2, 0), 1).astype(np.float32)
    noise = rng.standard_normal(shape, np.float32)
    return graph, (taps[0] * noise + graph @ (taps[1] * noise + taps[2] * (graph @ noise))).T


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--shapes", type=wide.shape_of, nargs="+", default=[(500, 500), (2000, 1000)])
    add("--draws", type=count, default=8)
    add("--seed", type=int, default=0)
    add("--no-peers", action="store_true")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    peers = {} if args.no_peers else installed_peers()
    if "glassoFast" in peers:
        peers["glassoFast"] = partial(peers["glassoFast"], limit=wide.PEER_SECONDS)
    table = Table(
        "Medians over the draws. Cost is the time over that of pgl on a diffusion of that shape.",
        *("N", "R", "method", "found", "F1", "seconds", "cost"),
    )
    for shape in args.shapes:
        runs: dict[str, list[tuple[float, float]]] = {name: [] for name in ("pgl", *peers)}
        for seed in range(args.seed, args.seed + args.draws):
            graph, rows = draw(shape, seed)
            result, seconds = timed(partial(pgl.fit, rows))
            runs["pgl"].append((f1(graph, result.to_sparse()), seconds))
            for name, method in peers.items():
                try:
                    fit = method(rows.astype(float))
                except subprocess.TimeoutExpired:
                    runs[name].append((0, wide.PEER_SECONDS))
                else:
                    runs[name].append(
                        (f1(graph.toarray(), np.maximum(fit.weights, 0)), fit.seconds)
                    )
        unit = timed(partial(pgl.fit, wide.draw(shape, args.seed)[1]), 1.0)[1]
        for name, own in runs.items():
            found = sum(score >= FOUND for score, _ in own)
            score, seconds = np.median(own, axis=0)
            cells = (
                f"{found} of {len(own)}",
                f"{score:.3f}",
                figure(seconds),
                figure(seconds / unit),
            )
            table.row(*shape, name, *cells)


if __name__ == "__main__":
    main()
