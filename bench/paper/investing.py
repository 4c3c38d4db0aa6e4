"""Rolling graphs of a few stocks, their algebraic connectivity, and investing by it."""

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import pgl
from measure import Table
from paper.journal import Journal
from paper.methods import FOR_STOCKS, Sample, evaluate
from paper.prices import PRICES_HELP, log_returns, read_prices
from paper.report import COLOURS, add_legend, median_and_mean
from paper.trading import WARM_UP, Decisions, in_hindsight, luck, walk_forward
from problems import Array

WINDOW = 30
STAKE = 1000
# Enough for a window, the delay before the first trade, the warm-up and five decisions.
FEWEST_DAYS = WINDOW + WARM_UP + 8


class Backtest(NamedTuple):
    """Whether to hold the stocks from each close to the next, under three rules of evidence."""

    day_before: Decisions  # From prices up to the close before the purchase.
    same_close: Decisions  # From prices up to the very close at which it buys.
    hindsight: Decisions  # As published: the window holds the return that is traded.


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("prices", type=Path, help=PRICES_HELP)


def connectivity(graph: Array) -> float:
    """Of the graph scaled to a largest weight of 1."""
    return pgl.analysis.algebraic_connectivity(graph / (graph.max() or 1))


def rolling_connectivity(prices: pd.DataFrame, name: str, journal: Journal) -> Array:
    """A column for each of the method's settings, and a row for each close from the WINDOW-th."""
    returns, rows = log_returns(prices).to_numpy(), []
    for end in range(WINDOW, len(returns) + 1):
        window = returns[end - WINDOW : end]
        if flat := ", ".join(prices.columns[np.ptp(window, axis=0) == 0]):
            raise SystemExit(f"No change for {WINDOW} days in {flat}. Drop those stocks.")
        sample = Sample.standardised(window)
        rows.append(evaluate(journal, name, FOR_STOCKS[name], sample, connectivity).scores)
    return np.array(rows)


def gains_of(prices: pd.DataFrame) -> Array:
    """The log growth of equal stakes in all the stocks. The first is bought at close WINDOW + 1."""
    closes = prices.to_numpy()[WINDOW + 1 :]
    return np.log((closes[1:] / closes[:-1]).mean(axis=1))


def backtest(signals: Array, gains: Array) -> Backtest:
    """Trade t buys at the close of row t + 1 of the signals, and sells at that of row t + 2."""
    return Backtest(
        walk_forward(signals[:-2], gains, delay=1),
        walk_forward(signals[1:-1], gains, delay=0),
        in_hindsight(signals[2:], gains),
    )


def wealth(decisions: Decisions | bool, gains: Array) -> Array:
    return STAKE * np.exp(np.append(0, np.cumsum(decisions * gains)))


def middle_setting(signals: Array) -> Array:
    return signals[:, signals.shape[1] // 2]


def tabulate(signals: dict[str, Array], tests: dict[str, Backtest], gains: Array) -> None:
    table = Table(
        f"What {STAKE} becomes in {len(gains)} days, with no costs. Days invested and luck are for "
        "the day before. A peer's λ₂ is for the middle of its grid.",
        *("method", "λ₂, median / mean", "day before", "days invested", "luck"),
        *("same close", "hindsight"),
    )
    always = f"{wealth(True, gains)[-1]:.0f}"
    table.row("always invested", "", always, len(gains), "", always, always)
    for name, test in tests.items():
        strict, *others = (f"{wealth(decisions, gains)[-1]:.0f}" for decisions in test)
        table.row(
            *(name, median_and_mean(middle_setting(signals[name])), strict),
            *(test.day_before.sum(), f"{luck(test.day_before, gains):.2f}", *others),
        )


def draw(
    days: pd.Index, signals: dict[str, Array], tests: dict[str, Backtest], gains: Array
) -> Figure:
    canvas = Figure(figsize=(8, 4.6), layout="constrained")
    above, below = canvas.subplots(2, sharex=True)
    for name, test in tests.items():
        style = {"color": COLOURS[name], "linewidth": 1}
        above.plot(days[WINDOW:], middle_setting(signals[name]), **style)
        below.plot(days[WINDOW + 1 :], wealth(test.day_before, gains), **style)
    below.plot(days[WINDOW + 1 :], wealth(True, gains), "k--", linewidth=1, label="always invested")
    above.set(ylabel="connectivity λ₂")
    below.set(ylabel="wealth (day before)", xlabel="day")
    below.legend(frameon=False, fontsize="small")
    add_legend(canvas, list(tests), [])
    return canvas


def run(args: argparse.Namespace, journal: Journal) -> Figure:
    prices = read_prices(args.prices)
    if len(prices) < FEWEST_DAYS or prices.shape[1] < 3:
        raise SystemExit(f"{args.prices} must have at least {FEWEST_DAYS} days and 3 stocks.")
    if args.quick:
        prices = prices.iloc[:FEWEST_DAYS, :4]
    gains = gains_of(prices)
    signals = {name: rolling_connectivity(prices, name, journal) for name in FOR_STOCKS}
    tests = {name: backtest(each, gains) for name, each in signals.items()}
    tabulate(signals, tests, gains)
    return draw(prices.index, signals, tests, gains)
