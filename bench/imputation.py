"""Fill hidden values of your own tables, beside scikit-learn's imputers and Ledoit-Wolf.

Each file is an .npz with the samples as `X`, or a table that `pgl.read_table` reads. Its rows must
be complete and in order of time. A share of the values is hidden at random. Every method gets the
table with those gaps and nothing else, and its time includes its fit. The error is the root mean
square over the hidden values. Ledoit-Wolf takes the covariance of the table with its gaps at the
columns' means, and fills by the conditional mean. With --wide, a generated table is also fitted and
filled. Prints Markdown tables.
"""

import argparse
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.covariance import ledoit_wolf
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer, KNNImputer

import pgl
from measure import Table, count, figure, timed
from problems import Array


def by_pgl(gappy: Array, *, prewhiten: bool) -> Array:
    return pgl.fit(gappy, missing="use", prewhiten=prewhiten).impute(gappy)


def by_ledoit_wolf(gappy: Array) -> Array:
    means, deviations = np.nanmean(gappy, axis=0), np.nanstd(gappy, axis=0)
    rows = np.nan_to_num((gappy - means) / deviations)
    precision = np.linalg.inv(ledoit_wolf(rows)[0])
    for row, gaps in zip(rows, np.isnan(gappy), strict=True):
        row[gaps] = -np.linalg.solve(precision[gaps][:, gaps], precision[gaps] @ row)
    return means + deviations * rows


def by_lines(gappy: Array) -> Array:
    return pd.DataFrame(gappy).interpolate(limit_direction="both").to_numpy()


METHODS: dict[str, Callable[[Array], Array]] = {
    "pgl": partial(by_pgl, prewhiten=False),
    "pgl, prewhiten": partial(by_pgl, prewhiten=True),
    "IterativeImputer": IterativeImputer(random_state=0).fit_transform,
    "KNNImputer": KNNImputer().fit_transform,
    "Ledoit-Wolf": by_ledoit_wolf,
    "lines in time": by_lines,
}


def hide(rows: Array, share: float, seed: int) -> Array:
    return np.where(np.random.default_rng(seed).random(rows.shape) < share, np.nan, rows)


def real_tables(paths: list[Path], share: float, seed: int) -> None:
    table = Table(
        f"{share:.0%} of the values hidden.",
        *("table", "N", "R", "method", "error", "seconds", "time over pgl's"),
    )
    for path in paths:
        read = np.load(path)["X"] if path.suffix == ".npz" else pgl.read_table(path).values
        rows, times = read.astype(float), []
        gappy = hide(rows, share, seed)
        for name, method in METHODS.items():
            filled, seconds = timed(partial(method, gappy))
            times.append(seconds)
            error = np.sqrt(np.mean((filled - rows)[np.isnan(gappy)] ** 2))
            cells = map(figure, (error, seconds, seconds / times[0]))
            table.row(path.stem, *rows.shape[::-1], name, *cells)


def wide_table(n_nodes: int, n_rows: int, share: float, seed: int) -> None:
    """The graph is a chain, whose rows take no N x N array to draw."""
    rows = np.random.default_rng(seed).normal(size=(n_nodes, n_rows))
    for node in range(1, n_nodes):
        rows[node] = 0.8 * rows[node - 1] + 0.6 * rows[node]
    gappy = hide(rows.T, share, seed + 1)
    result, fitting = timed(partial(pgl.fit, gappy, missing="use"), 5)
    filled, filling = timed(partial(result.impute, gappy), 5)
    error = np.sqrt(np.mean((filled - rows.T)[np.isnan(gappy)] ** 2))
    table = Table("A wide table of variance 1.", "N", "R", "error", "fit", "impute", "ratio")
    table.row(n_nodes, n_rows, *map(figure, (error, fitting, filling, filling / fitting)))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("files", type=Path, nargs="*")
    add("--share", type=float, default=0.2, help="of the values that are hidden")
    add("--seed", type=int, default=0)
    add("--wide", type=count, nargs=2, metavar=("N", "R"), help="as in --wide 20000 200")
    args = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    if args.files:
        real_tables(args.files, args.share, args.seed)
    if args.wide:
        wide_table(*args.wide, args.share, args.seed)


if __name__ == "__main__":
    main()
