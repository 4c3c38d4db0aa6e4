"""Score pgl.fit_series beside tigramite's PCMCI and a lasso VAR. Times are processor seconds."""

import argparse
import importlib.util
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse
from sklearn.linear_model import LassoLarsIC

import pgl
from measure import Table, count, figure

Array = NDArray[np.float64]
Arrows = set[tuple[int, ...]]

# The peers cannot choose their longest lag, so they get the longest of any generated series.
LAGS = 3
KINDS = ("one lag", "lags 1 to 3", "common factor", "heavy tails", "slow sampling")


def draw(kind: str, n_series: int, n_rows: int, seed: int) -> tuple[Array, Arrows]:
    """Each series has two sources. The shocks of neighbouring columns are correlated."""
    rng, shape = np.random.default_rng(seed), (n_series, n_series)
    targets = np.tile(np.arange(n_series), 2)
    steps = rng.integers(1, n_series // 2, 2 * n_series) + (n_series // 2) * (
        np.arange(2 * n_series) >= n_series
    )
    sources = (targets + steps) % n_series
    weights = rng.uniform(0.15, 0.3, len(targets)) * rng.choice([1, 1, 1, -1], len(targets))
    lags = rng.integers(1, 1 + (LAGS if kind == "lags 1 to 3" else 1), len(targets))
    by_lag = [
        sparse.csr_array((weights * (lags == lag), (targets, sources)), shape)
        for lag in range(1, LAGS + 1)
    ]
    X = rng.standard_normal((n_rows + 100, n_series))
    if kind == "slow sampling":  # An Ornstein-Uhlenbeck process, seen once in its relaxation time.
        drift = 1.7 * by_lag[0].toarray() - np.eye(n_series)
        step, steady = (
            linalg.expm(drift),
            linalg.solve_continuous_lyapunov(drift, -np.eye(n_series)),
        )
        by_lag, X = [step], X @ np.linalg.cholesky(steady - step @ steady @ step.T).T
    else:
        X = rng.standard_t(3, X.shape) if kind == "heavy tails" else X
        X[:, 1:] += 0.4 * X[:, :-1]
        by_lag[0] = by_lag[0] + 0.3 * sparse.identity(n_series)
    for t in range(LAGS, len(X)):
        X[t] += sum(own @ X[t - 1 - lag] for lag, own in enumerate(by_lag))
    if kind == "common factor":
        factor = np.convolve(rng.standard_normal(len(X)), 0.8 ** np.arange(50), "same")
        X += np.outer(factor, rng.uniform(0.3, 1, n_series))
    return X[100:], set(zip(sources.tolist(), targets.tolist(), lags.tolist(), strict=True))


def by_pgl(X: Array) -> Arrows:
    return {arrow[:3] for arrow in pgl.fit_series(X).arrows()}


def by_lasso(X: Array) -> Arrows:
    """Each target's penalty is chosen by the BIC."""
    Z, size = (X - X.mean(axis=0)) / X.std(axis=0), X.shape[1]
    past = np.hstack([Z[LAGS - lag : -lag] for lag in range(1, LAGS + 1)])
    return {
        (place % size, target, 1 + place // size)
        for target in range(size)
        for place in np.flatnonzero(LassoLarsIC("bic").fit(past, Z[LAGS:, target]).coef_).tolist()
    }


def by_pcmci(X: Array) -> Arrows:
    """With partial correlations, its default levels, and its control of false discoveries."""
    from tigramite.data_processing import DataFrame
    from tigramite.independence_tests.parcorr import ParCorr
    from tigramite.pcmci import PCMCI

    found = PCMCI(DataFrame(X), ParCorr()).run_pcmci(tau_min=1, tau_max=LAGS, fdr_method="fdr_bh")
    return set(map(tuple, np.argwhere(found["graph"] == "-->").tolist()))


def score(method: Callable[[Array], Arrows], X: Array, truth: Arrows) -> str:
    """Lags count only if the truth has them."""
    began = time.process_time()
    arrows = method(X)
    seconds, width = time.process_time() - began, len(next(iter(truth)))
    found = {arrow[:width] for arrow in arrows if arrow[0] != arrow[1]}
    return f"{2 * len(found & truth) / (len(found) + len(truth)):.2f} ({figure(seconds)} s)"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "files", nargs="*", type=Path, help=".npz with X and (source, target) arrows"
    )
    parser.add_argument("--series", type=count, default=30)
    parser.add_argument("--rows", type=count, default=4000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--wide", action="store_true", help="only time pgl, beside pgl.fit")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    size = arguments.series, arguments.rows, arguments.seed
    if arguments.wide:
        X, truth = draw(KINDS[0], *size)
        print(f"fit_series: F1 {score(by_pgl, X, truth)}", flush=True)
        # On the series themselves pgl.fit is misspecified and far slower, which would flatter.
        X = np.random.default_rng(arguments.seed).standard_normal(X.shape)
        X[:, 1:] += 0.4 * X[:, :-1]
        began = time.process_time()
        pgl.fit(X)
        print(f"fit, on such shocks alone: {figure(time.process_time() - began)} s")
        return
    methods = {"pgl": by_pgl, "lasso VAR": by_lasso}
    if importlib.util.find_spec("tigramite"):
        methods["PCMCI"] = by_pcmci
    by_pgl(draw(KINDS[0], 8, 200, 0)[0])  # The first fit imports parts of SciPy.
    problems = {} if arguments.files else {kind: draw(kind, *size) for kind in KINDS}
    for path in arguments.files:
        with np.load(path) as file:
            problems[path.stem] = file["X"].astype(float), set(map(tuple, file["arrows"].tolist()))
    table = Table("F1 of the arrows", "series", *methods)
    for name, problem in problems.items():
        table.row(name, *(score(method, *problem) for method in methods.values()))


if __name__ == "__main__":
    main()
