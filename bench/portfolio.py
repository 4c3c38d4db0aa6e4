"""Hold minimum-variance portfolios of your own stocks, by pgl and by Ledoit-Wolf.

Each method estimates a precision matrix from a window of daily returns, and pgl gets no options.
The weights are in proportion to the matrix's row sums, so short positions are allowed. They are
kept for the next days, and then the window moves on. Trading is free.

Volatility is the standard deviation of the returns on those unseen days, per year. Leverage is the
sum of the absolute weights, and turnover is that of their changes at each refit. Both are means
over the refits. Prints a Markdown table. Needs scikit-learn.
"""

import argparse
from collections.abc import Callable
from itertools import product
from pathlib import Path

import numpy as np
from sklearn.covariance import ledoit_wolf

import pgl
from measure import Table, count
from paper.prices import PRICES_HELP, read_prices
from problems import Array

DAYS_PER_YEAR = 252


def by_pgl(returns: Array) -> Array:
    return pgl.fit(returns).apply_precision(np.ones(returns.shape[1]))


def by_ledoit_wolf(returns: Array) -> Array:
    return np.linalg.solve(ledoit_wolf(returns)[0], np.ones(returns.shape[1]))


def by_shrunk_correlations(returns: Array) -> Array:
    deviations = returns.std(axis=0)
    return np.linalg.solve(ledoit_wolf(returns / deviations)[0], 1 / deviations) / deviations


METHODS = {
    "pgl": by_pgl,
    "Ledoit-Wolf": by_ledoit_wolf,
    "Ledoit-Wolf on correlations": by_shrunk_correlations,
    "equal weights": lambda returns: np.ones(returns.shape[1]),
}


def backtest(
    method: Callable[[Array], Array], returns: Array, window: int, hold: int
) -> tuple[float, float, float]:
    """Volatility, leverage and turnover. A stock that stood still for a window is not held."""
    gains, held = [], []
    for day in range(window, len(returns), hold):
        past, weights = returns[day - window : day], np.zeros(returns.shape[1])
        moves = np.ptp(past, axis=0) > 0
        weights[moves] = method(past[:, moves])
        held.append(weights / weights.sum())
        gains.extend(returns[day : day + hold] @ held[-1])
    leverage, turnover = (np.abs(own).sum(axis=1).mean() for own in (held, np.diff(held, axis=0)))
    return np.std(gains) * np.sqrt(DAYS_PER_YEAR), leverage, turnover


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("prices", type=Path, help=PRICES_HELP)
    add("--windows", type=count, nargs="+", default=[126, 252, 504], help="days to fit on")
    add("--holds", type=count, nargs="+", default=[21, 63], help="days between refits")
    args = parser.parse_args()
    returns = read_prices(args.prices).pct_change().to_numpy()[1:]
    if min(args.windows) < 20 or max(args.windows) + max(args.holds) >= len(returns):
        parser.error(f"A window must have 20 days or more, and with a hold under {len(returns)}.")
    table = Table(
        f"{returns.shape[1]} stocks over {len(returns)} days.",
        *("window", "hold", "method", "volatility", "leverage", "turnover"),
    )
    for window, hold in product(args.windows, args.holds):
        for name, method in METHODS.items():
            volatility, leverage, turnover = backtest(method, returns, window, hold)
            table.row(window, hold, name, f"{volatility:.1%}", f"{leverage:.1f}", f"{turnover:.1f}")


if __name__ == "__main__":
    main()
