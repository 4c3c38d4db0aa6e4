"""Score pgl.fit on your own files, beside GraphicalLassoCV on standardised columns.

Every file is a CSV with a header. In ROWS and PRICES each column is a node, named by the header,
and each line is a sample: numbers only, with no index or date. The other files name those nodes.

  stocks PRICES LABELS   PRICES has positive daily prices in order of time, with no gaps. LABELS
                         has the columns node and group (the sector).
  edges ROWS EDGES       EDGES has the columns source and target, and a line for each true edge.
  groups ROWS LABELS     ROWS may have empty cells, and links of either sign. LABELS is as above.
  map ROWS COORDINATES   COORDINATES has the columns node, latitude and longitude, in degrees.

Graphical lasso's graph is the size of its partial correlations. Prints Markdown tables. Needs
pandas and scikit-learn.
"""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics.pairwise import haversine_distances

from clustering import N_SECTORS, PER_SECTOR, clustering_error, draw_stocks, pools_of
from measure import Table, figure
from peers import Fit, by_pgl, by_sklearn
from pgl.metrics import f1
from problems import Array

# Smaller sectors would give nearly the same stocks in every draw.
SMALLEST_SECTOR = 2 * PER_SECTOR
# The share of returns that is clipped at each end, so that a few wild days do not decide the loss.
CLIPPED = 0.01
EARTH_RADIUS_KM = 6371


def by_glasso(rows: Array, **_: Any) -> Fit:
    """Gaps are filled with the column's mean; edges can have either sign in any case."""
    return by_sklearn(np.where(np.isnan(rows), np.nanmean(rows, axis=0), rows))


METHODS = {"pgl": by_pgl, "graphical lasso": by_glasso}


def compare(
    table: Table,
    rows: Array,
    score: Callable[[Fit], list[str]],
    args: argparse.Namespace,
    *lead: object,
    **options: Any,
) -> None:
    """Add a row for each method: `lead`, its name, its scores, edges and seconds."""
    for name in args.methods:
        try:
            fit = METHODS[name](rows, **options)
        except FloatingPointError:
            table.row(*lead, name, "failed")
        else:
            table.row(*lead, name, *score(fit), fit.n_edges, figure(fit.seconds))


def error_of(fit: Fit, groups: pd.Series) -> float:
    return clustering_error(fit.result or fit.weights, groups)


def read_nodes(path: Path, nodes: pd.Index) -> pd.DataFrame:
    return pd.read_csv(path, dtype={"node": str}).set_index("node").loc[nodes]


def clusters(caption: str, data: pd.DataFrame, args: argparse.Namespace, **options: Any) -> None:
    labels = read_nodes(args.answer, data.columns)["group"]
    table = Table(
        f"{caption}: {len(data)} rows, {len(labels)} nodes, {labels.nunique()} groups.",
        *("method", "clustering error", "edges", "seconds"),
    )
    rows = data.to_numpy(float)
    compare(table, rows, lambda fit: [f"{error_of(fit, labels):.3f}"], args, **options)


def sector_draw(
    method: Callable[[Array], Fit], returns: pd.DataFrame, sectors: pd.Series, days: int, seed: int
) -> tuple[float, float, int, float]:
    """Clustering error, held-out loss, edges and seconds, on random stocks and random days."""
    names, shuffled = draw_stocks(returns, pools_of(sectors, SMALLEST_SECTOR), PER_SECTOR, seed)
    fit = method(shuffled[:days])
    unseen = shuffled[days:] - shuffled[:days].mean(axis=0)
    distances = np.sum(unseen @ fit.precision * unseen, axis=1)
    loss = distances.mean() - np.linalg.slogdet(fit.precision).logabsdet
    return error_of(fit, sectors[names]), loss, fit.n_edges, fit.seconds


def stocks(prices: pd.DataFrame, args: argparse.Namespace) -> None:
    returns = np.log(prices / prices.shift()).iloc[1:]
    returns = returns.clip(*returns.quantile([CLIPPED, 1 - CLIPPED]).to_numpy(), axis="columns")
    sectors = read_nodes(args.answer, prices.columns)["group"]
    if any(days >= len(returns) for days in args.days):
        raise SystemExit(f"--days must be under {len(returns)}, to leave some held out.")
    if args.days:
        table = Table(
            f"Log returns of {N_SECTORS} sectors × {PER_SECTOR} stocks, clipped by {CLIPPED:.0%} "
            f"at each end; means of {args.draws} draws. The loss is tr(ΘC) − log det Θ, with C "
            "from the other days.",
            *("days", "method", "clustering error", "held-out loss", "edges", "seconds"),
        )
    seeds = range(args.seed, args.seed + args.draws)
    for days in args.days:
        for name in args.methods:
            try:
                draws = [sector_draw(METHODS[name], returns, sectors, days, seed) for seed in seeds]
            except FloatingPointError:
                table.row(days, name, "failed")
                continue
            error, loss, n_edges, seconds = np.mean(draws, axis=0)
            table.row(days, name, f"{error:.3f}", f"{loss:.2f}", f"{n_edges:.0f}", figure(seconds))
    if args.all_columns != "skip":
        args.methods = args.methods if args.all_columns == "both" else ["pgl"]
        clusters("All stocks at once", returns, args)


def edges(data: pd.DataFrame, args: argparse.Namespace) -> None:
    pairs = pd.read_csv(args.answer, dtype=str)
    ends = [[data.columns.get_loc(node) for node in pairs[end]] for end in ("source", "target")]
    truth = np.zeros((data.shape[1],) * 2)
    truth[ends[0], ends[1]] = truth[ends[1], ends[0]] = 1
    table = Table(
        f"A known graph of {len(truth)} nodes and {truth.sum() / 2:.0f} edges.",
        *("rows", "method", "F1", "edges", "seconds"),
    )
    for count in args.first or [len(data)]:
        rows = data.to_numpy(float)[:count]
        compare(table, rows, lambda fit: [f"{f1(truth, fit.weights):.3f}"], args, len(rows))


def groups(data: pd.DataFrame, args: argparse.Namespace) -> None:
    caption = f"Signed edges, with {data.isna().to_numpy().sum()} cells missing"
    clusters(caption, data, args)


def on_map(data: pd.DataFrame, args: argparse.Namespace) -> None:
    places = read_nodes(args.answer, data.columns)[["latitude", "longitude"]].to_numpy()
    distances = EARTH_RADIUS_KM * haversine_distances(np.radians(places))

    def lengths(weights: Array) -> list[str]:
        linked = np.triu(weights, 1) > 0
        if not linked.any():
            return ["", ""]
        km = distances[linked]
        return [f"{np.median(km):.1f}", f"{np.average(km, weights=weights[linked]):.1f}"]

    table = Table(
        f"Edge lengths: {len(data)} rows, {len(places)} nodes.",
        *("method", "median km", "weighted mean km", "edges", "seconds"),
    )
    compare(table, data.to_numpy(float), lambda fit: lengths(np.abs(fit.weights)), args)
    table.row("all pairs", *lengths(np.ones_like(distances)), len(places) * (len(places) - 1) // 2)


def main() -> None:
    tasks = {"stocks": stocks, "edges": edges, "groups": groups, "map": on_map}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("task", choices=tasks)
    add("data", type=Path, help="ROWS or PRICES")
    add("answer", type=Path, help="LABELS, EDGES or COORDINATES")
    add(
        "--pgl-only",
        dest="methods",
        action="store_const",
        const=["pgl"],
        default=list(METHODS),
        help="leave out graphical lasso",
    )
    add("--days", type=int, nargs="*", default=[150, 800], help="stocks: days to fit on, if any")
    add("--draws", type=int, default=10, help="stocks: draws of sectors, stocks and days")
    add("--seed", type=int, default=0, help="stocks: the first draw's seed")
    add(
        "--all-columns",
        choices=["pgl", "both", "skip"],
        default="pgl",
        help="stocks: who fits all of them at once; graphical lasso is slow",
    )
    add("--first", type=int, nargs="+", help="edges: fit on this many rows, for each number given")
    args = parser.parse_args()
    tasks[args.task](pd.read_csv(args.data), args)


if __name__ == "__main__":
    main()
