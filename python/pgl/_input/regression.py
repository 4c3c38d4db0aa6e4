"""Taking out of each column what the confounds explain."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from .. import _core
from .._common.arrays import Array
from .._common.messages import refuse_columns
from .._common.table import Table

# Smaller singular values of the standardised confounds are rounding, in single precision too.
_DEPENDENT = 1e-6
# A column with less than this share of its variance left is one of the confounds.
_NOTHING_LEFT = 1e-12
# Values in the normal equations of the incomplete columns that share one pass.
_BATCH_VALUES = 2**24


class Slopes(NamedTuple):
    """What is taken out of a row is ``(design - origin) @ matrix``."""

    origin: Array
    matrix: Array


def orthonormal(design: Array, weights: Array, *, centred: bool) -> Array:
    """Span the confounds by columns that are orthonormal under weights that sum to 1."""
    return _basis_of(design, weights, centred)[0]


def lone_rows(design: Array, weights: Array, *, centred: bool) -> NDArray[np.bool_]:
    """Mark the rows that the confounds fit exactly, whatever they hold, unless nearly all are."""
    shares = weights / weights.sum()
    leverages = shares * (
        (orthonormal(design, shares, centred=centred) ** 2).sum(1) + (not centred)
    )
    is_lone = leverages > 1 - _DEPENDENT
    return np.asarray(is_lone & (np.count_nonzero(shares[~is_lone]) >= 2))


def _basis_of(design: Array, weights: Array, centred: bool) -> tuple[Array, Slopes]:
    """Return the orthonormal columns, and how they follow from the design."""
    live = weights > 0
    design, origin = np.where(live[:, None], design, 0), np.zeros(design.shape[1])
    if not centred:  # From a row of its own first, so that a constant becomes exactly 0.
        first = design[live.argmax()]
        design = design - first
        origin = first + weights @ design
        design = np.where(live[:, None], design - weights @ design, 0)
    sizes = np.abs(design).max(axis=0, initial=0)
    varies = sizes > 0
    design = design[:, varies] / sizes[varies]
    if not design.size:
        return np.empty((len(design), 0)), Slopes(origin, np.empty((len(origin), 0)))
    spreads = np.sqrt(weights @ design**2)
    design /= spreads
    _, values, turn = linalg.svd(np.sqrt(weights)[:, None] * design, full_matrices=False)
    kept = values > _DEPENDENT * values[0]
    turn = turn[kept].T / values[kept]
    matrix = np.zeros((len(origin), kept.sum()))
    matrix[varies] = turn / (sizes[varies] * spreads)[:, None]
    return design @ turn, Slopes(origin, matrix)


def regress_out(
    table: Table, design: Array, survey: _core.moments.Survey, centred: bool, monitor: _core.Monitor
) -> tuple[Table, float, Slopes]:
    """Return the residuals plus the means, the effective sample size per row, and the slopes.

    The residuals are scaled so that their usual covariance is the unbiased one.
    """
    weights = survey.weights
    basis, (origin, turn) = _basis_of(design, weights, centred)
    spent, free = basis.shape[1], survey.size - (not centred)
    if free - spent < 1 - 1e-6:
        raise ValueError(
            f"The confounds take {spent} degrees of freedom, and the rows of X have only "
            f"{free:.0f}. Use fewer confounds, or merge the levels of a categorical one."
        )
    means = np.zeros_like(survey.mean) if centred else survey.mean
    slopes = np.zeros((spent, len(means)))
    for span, chunk in table.spans():
        monitor.poll()
        slopes += (weights[span, None] * basis[span]).T @ _offsets(chunk, means, weights[span])
    gappy = np.flatnonzero(survey.presence < 1 - 1e-12)
    step = max(1, _BATCH_VALUES // (spent + 1) ** 2)
    for first in range(0, len(gappy) if spent else 0, step):
        chosen = gappy[first : first + step]
        slopes[:, chosen] = _slopes_with_gaps(
            table, chosen, slopes, basis, weights, centred, monitor
        )
    factor = np.sqrt(free / (free - spent))

    def rows(span: slice) -> Array:
        with np.errstate(
            invalid="ignore", over="ignore"
        ):  # A row without weight may hold anything.
            return np.asarray(means + factor * (table.rows(span) - means - basis[span] @ slopes))

    residuals = replace(table, rows=rows, matrix=None)
    refuse_columns(
        table.nodes,
        _core.moments.survey(residuals.lend(), weights, monitor).variance
        < _NOTHING_LEFT * survey.variance,
        "The confounds explain all the variance",
        "Drop such columns from X.",
    )
    return residuals, 1 - spent / survey.size, Slopes(origin, turn @ slopes)


def _offsets(chunk: Array, means: Array, weights: Array) -> Array:
    with np.errstate(invalid="ignore", over="ignore"):
        return np.where(np.isnan(chunk) | (weights == 0)[:, None], 0, chunk - means)


def _slopes_with_gaps(
    table: Table,
    chosen: np.ndarray,
    products: Array,
    basis: Array,
    weights: Array,
    centred: bool,
    monitor: _core.Monitor,
) -> Array:
    """Solve each column's own normal equations: those of all rows, less its missing rows."""
    full = basis if centred else np.column_stack([basis, np.ones(len(basis))])
    full = full * np.sqrt(weights)[:, None]
    grams = np.tile(np.eye(full.shape[1]), (len(chosen), 1, 1))
    for span, chunk in table.spans():
        monitor.poll()
        gaps = np.isnan(chunk[:, chosen])
        for place in np.flatnonzero(gaps.any(axis=0)):
            lost = full[span][gaps[:, place]]
            grams[place] -= lost.T @ lost
    # The offsets are from the mean of the values that are there, so the constant's product is 0.
    sides = np.zeros((*grams.shape[:2], 1))
    sides[:, : len(products), 0] = products[:, chosen].T
    solved = np.linalg.pinv(grams, _DEPENDENT**1.5, hermitian=True) @ sides
    return np.asarray(solved[:, : len(products), 0].T)
