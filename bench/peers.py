"""Three implementations of graphical lasso, each with its own choice of the penalty.

All work on standardised columns, and return a precision matrix and the median seconds.
"""

import contextlib
import io
import shutil
import subprocess
import tempfile
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from measure import MOST_REPEATS, PAUSE, timed
from problems import Array

# Small grids, which favour the peers' times.
FOLDS = 3
GGLASSO_PENALTIES = np.geomspace(0.3, 0.01, 5)
# The extended BIC's usual weight; more gives sparser graphs.
EBIC_GAMMA = 0.5

HUGE_SCRIPT = f"""
suppressMessages(library(huge))
given <- commandArgs(trailingOnly = TRUE)
shape <- as.numeric(given[3:4])
rows <- matrix(readBin(given[1], "double", prod(shape)), shape[1], byrow = TRUE)
fit <- function(rows) {{
  path <- huge(rows, method = "glasso", verbose = FALSE)
  huge.select(path, criterion = "ebic", ebic.gamma = {EBIC_GAMMA}, verbose = FALSE)$opt.icov
}}
invisible(fit(rows[, 1:5]))  # R loads some of the code on first use.
Sys.sleep({PAUSE})
times <- c()
repeat {{
  began <- Sys.time()
  precision <- fit(rows)
  times <- c(times, as.numeric(Sys.time() - began, units = "secs"))
  if (sum(times) >= as.numeric(given[5]) || length(times) == {MOST_REPEATS}) break
}}
writeBin(c(median(times), as.vector(as.matrix(precision))), given[2])
"""


def partial_correlations(precision: Array) -> Array:
    """The signed graph of a precision matrix, which does not depend on the columns' units."""
    scales = np.sqrt(np.diag(precision))
    graph = -(precision + precision.T) / (2 * np.outer(scales, scales))
    np.fill_diagonal(graph, 0)
    return graph


def standardise(rows: Array) -> Array:
    return (rows - rows.mean(axis=0)) / rows.std(axis=0)


def by_huge(rows: Array, budget: float) -> tuple[Array, float]:
    """Timed inside R, so that its start and the files cost nothing."""
    with tempfile.TemporaryDirectory() as folder:
        script, source, target = (Path(folder, name) for name in ("fit.R", "rows", "precision"))
        script.write_text(HUGE_SCRIPT)
        rows.tofile(source)
        command = ["Rscript", script, source, target, *map(str, (*rows.shape, budget))]
        subprocess.run(command, check=True)
        answer = np.fromfile(target)
    return answer[1:].reshape(rows.shape[1], -1), float(answer[0])


def by_gglasso(rows: Array, budget: float) -> tuple[Array, float]:
    from gglasso.helper.model_selection import single_grid_search

    def fit(rows: Array) -> Array:
        correlation = np.corrcoef(rows, rowvar=False)
        best, *_ = single_grid_search(
            correlation, GGLASSO_PENALTIES, len(rows), gamma=EBIC_GAMMA, store_all=False
        )
        return best["Theta"]

    with contextlib.redirect_stdout(io.StringIO()):
        fit(rows[:, :20])  # Numba compiles on first use.
        return timed(lambda: fit(rows), budget)


def by_sklearn(rows: Array, budget: float = 0.0) -> tuple[Array, float]:
    """The precision is in the units of the rows."""
    from sklearn.covariance import GraphicalLassoCV

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model, seconds = timed(lambda: GraphicalLassoCV(cv=FOLDS).fit(standardise(rows)), budget)
    scales = rows.std(axis=0)
    return model.precision_ / np.outer(scales, scales), seconds


def has_huge() -> bool:
    probe = ["Rscript", "-e", 'quit(status = !nzchar(system.file(package = "huge")))']
    return shutil.which("Rscript") is not None and subprocess.run(probe).returncode == 0


@dataclass(frozen=True)
class Peer:
    name: str
    settings: str
    fit: Callable[[Array, float], tuple[Array, float]]
    is_installed: Callable[[], bool]
    slow: bool = False  # Left out beyond speed.py's --slow-limit.


PEERS = {
    "huge": Peer(
        "R huge", f"glasso, EBIC (γ = {EBIC_GAMMA}) over its 10 penalties", by_huge, has_huge
    ),
    "gglasso": Peer(
        "GGLasso",
        f"eBIC (γ = {EBIC_GAMMA}) over the penalties "
        + ", ".join(f"{penalty:.2g}" for penalty in GGLASSO_PENALTIES),
        by_gglasso,
        lambda: find_spec("gglasso") is not None,
        slow=True,
    ),
    "sklearn": Peer(
        "scikit-learn",
        f"GraphicalLassoCV with {FOLDS} folds",
        by_sklearn,
        lambda: find_spec("sklearn") is not None,
        slow=True,
    ),
}
