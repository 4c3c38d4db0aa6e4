"""The methods that the experiments compare.

pgl's two solvers get no options, and so give one graph. A peer gives a graph for each setting on
its grid, and the experiment chooses among them.
"""

import hashlib
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

import pgl
from lasso import lasso_path
from paper.journal import Entry, Journal
from peers import partial_correlations, standardise
from problems import Array

DEFAULT, ADMM, GSR, LASSO, CORRELATION = "default", "ADMM", "GSR", "graphical lasso", "correlation"

# GSR's bound on the commutator, in multiples of its default.
EPSILONS = 4, 2, 1, 1 / 2, 1 / 4, 1 / 8, 1 / 16, 1 / 32
# Graphical lasso's penalty, as a share of the least that leaves no edge.
SYNTHETIC_PENALTIES = np.geomspace(0.7, 1e-5, 20)
STOCK_PENALTIES = np.geomspace(0.8, 0.01, 8)
# The share of all pairs that the thresholded correlation keeps.
DENSITIES = 0.1, 0.15, 0.2, 0.3, 0.4, 0.6, 0.8, 1.0


@dataclass(frozen=True)
class Sample:
    covariance: Array
    n_samples: int
    rows: Array | None = None

    @classmethod
    def standardised(cls, rows: Array) -> "Sample":
        return cls(np.corrcoef(rows, rowvar=False), len(rows), standardise(rows))

    def digest(self) -> str:
        numbers = self.covariance if self.rows is None else self.rows
        return hashlib.sha256(numbers.tobytes()).hexdigest()[:16]


class Candidates(NamedTuple):
    graphs: list[Array]
    converged: bool = True


Method = Callable[[Sample], Candidates]


def by_default(sample: Sample) -> Candidates:
    if sample.rows is None:
        result = pgl.fit_covariance(sample.covariance, n_samples=sample.n_samples)
    else:  # Only rows allow held-out selection.
        result = pgl.fit(sample.rows)
    return Candidates([result.adjacency], result.converged)


def by_admm(sample: Sample) -> Candidates:
    result = pgl.fit_covariance(sample.covariance, n_samples=sample.n_samples, solver="admm")
    return Candidates([result.adjacency], result.converged)


def by_gsr(sample: Sample) -> Candidates:
    """The grid runs down to bounds that no graph meets, so convergence is that of the default."""
    usual = result = pgl.gsr(sample.covariance, n_samples=sample.n_samples)
    graphs = []
    for multiple in EPSILONS:
        if multiple == 1:
            result = usual
        elif multiple > 1 / 4 or result.converged:  # Else a tighter bound is not met either.
            epsilon = multiple * usual.admm.delta
            result = pgl.gsr(sample.covariance, n_samples=sample.n_samples, epsilon=epsilon)
        graphs.append(result.adjacency)
    return Candidates(graphs, usual.converged)


def by_lasso(sample: Sample) -> Candidates:
    """Four readings of each Θ: its entries or its partial correlations, of either sign."""
    graphs, unpenalised = [], np.linalg.inv(sample.covariance)
    for precision in (*lasso_path(sample.covariance, SYNTHETIC_PENALTIES), unpenalised):
        for signed in (precision - np.diag(np.diag(precision)), partial_correlations(precision)):
            graphs += [np.maximum(signed, 0), np.maximum(-signed, 0)]
    return Candidates(graphs)


def by_positive_lasso(sample: Sample) -> Candidates:
    path = lasso_path(sample.covariance, STOCK_PENALTIES)
    return Candidates([np.maximum(partial_correlations(precision), 0) for precision in path])


def by_correlation(sample: Sample) -> Candidates:
    """For standardised samples."""
    weights = np.triu(sample.covariance.clip(0), 1)
    thresholds = np.quantile(weights[np.triu_indices_from(weights, 1)], 1 - np.array(DENSITIES))
    weights += weights.T
    return Candidates([weights * (weights >= threshold) for threshold in thresholds])


FOR_SYNTHETIC = {DEFAULT: by_default, ADMM: by_admm, GSR: by_gsr, LASSO: by_lasso}
FOR_STOCKS = FOR_SYNTHETIC | {LASSO: by_positive_lasso}


def evaluate(
    journal: Journal, name: str, method: Method, sample: Sample, score: Callable[[Array], float]
) -> Entry:
    """The score of each of a method's graphs, and the time that it took to find them all."""

    def compute() -> Entry:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pgl.ConvergenceWarning)  # The journal counts them.
            began = time.perf_counter()
            graphs, converged = method(sample)
            seconds = time.perf_counter() - began
        return Entry([float(score(graph)) for graph in graphs], seconds, converged)

    return journal.entry(name, sample.digest(), compute)
