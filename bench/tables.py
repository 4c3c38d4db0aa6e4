"""Score the default fit on your own real tables, beside glassoFast and pyhuge.

Each file is an .npz with the samples as `X`, and at most one of these:

  edges    the true pairs, as a row of two column numbers for each
  groups   a label for each column; a pair within a group counts as true

Every method sees the first four fifths of the rows. Hits are the true share of its strongest pairs:
as many as there are true edges but at most 3 N, or 2 N with groups. The loss is tr(ΘC) − log det Θ
per node, with C from the last fifth, in standard units. glassoFast chooses its penalty on held-out
rows. pgl's pairs are those of `ranking`. Its stability is the least cosine between its weights and
those of four fits that each lack a random twentieth of the rows. Prints a Markdown table.
"""

import argparse
import subprocess
import warnings
from collections.abc import Mapping
from functools import partial
from pathlib import Path

import numpy as np
from scipy.sparse.linalg import norm

import pgl
from measure import Table, figure
from peers import Fit, by_pgl, installed_peers
from pgl.metrics import f1
from problems import Array

SEEN_SHARE = 0.8


def hits(truth: Array, weights: Array, count: int) -> float:
    pairs = np.triu(weights, 1).nonzero()
    strongest = np.abs(weights[pairs]).argsort()[::-1][:count]
    return truth[pairs][strongest].sum() / count


def ranked(fit: Fit) -> Array:
    """Score the pairs; pgl's runners-up come after its edges."""
    if fit.result is None:
        return fit.weights
    scores = np.zeros(fit.weights.shape, np.float32)
    for one, other, score in fit.result.ranking(5 * len(scores)):
        scores[one, other] = score
    return scores


def stability(fit: Fit, rows: Array) -> str:
    if fit.result is None:
        return ""
    whole, rng, cosines = fit.result.to_sparse(), np.random.default_rng(0), []
    for _ in range(4):
        part = pgl.fit(rows[rng.random(len(rows)) > 0.05]).to_sparse()
        cosines.append((whole * part).sum() / (norm(whole) * norm(part) or 1))
    return f"{min(cosines):.2f}"


def graph_scores(file: Mapping[str, Array], fit: Fit) -> tuple[str, str]:
    """Hits and F1, where the file has a truth for them."""
    weights, n = ranked(fit), len(fit.weights)
    if "groups" in file:
        return f"{hits(np.equal.outer(file['groups'], file['groups']), weights, 2 * n):.2f}", ""
    if "edges" not in file:
        return "", ""
    truth = np.zeros((n, n))
    truth[tuple(file["edges"].T)] = truth[tuple(file["edges"].T[::-1])] = 1
    count = min(len(file["edges"]), 3 * n)
    return f"{hits(truth, weights, count):.2f}", f"{f1(truth, fit.weights):.2f}"


def loss(fit: Fit, seen: Array, unseen: Array) -> str:
    if fit.precision is None:
        return ""
    centred = unseen - seen.mean(axis=0)
    log_det = np.linalg.slogdet(fit.precision).logabsdet + np.log(seen.var(axis=0)).sum()
    trace = np.vdot(centred @ fit.precision, centred) / len(unseen)
    return f"{(trace - log_det) / seen.shape[1]:.2f}"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("files", type=Path, nargs="+")
    add("--limit", type=float, default=150, help="the seconds after which glassoFast is stopped")
    add("--peer-nodes", type=int, default=1200, help="the most columns that a peer is given")
    args = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    peers = installed_peers()
    if "glassoFast" in peers:
        peers["glassoFast"] = partial(peers["glassoFast"], criterion="held-out", limit=args.limit)
    table = Table(
        "Real tables.",
        "table",
        "N",
        "R",
        "method",
        "edges",
        "hits",
        "F1",
        "loss",
        "stability",
        "seconds",
    )
    for path in args.files:
        file = dict(np.load(path))
        seen, unseen = np.split(file["X"].astype(float), [int(SEEN_SHARE * len(file["X"]))])
        methods = {"pgl": by_pgl}
        for name, method in (methods | (peers if seen.shape[1] <= args.peer_nodes else {})).items():
            row = partial(table.row, path.stem, *seen.shape[::-1], name)
            try:
                fit = method(seen, 1.0)
            except subprocess.TimeoutExpired:
                row("", "", "", "", "", f"over {args.limit:.0f}")
                continue
            scores = *graph_scores(file, fit), loss(fit, seen, unseen)
            row(
                fit.n_edges,
                *scores,
                stability(fit, seen),
                figure(fit.seconds),
            )


if __name__ == "__main__":
    main()
