"""Clustering 40 stocks into their 4 sectors, against the share of the days that a method sees."""

import argparse
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from clustering import N_SECTORS, PER_SECTOR, clustering_error, draw_stocks, pools_of
from measure import Table, count
from paper.journal import Journal
from paper.methods import CORRELATION, FOR_STOCKS, Sample, by_correlation, evaluate
from paper.prices import PRICES_HELP, log_returns, read_prices, read_sectors
from paper.report import Curve, add_legend, plot

METHODS = FOR_STOCKS | {CORRELATION: by_correlation}
PERCENTAGES = 10, 25, 50, 75, 100
QUICK = {"draws": 1, "per_sector": 3}
QUICK_PERCENTAGES = 50, 100
# The smallest share of the days is then 20 days.
FEWEST_DAYS = 200
# A stock that stands still on more than this share of the days is hardly traded, and is left out.
MOST_FLAT = 0.5


def add_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("prices", type=Path, help=PRICES_HELP)
    add("labels", type=Path, help="CSV with the columns node (the stock) and group (its sector)")
    add("--draws", type=count, default=20, help="of sectors, stocks and days (default: 20)")
    add("--per-sector", type=count, default=PER_SECTOR, help=f"stocks (default: {PER_SECTOR})")


def errors(
    args: argparse.Namespace, percentages: tuple[int, ...], journal: Journal
) -> dict[str, Curve]:
    """At each share, a peer gets the setting with the least mean error over these very draws."""
    returns, sectors = log_returns(read_prices(args.prices)), read_sectors(args.labels)
    if len(returns) < FEWEST_DAYS:
        raise SystemExit(f"{args.prices} has {len(returns)} returns. Give {FEWEST_DAYS} or more.")
    traded = returns.columns[(returns == 0).mean() <= MOST_FLAT]
    pools = pools_of(sectors[sectors.index.isin(traded)], args.per_sector)
    scores = {name: {percentage: [] for percentage in percentages} for name in METHODS}
    for seed in range(args.draws):
        stocks, shuffled = draw_stocks(returns, pools, args.per_sector, seed)
        score = partial(clustering_error, groups=sectors[stocks])
        for percentage in percentages:
            sample = Sample.standardised(shuffled[: len(shuffled) * percentage // 100])
            for name, method in METHODS.items():
                scores[name][percentage].append(
                    evaluate(journal, name, method, sample, score).scores
                )
    return {
        name: {share: min(np.transpose(draws), key=np.mean) for share, draws in by_share.items()}
        for name, by_share in scores.items()
    }


def run(args: argparse.Namespace, journal: Journal) -> Figure:
    percentages = QUICK_PERCENTAGES if args.quick else PERCENTAGES
    if args.quick:
        args = argparse.Namespace(**vars(args) | QUICK)
    curves = errors(args, percentages, journal)

    table = Table(
        f"The share of {N_SECTORS} × {args.per_sector} stocks in the wrong cluster, "
        f"median / mean of {args.draws} draws.",
        *("days", *curves),
    )
    for percentage in percentages:
        draws = [curve[percentage] for curve in curves.values()]
        table.row(
            f"{percentage}%", *(f"{np.median(each):.3f} / {each.mean():.3f}" for each in draws)
        )

    canvas = Figure(figsize=(8, 3.4), layout="constrained")
    ax = canvas.subplots()
    for name, curve in curves.items():
        plot(ax, name, curve)
    ax.set(xlabel="share of the days, %", ylabel="clustering error", ylim=(0, None))
    add_legend(canvas, list(curves), ["median", "mean"])
    return canvas
