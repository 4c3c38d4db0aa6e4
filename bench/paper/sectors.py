"""Clustering 40 stocks into their 4 sectors, against the share of the days that a method sees."""

import argparse
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from measure import Table, count
from paper.journal import Journal
from paper.methods import CORRELATION, FOR_STOCKS, Sample, by_correlation, evaluate
from paper.prices import PRICES_HELP, log_returns, read_prices, read_sectors
from paper.report import Curve, add_legend, plot
from real_data import clustering_error

METHODS = FOR_STOCKS | {CORRELATION: by_correlation}
N_SECTORS, PER_SECTOR = 4, 10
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


def pools_of(returns: pd.DataFrame, sectors: pd.Series, per_sector: int) -> list[pd.Index]:
    """The stocks of each sector that has enough of them."""
    traded = returns.columns[(returns == 0).mean() <= MOST_FLAT]
    sectors = sectors[sectors.index.isin(traded)]
    pools = [own.index for _, own in sectors.groupby(sectors) if len(own) >= per_sector]
    if len(pools) < N_SECTORS:
        raise SystemExit(
            f"{N_SECTORS} sectors need {per_sector} stocks each that are in both files, but "
            f"{len(pools)} have them. Add stocks, or lower --per-sector."
        )
    return pools


def errors(
    args: argparse.Namespace, percentages: tuple[int, ...], journal: Journal
) -> dict[str, Curve]:
    """At each share, a peer gets the setting with the least mean error over these very draws."""
    returns, sectors = log_returns(read_prices(args.prices)), read_sectors(args.labels)
    if len(returns) < FEWEST_DAYS:
        raise SystemExit(f"{args.prices} has {len(returns)} returns. Give {FEWEST_DAYS} or more.")
    pools = pools_of(returns, sectors, args.per_sector)
    scores = {name: {percentage: [] for percentage in percentages} for name in METHODS}
    for seed in range(args.draws):
        rng = np.random.default_rng(seed)
        picked = [pools[index] for index in rng.choice(len(pools), N_SECTORS, replace=False)]
        stocks = np.concatenate(
            [rng.choice(pool, args.per_sector, replace=False) for pool in picked]
        )
        shuffled = rng.permutation(returns[stocks].to_numpy())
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
