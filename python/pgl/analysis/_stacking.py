"""Detecting runs of related rows, such as stacked subjects, which a permutation must not part.

A comparison rests on the means of products of columns. If the rows are exchangeable, those means
vary between runs of successive rows only as much as the single rows predict.
"""

import numpy as np
from scipy import linalg
from scipy.special import chdtrc, ndtr

from .._common.arrays import Array
from .._common.edges import Edges
from .._common.messages import warn
from .._result.result import Result
from ._design import Split

# The products of so many pairs are examined, half of them the model's strongest edges.
_PAIRS = 256
_MOST_VALUES = 2**23
# From this ratio of variances a test at the level 0.05 errs about twice as often, or more.
_HARMFUL = 1.15
_FALSE_ALARMS = 1e-4
# A jump has so many times the median squared length. So many rows after it are examined.
_JUMP, _AFTER = 2.0, 4
# The least mean cosine between a jump and those rows that prompts a warning.
_LASTING = 0.1


def warn_if_stacked(rows: Array, model: Result, split: Split, *, prewhitened: bool) -> None:
    """Check a split in which each row is a unit. The rows are centred."""
    values, vectors = linalg.eigh(model.precision)
    white = rows @ ((vectors * np.sqrt(values.clip(0))) @ vectors.T)
    products = _products(white, model._graph)
    products = split.residuals(products[np.argsort(split.units)])[split.units]
    # Partners have opposite residuals, so one group of them says all.
    sides = [split.in_second] if split.paired.any() else [~split.in_second, split.in_second]
    if _runs_are_alike([products[side] for side in sides]) or (prewhitened and _jumps_last(white)):
        warn(
            "Runs of successive rows are alike, as when several subjects are stacked. The test "
            "takes the rows to be independent, so its p-values may be far too small. Name each "
            "row's subject or run with subject=."
        )


def _products(white: Array, graph: Edges) -> Array:
    size = white.shape[1]
    count = min(_PAIRS, max(_MOST_VALUES // len(white), 8))
    strongest = graph.keys[graph.strongest_first()[: count // 2]]
    keys = np.flatnonzero(~np.tri(size, dtype=bool))
    spaced = keys[np.linspace(0, len(keys) - 1, count - len(strongest)).astype(int)]
    ones, others = np.divmod(np.union1d(strongest, spaced), size)
    # Rows of equal length keep outliers and spells of high variance from counting.
    return _directions(white[:, ones] * white[:, others])


def _directions(rows: Array) -> Array:
    lengths = linalg.norm(rows, axis=1, keepdims=True)
    return np.asarray(rows / np.where(lengths > 0, lengths, 1))


def _runs_are_alike(groups: list[Array]) -> bool:
    """Compare the variance between runs of 2, 4, 8 and more rows with that between single rows."""
    groups = [group - group.mean(axis=0) for group in groups]
    free = sum(len(group) - 1 for group in groups)
    covariance = np.sum([group.T @ group for group in groups], axis=0) / free
    variance = np.trace(covariance)
    # Satterthwaite's number of independent products, less the bias of a sample's squares.
    squares = max(np.sum(covariance**2) - variance**2 / (free + 1), variance**2 / len(covariance))
    length = 2
    while squares > 0 and 2 * length <= max(map(len, groups)):
        between, n_runs = 0.0, 0
        for group in groups:
            starts = np.arange(0, len(group), length)
            sums = np.add.reduceat(group, starts)
            between += (sums**2).sum(axis=1) @ (1 / np.diff(starts, append=len(group)))
            n_runs += len(starts) - 1
        ratio, freedom = between / (n_runs * variance), n_runs * variance**2 / squares
        if ratio > _HARMFUL and chdtrc(freedom, ratio * freedom) < _FALSE_ALARMS:
            return True
        length *= 2
    return False


def _jumps_last(white: Array) -> bool:
    """Tell whether the rows after an unusually long row keep its direction.

    Whitening removes most of a subject's mean. But where the subject changes it leaves a jump that
    fades over a few rows, whereas a true innovation says nothing about the next ones.
    """
    squares = (white[:-_AFTER] ** 2).sum(axis=1)
    jumps = np.flatnonzero(squares > _JUMP * np.median(squares))
    if not len(jumps):
        return False
    weights = squares[jumps] - _JUMP * np.median(squares)
    ones = _directions(white[jumps])
    others = _directions(white[jumps[:, None] + np.arange(1, _AFTER + 1)].sum(axis=1))
    # The mean squared cosine of unrelated rows.
    noise = np.mean((ones[:_PAIRS] @ _directions(white[:: -(-len(white) // _PAIRS)]).T) ** 2)
    total = weights @ (ones * others).sum(axis=1)
    z = total / np.sqrt(noise * (weights @ weights))
    return bool(total > _LASTING * weights.sum() and ndtr(-z) < _FALSE_ALARMS)
