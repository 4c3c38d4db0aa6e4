"""pgl and other graph learners behind one interface, each with its own choice of sparsity.

README.md has the commands that install the peers.
"""

import os
import shutil
import subprocess
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import pgl
from measure import PAUSE, timed
from problems import Array

RSCRIPT = os.environ.get("RSCRIPT", "Rscript")
# Small grids, which favour the peers' times.
FOLDS = 3
PENALTIES = np.geomspace(1, 0.03, 11)[1:]


class Fit(NamedTuple):
    weights: Array
    precision: Array | None  # In the units of the rows.
    seconds: float
    result: pgl.Result | None = None

    @property
    def n_edges(self) -> int:
        return np.count_nonzero(self.weights) // 2


def partial_correlations(precision: Array) -> Array:
    """The signed graph of a precision matrix, which does not depend on the columns' units."""
    scales = np.sqrt(np.diag(precision))
    graph = -(precision + precision.T) / (2 * np.outer(scales, scales))
    np.fill_diagonal(graph, 0)
    return graph


def standardise(rows: Array) -> Array:
    return (rows - rows.mean(axis=0)) / rows.std(axis=0)


def from_standard_precision(precision: Array, rows: Array, seconds: float) -> Fit:
    scales = rows.std(axis=0)
    symmetric = (precision + precision.T) / (2 * np.outer(scales, scales))
    return Fit(partial_correlations(precision), symmetric, seconds)


def by_pgl(rows: Array, budget: float = 0.0, **options: Any) -> Fit:
    result, seconds = timed(partial(pgl.fit, rows, **options), budget)
    return Fit(result.adjacency, result.precision, seconds, result)


def by_glassofast(
    rows: Array, budget: float = 0.0, criterion: str = "ebic", limit: float | None = None
) -> Fit:
    """The other criterion is "held-out". Past `limit` seconds it raises TimeoutExpired."""
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "rows"), Path(folder, "answer")
        rows.astype(float).tofile(source)
        arguments = [source, target, *map(str, (*rows.shape, criterion, budget))]
        time.sleep(PAUSE)
        script = Path(__file__).with_name("glassofast.R")
        subprocess.run([RSCRIPT, "--vanilla", script, *arguments], check=True, timeout=limit)
        answer = np.fromfile(target)
    return from_standard_precision(answer[1:].reshape(rows.shape[1], -1), rows, answer[0])


def refit_neighbours(correlations: Array, linked: Array) -> tuple[Array, Array]:
    """Each node's least-squares slopes on its neighbours, and the variance that they leave."""
    slopes, counts = np.zeros_like(correlations), linked.sum(axis=1)
    for count in set(counts) - {0}:  # Nodes with equally many are solved in one call.
        own = np.flatnonzero(counts == count)[:, None]
        others = linked[own[:, 0]].nonzero()[1].reshape(len(own), count)
        grams = correlations[others[..., None], others[:, None]]
        slopes[own, others] = np.linalg.solve(grams, correlations[own, others, None])[..., 0]
    return slopes, 1 - np.einsum("ij,ij->i", slopes, correlations)


def select_neighbours(rows: Array) -> Array:
    from pyhuge._native_core import spmb_graph  # pyhuge.huge adds checks that cost more than this.
    from scipy.sparse import csr_array

    (n_rows, n), means = rows.shape, rows.mean(axis=0)
    correlations = rows.T @ rows / n_rows - np.outer(means, means)
    scales = np.sqrt(correlations.diagonal())
    correlations /= np.outer(scales, scales)
    weights, lowest = np.zeros((n, n)), 0.0
    for penalty in np.abs(np.triu(correlations, 1)).max() * PENALTIES:
        path = spmb_graph(correlations, np.array([penalty]), False)
        columns = path["support_indices"]
        picks = (np.ones(len(columns), bool), columns, path["support_indptr"][0])
        picked = csr_array(picks, (n, n)).toarray()
        linked = picked & picked.T
        slopes, left = refit_neighbours(correlations, linked)
        ebic = n_rows * np.log(left).sum() + linked.sum() * np.log(n_rows * n * n)
        if ebic < lowest:
            weights, lowest = slopes * np.sqrt(np.outer(1 / left, left)), ebic
        elif lowest < 0:
            break
    return (weights + weights.T) / 2


def by_neighbourhoods(rows: Array, budget: float = 0.0) -> Fit:
    """Pyhuge's lasso for each node. An edge needs both of its nodes, and EBIC picks the penalty."""
    weights, seconds = timed(partial(select_neighbours, rows), budget)
    return Fit(weights, None, seconds)


def by_sklearn(rows: Array, budget: float = 0.0) -> Fit:
    from sklearn.covariance import GraphicalLassoCV

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model, seconds = timed(lambda: GraphicalLassoCV(cv=FOLDS).fit(standardise(rows)), budget)
    return from_standard_precision(model.precision_, rows, seconds)


def has_glassofast() -> bool:
    probe = [RSCRIPT, "-e", 'quit(status = !nzchar(system.file(package = "glassoFast")))']
    return shutil.which(RSCRIPT) is not None and subprocess.run(probe).returncode == 0


def installed_peers() -> dict[str, Callable[..., Fit]]:
    """The two fastest peers. One that is not installed is left out, with a note."""
    peers = {"glassoFast": by_glassofast, "pyhuge": by_neighbourhoods}
    for name, present in ("glassoFast", has_glassofast()), ("pyhuge", find_spec("pyhuge")):
        if not present:
            print(f"{name} is not installed; bench/README.md says how.")
            del peers[name]
    return peers
