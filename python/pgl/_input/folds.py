"""The split of the rows into parts, some of which are held out."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from .._common.arrays import Array
from .._common.problem import Fold, Problem
from .._common.table import Table
from .moments import add_gram, mirror_upper

# With fewer samples than this, a part of them says nothing about the rest.
FEWEST_TO_SPLIT = 8
# A column that varies in only one of the two keeps this share of its variance in the other.
_LEAST_VARIANCE = 0.01


def can_split(problem: Problem) -> bool:
    """Tell whether there are rows, and enough to hold some out."""
    return bool(problem.folds or problem.split) and problem.dof >= FEWEST_TO_SPLIT


def split(problem: Problem, n_parts: int) -> tuple[Problem, Problem]:
    """Cut the rows into parts. Make the problems of the earlier ones together, and of the last."""
    if problem.split is not None:
        first, second = problem.split(n_parts)
        return replace(first, prior=problem.prior), second
    assert problem.folds is not None
    *_, (last, dof) = problem.folds(n_parts)
    share = min(dof / problem.dof, 0.9)

    def part(covariance: Array, dof: float) -> Problem:
        least = _LEAST_VARIANCE * problem.covariance.diagonal()
        covariance = np.array(covariance, order="C")
        np.fill_diagonal(covariance, np.maximum(covariance.diagonal(), least))
        return replace(problem, scatter=covariance, root=None, dof=dof, folds=None, rows=None)

    return part((problem.covariance - share * last) / (1 - share), problem.dof - dof), part(
        last, dof
    )


def spans(n_rows: int, n_parts: int) -> Iterator[tuple[int, int]]:
    """Cut the rows into blocks of nearly equal size; with too few rows, each is a block.

    The blocks are contiguous: in a time series, scattered rows would leak into each other.
    """
    n_parts = min(n_parts, n_rows)
    return pairwise(part * n_rows // n_parts for part in range(n_parts + 1))


def plain_folds(table: Table, location: Array, dof: float, n_parts: int) -> Iterator[Fold]:
    """Read complete, equally weighted rows once more, one part at a time."""
    for first, last in spans(table.n_rows, n_parts):
        share = dof * (last - first) / table.n_rows
        upper = np.zeros((len(location), len(location)))
        for chunk in table.chunks(first, last):
            block = np.subtract(chunk, location, dtype=np.float64, order="F")
            add_gram(block, upper, 1 / share)
        yield mirror_upper(upper), share


def weighted_spans(weights: Array, n_parts: int) -> Iterator[tuple[int, int]]:
    """Cut the rows into blocks of nearly equal weight, each with a row that has some."""
    live = np.flatnonzero(weights)
    n_parts = min(n_parts, len(live))
    middles = np.cumsum(weights[live]) - weights[live] / 2
    steps = np.arange(1, n_parts)
    cuts = np.searchsorted(middles, steps * weights.sum() / n_parts)
    # A heavy row can span several cuts, which then move apart.
    cuts = steps + np.clip(np.maximum.accumulate(cuts - steps), 0, len(live) - n_parts)
    return pairwise([0, *live[cuts].tolist(), len(weights)])
