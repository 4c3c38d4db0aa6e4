"""The two halves of the rows, which are contiguous so that a time series does not leak."""

from dataclasses import replace

import numpy as np

from .._common.arrays import Array
from .._common.problem import Fold, Problem
from .._common.table import Table
from .moments import add_gram, mirror_upper

# With fewer samples than this, a half of them says nothing about the other.
_FEWEST_TO_SPLIT = 8
# A column that varies in only one of the two keeps this share of its variance in the other.
_LEAST_VARIANCE = 0.01


def can_split(problem: Problem) -> bool:
    """Tell whether there are rows, and enough to hold some out."""
    return bool(problem.later_half or problem.halves) and problem.dof >= _FEWEST_TO_SPLIT


def halves(problem: Problem) -> tuple[Problem, Problem]:
    """Make the problems of the earlier rows and of the later."""
    if problem.halves is not None:
        return problem.halves()
    assert problem.later_half is not None
    last, dof = problem.later_half()
    share = min(dof / problem.dof, 0.9)

    def part(covariance: Array, dof: float) -> Problem:
        least = _LEAST_VARIANCE * problem.covariance.diagonal()
        covariance = np.array(covariance, order="C")
        np.fill_diagonal(covariance, np.maximum(covariance.diagonal(), least))
        return replace(problem, scatter=covariance, root=None, dof=dof, later_half=None, rows=None)

    earlier = (problem.covariance - share * last) / (1 - share)
    return part(earlier, problem.dof - dof), part(last, dof)


def later_half_of(table: Table, location: Array, dof: float) -> Fold:
    """Read the later half of complete, equally weighted rows once more."""
    cut = table.n_rows // 2
    share, upper = dof * (1 - cut / table.n_rows), np.zeros((len(location), len(location)))
    for chunk in table.chunks(cut):
        add_gram(np.subtract(chunk, location, dtype=np.float64, order="F"), upper, 1 / share)
    return mirror_upper(upper), share


def middle_of(weights: Array) -> int:
    """Find the row that cuts the weight most nearly in half, with some weight on either side."""
    live = np.flatnonzero(weights)
    middles = np.cumsum(weights[live]) - weights[live] / 2
    return int(live[np.clip(middles.searchsorted(weights.sum() / 2), 1, len(live) - 1)])
