"""Whether the tables' weights depend on a property of the tables, given covariates.

Each edge's weights are regressed on both. As Freedman and Lane do, the residuals under the
covariates alone are permuted. The largest statistic of all edges and their sum are each ranked
among the permutations, and the lower of the two ranks is ranked again, which gives one p-value.
"""

from dataclasses import replace

import numpy as np
from scipy import linalg

from .._common.arrays import Array, Indices, Nodes
from .._common.messages import warn
from .design import DEPENDENT, Design, basis_of
from .estimates import Estimates
from .outcome import GroupTest

_BATCH_VALUES = 2**22


def _table_weights(estimates: Estimates) -> Array:
    """Return one over the deviation of each table's weights: its noise and the true spread."""
    seen = estimates.precisions > 0
    counts = seen.sum(axis=0)
    squares = seen * (estimates.refitted - (seen * estimates.refitted).sum(axis=0) / counts) ** 2
    variance = np.median(squares.sum(axis=0) / np.maximum(counts - 1, 1))
    noise = np.array(
        [1 / np.median(own[own > 0]) if own.any() else 0 for own in estimates.precisions]
    )
    total = noise + max(variance - noise.mean(), estimates.tolerance**2)
    return np.asarray(total**-0.5)


def _regress(
    weights: Array, tested: Array, covariates: Array, orders: Indices
) -> tuple[Array, Array, Array, Array]:
    """Return each order's largest statistic and their sum, and the first's statistics and effects.

    A statistic is the deviance that the tested columns explain.
    """
    known = basis_of(covariates)
    residuals, rest = (own - known @ (known.T @ own) for own in (weights, tested))
    rest[:, np.linalg.norm(rest, axis=0) <= DEPENDENT * np.linalg.norm(tested, axis=0)] = 0
    both = np.hstack([known, basis_of(rest)]) if rest.any() else known
    freedom, n_known = len(weights) - both.shape[1], known.shape[1]
    largest, sums = np.zeros((2, len(orders)))
    observed = np.zeros(weights.shape[1])
    if freedom < 1 or not rest.any():
        return largest, sums, observed, observed
    totals = (residuals**2).sum(axis=0) + DEPENDENT**2 * (weights**2).sum(axis=0) + 1e-300
    step = max(1, _BATCH_VALUES // (both.shape[1] * max(weights.shape)))
    for first in range(0, len(orders), step):
        # To permute the rows of the design is to permute the residuals the other way.
        turned = both[orders[first : first + step]].transpose(0, 2, 1)
        squares = (turned.reshape(-1, len(weights)) @ residuals).reshape(*turned.shape[:2], -1) ** 2
        left = np.maximum(totals - squares[:, :n_known].sum(axis=1), DEPENDENT * totals)
        explained = np.minimum(squares[:, n_known:].sum(axis=1) / left, 1 - DEPENDENT)
        statistics = -freedom * np.log1p(-explained)
        largest[first : first + step], sums[first : first + step] = (
            statistics.max(1),
            statistics.sum(1),
        )
        observed = statistics[0] if first == 0 else observed
    slopes = linalg.lstsq(rest, residuals)[0]
    effects = slopes[0] if len(slopes) == 1 else np.ptp(np.vstack([0 * observed, slopes]), axis=0)
    return largest, sums, observed, effects


def _share_beyond(null: Array, values: Array) -> Array:
    """Return the share of `null` that reaches each value, up to rounding."""
    return np.asarray(
        1 - np.sort(null).searchsorted(values - DEPENDENT * np.abs(values)) / len(null)
    )


def test_design(
    estimates: Estimates,
    nodes: Nodes,
    design: Design,
    n_permutations: int,
    alpha: float,
    rng: np.random.Generator,
) -> GroupTest:
    if (least := max(design.least_p_value, 1 / (n_permutations + 1))) > alpha:
        remedy = (
            "More tables are needed; to ask whether these differ at all, leave out by."
            if design.least_p_value > alpha
            else f"Raise n_permutations to {10 / alpha:.0f}."
        )
        warn(f"No p-value can be much below {least:.2g}, but the level is {alpha:g}. {remedy}")
    n_tables, n_pairs = estimates.refitted.shape
    orders = np.tile(np.arange(n_tables), (n_permutations + 1, 1))
    orders[1:] = rng.permuted(orders[1:], axis=1)
    largest, sums = np.zeros((2, len(orders)))
    statistics, effects = np.zeros((2, n_pairs))
    factors = _table_weights(estimates)[:, None] if n_pairs else np.ones((n_tables, 1))
    # Pairs that the same tables have are regressed together, under the same order of those tables.
    patterns, kinds = np.unique(estimates.precisions.T > 0, axis=0, return_inverse=True)
    for kind, present in enumerate(patterns):
        pairs = np.flatnonzero(kinds.ravel() == kind)
        own_orders = (np.cumsum(present) - 1)[orders[present[orders]].reshape(len(orders), -1)]
        columns = (estimates.refitted[:, pairs], design.tested, design.covariates)
        weights, tested, covariates = ((factors * own)[present] for own in columns)
        most, total, statistics[pairs], effects[pairs] = _regress(
            weights, tested, covariates, own_orders
        )
        largest, sums = np.maximum(largest, most), sums + total
    lower = np.minimum(_share_beyond(largest, largest), _share_beyond(sums, sums))
    return GroupTest(
        p_value=float(_share_beyond(-lower, -lower[:1])[0]),
        alpha=alpha,
        _nodes=nodes,
        _pairs=replace(estimates.pairs, weights=effects),
        _p_values=_share_beyond(-lower, -_share_beyond(largest, statistics)),
        _claim=design.claim,
        _effect=design.effect,
        _method=f"from {n_tables:,} tables and {n_permutations:,} permutations",
    )
