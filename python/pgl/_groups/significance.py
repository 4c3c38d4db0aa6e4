"""The two tests across tables.

Whether the tables' weights differ by more than the noise of their rows is asked of Cochran's Q.
Three tests share the level by Bonferroni's rule: each edge's Q, each edge's most outlying table,
and the sum of Q over the shared edges.

Whether they depend on a property of the tables, given covariates, is asked of permutations.
Each edge's weights are regressed on both. The residuals are permuted once they are exchangeable: a
weak filter or few rows can make a table many times as noisy as another. An edge's statistic is the
deviance that the property explains, and the test ranks the largest of all edges and their sum.
"""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import linalg
from scipy.special import chdtrc

from .._common.arrays import Array, Indices, Nodes
from .._common.messages import harmless, name_some
from .._common.table import Table, is_numbered
from .._input.confounds import Confounds, labels_of, read_confounds
from .._input.table import in_memory
from .estimates import Estimates, without_filters
from .permutations import DEPENDENT, Design, Ranking, basis_of

_TESTS = 3
# The variances are right to about this share, which a sum over thousands of weights would detect.
_VARIANCE_ERROR = 0.1
# Edges that share a node have correlated errors, which raise the variance of that sum this much.
_OVERLAP = 1.5
_BATCH_VALUES = 2**22
# The tables' variances and their residuals depend on each other, and settle in so many rounds.
_ROUNDS = 4
# No table's variance is under this share of what its standard errors say, even if it has few edges.
_LEAST_VARIANCE = 0.1
# An edge with an adjusted p-value up to this may differ, and so tells nothing of the filters.
_SUSPECT = 0.05


def test_heterogeneity(estimates: Estimates, errors: Array) -> tuple[float, Array, Array]:
    """Return the overall p-value, and each pair's spread among the tables and adjusted p-value."""
    ignored = estimates.tolerance**2 + errors[:, None] ** 2
    precisions = estimates.precisions / (1 + estimates.precisions * ignored)
    is_shared, size = estimates.pairs.weights > 0, estimates.pairs.n_nodes
    freedom = np.maximum((precisions > 0).sum(axis=0) - 1, 0)
    # An own edge was picked from all pairs. Each kind gets half of the level.
    family = 2 * np.where(is_shared, is_shared.sum(), size * (size - 1) / 2)

    def examine(weights: Array) -> tuple[Array, Array, Array]:
        """Return each edge's Q, its adjusted p-value, and its standard deviation among tables."""
        totals = np.maximum(precisions.sum(axis=0), 1e-300)
        squares = precisions * (weights - (precisions * weights).sum(axis=0) / totals) ** 2
        sums = squares.sum(axis=0)
        largest = (squares / np.maximum(1 - precisions / totals, 1e-9)).max(axis=0)
        plain = np.minimum(chdtrc(np.maximum(freedom, 1), sums), (freedom + 1) * chdtrc(1, largest))
        sizes = np.maximum(totals - (precisions**2).sum(axis=0) / totals, 1e-300)
        spreads = np.sqrt(np.where(freedom > 0, np.maximum(sums - freedom, 0), 0) / sizes)
        return sums, np.where(freedom > 0, np.minimum(_TESTS * family * plain, 1), 1), spreads

    sums, p_values, _ = examine(without_filters(estimates, estimates.scored))
    _, confirmed, spreads = examine(estimates.refitted)
    total, expected = sums[is_shared].sum() / (1 + _VARIANCE_ERROR), freedom[is_shared].sum()
    diffuse = chdtrc(expected / _OVERLAP, total / _OVERLAP) if expected else 1.0
    overall = float(p_values.min(initial=min(_TESTS * diffuse, 1)))
    return overall, spreads, np.maximum(p_values, confirmed)


def read_design(by: Any, adjust: Any, labels: Nodes) -> tuple[Design, str, str]:
    """Check both against the tables. Also say in words what is asked, and what an effect is."""
    by = _in_order(by, labels, "by")
    read = _read(by, labels, "by")
    if len(read.names) != 1:
        raise ValueError(f"by has {len(read.names)} columns. Give one, and the rest as adjust.")
    name = harmless(read.names[0]) if isinstance(read.names[0], str) else "by"
    if not np.ptp(read.values):
        raise ValueError("by is the same for all tables. Give at least two labels or values.")
    if read.categorical[0]:
        named: list[Hashable] = labels_of(by, len(labels), "by")
        levels = sorted(set(named), key=lambda level: (isinstance(level, str), level))
        tested = np.array([[own == level for level in levels[1:]] for own in named], dtype=float)
        effect = f"the weight in {levels[-1]!r} less that in {levels[0]!r}"
        effect = effect if len(levels) == 2 else "the range of the groups' mean weights"
    else:
        tested, effect = read.values, f"the change of the weight for each unit of {name}"
    unnamed = "the group" if read.categorical[0] else "the variable"
    covariates, claim = tested[:, :0], f"depend on {unnamed if name == 'by' else name}"
    if adjust is not None:
        covariates = _read(_in_order(adjust, labels, "adjust"), labels, "adjust").design()
        claim += ", given the covariates"
    design = Design(tested, covariates, np.ones(len(labels)), np.zeros(len(labels), np.intp))
    if basis_of(design.residuals(tested)).shape[1] < tested.shape[1]:
        raise ValueError(
            "The covariates in adjust determine the variable in by, or some of its labels, so "
            "their effects cannot be told apart. Leave out such a covariate."
        )
    if (whole := 1 + design.known.shape[1] + tested.shape[1]) >= len(labels):
        raise ValueError(
            f"by and adjust take {whole} degrees of freedom, and there are only {len(labels)} "
            "tables. Use more tables or fewer labels; to ask whether the tables differ at all, "
            "leave out by."
        )
    return design, claim, effect


def _in_order(given: Any, labels: Nodes, name: str) -> Any:
    """Match whatever has labels to those of the tables. A dict may also hold columns."""
    given = in_memory(given)
    if isinstance(given, str):
        raise TypeError(f"{name} must hold one value for each table, not the name {given!r}.")
    if isinstance(given, Mapping):
        absent = [label for label in labels if label not in given]
        if not absent:
            return [given[label] for label in labels]
        if all(np.ndim(own) or isinstance(own, Mapping) for own in given.values()):
            return {key: _in_order(own, labels, name) for key, own in given.items()}
        raise ValueError(
            f"{name} has no value for the table {absent[0]!r}. Give one for each label."
        )
    if not hasattr(given, "iloc") or (is_numbered(given.index) and is_numbered(labels)):
        return given
    if given.index.is_unique and all(label in given.index for label in labels):
        return given.loc[list(labels)]
    if not is_numbered(given.index):
        raise ValueError(
            f"The index of {name} does not hold each table's label once. The labels are "
            f"{name_some(list(map(repr, labels)))}. Give it one row for each label, or pass "
            f"{name}.to_numpy() to match by position."
        )
    return given


def _read(given: Any, labels: Nodes, name: str) -> Confounds:
    try:
        read = read_confounds(given, Table(len(labels), (), lambda _: np.empty((0, 0))))
    except (ValueError, TypeError) as error:
        raise ValueError(
            f"{name} must have a value, or a row of values, for each of the {len(labels)} tables."
        ) from error
    if (gaps := ~np.isfinite(read.values)).any():
        raise ValueError(
            f"{name} is missing or infinite for the table {labels[gaps.any(axis=1).argmax()]!r}. "
            "Fill it in, or fit without that table."
        )
    return read


def _variances(estimates: Estimates, weights: Array, design: Design) -> tuple[Array, Array]:
    """Return the variance of each table's weights, and each weight's as a multiple of that.

    The first is measured on the residuals of all the table's edges, because standard errors are off
    by a factor that depends on the filter. The second is the weight's noise and its edge's spread.
    """
    seen = estimates.precisions > 0
    counts = np.maximum(seen.sum(axis=1), 1)
    noise = seen / np.where(seen, estimates.precisions, 1)
    least = _LEAST_VARIANCE * (noise.sum(axis=1) / counts + estimates.tolerance**2)
    variances = least
    for _ in range(_ROUNDS):
        design = replace(design, weights=1 / variances)
        leverages = design.weights / design.weights.sum() + (design.known**2).sum(axis=1)
        squares = seen * design.residuals(weights) ** 2 / (1 - leverages).clip(DEPENDENT)[:, None]
        # Each edge has the same say, so that one which truly differs hardly moves the variances.
        sizes = squares.sum(axis=0) / np.maximum(seen.sum(axis=0), 1) + 1e-300
        typical = np.median(sizes) if len(sizes) else 0
        variances = np.maximum(variances * typical * (squares / sizes).sum(axis=1) / counts, least)
    trust = seen * design.roots**4
    excess = (trust * (squares / design.roots**2 - noise)).sum(axis=0) / (
        trust.sum(axis=0) + 1e-300
    )
    totals = seen * (noise + np.maximum(excess, estimates.tolerance**2))
    return variances, totals / (totals.sum(axis=1) / counts + 1e-300)[:, None]


class _Regression:
    """Weighted least squares on the covariates and the tested columns, among some tables."""

    def __init__(self, design: Design, variances: Array, present: Indices) -> None:
        parts: Any = design.tested, design.covariates, 1 / variances, design.strata
        self.design, self.present = Design(*(own[present] for own in parts)), present
        self.tested = self.residuals(design.tested)
        self.added = basis_of(self.tested)
        self.freedom = len(present) - 1 - self.design.known.shape[1] - self.added.shape[1]

    def residuals(self, columns: Array) -> Array:
        """Return the weighted residuals under the covariates alone."""
        return self.design.residuals(columns[self.present])

    def effects(self, weights: Array) -> Array:
        """Return each edge's slope, or with several labels the range of their means."""
        slopes: Array = linalg.lstsq(self.tested, self.residuals(weights))[0]
        ranges = np.ptp(np.vstack([0 * slopes[0], slopes]), axis=0)
        return np.asarray(slopes[0] if len(slopes) == 1 else ranges)

    def observed(self, weights: Array, multiples: Array, errors: Array) -> Array:
        """Return the statistics, scaled to the variance that they have under permutation.

        An edge may be noisier than the rest in just the tables on which its effect rests. The
        `errors` that the filters leave add to that variance, as far as they follow the property.
        """
        residuals, multiples = self.residuals(weights), multiples[self.present]
        ratios = (self.added**2).mean(axis=1) @ multiples / multiples.mean(axis=0)
        explained = ((self.added.T @ residuals) ** 2).sum(axis=0)
        left = ratios * ((residuals**2).sum(axis=0) - explained)
        bias = np.mean((self.added.T @ self.residuals(errors[:, None])) ** 2)
        return self._deviance(explained, left + self.freedom * bias)

    def permuted(self, weights: Array, orders: Indices) -> tuple[Array, Array]:
        """Return the largest statistic under each order of the tables, and the sum of them all."""
        # Weighted residuals are orthogonal to the roots, so those of precise tables sum to nearly
        # zero, and are not exchangeable with the rest. This reflection makes the roots all equal.
        roots, known = self.design.roots, self.design.known
        normal = basis_of(roots / np.linalg.norm(roots) + len(roots) ** -0.5)
        both, residuals = (
            own - 2 * normal @ (normal.T @ own)
            for own in (np.hstack([known, self.added]), self.residuals(weights))
        )
        totals, n_known = (residuals**2).sum(axis=0), known.shape[1]
        largest, sums = np.zeros((2, len(orders)))
        step = max(1, _BATCH_VALUES // (both.shape[1] * max(residuals.shape)))
        for first in range(0, len(orders), step):
            batch = slice(first, first + step)
            # To permute the rows of the design is to permute the residuals the other way.
            turned = both[orders[batch]].transpose(0, 2, 1)
            products = turned.reshape(-1, len(both)) @ residuals
            squares = products.reshape(*turned.shape[:2], -1) ** 2
            statistics = self._deviance(squares[:, n_known:].sum(1), totals - squares.sum(1))
            largest[batch], sums[batch] = statistics.max(1), statistics.sum(1)
        return largest, sums

    def _deviance(self, explained: Array, left: Array) -> Array:
        ratios = explained / np.maximum(left, DEPENDENT * explained + 1e-300)
        return np.asarray(self.freedom * np.log1p(ratios))


def test_design(
    estimates: Estimates, errors: Array, design: Design, orders: Indices
) -> tuple[float, Array, Array]:
    """Return the overall p-value, and each pair's effect and adjusted p-value."""
    largest, sums = np.zeros((2, len(orders)))
    effects, fits = np.zeros(len(estimates.pairs)), []
    weights = without_filters(estimates, estimates.refitted)
    variances, multiples = _variances(estimates, weights, design)
    # Pairs that the same tables have are regressed together, under the same order of those tables.
    patterns, kinds = np.unique(estimates.precisions.T > 0, axis=0, return_inverse=True)
    for kind in np.flatnonzero(patterns.any(axis=1)):
        present, pairs = patterns[kind], np.flatnonzero(kinds.ravel() == kind)
        fit = _Regression(design, variances, np.flatnonzero(present))
        if fit.freedom < 1 or not fit.added.size:
            continue
        own_orders = (np.cumsum(present) - 1)[orders[present[orders]].reshape(len(orders), -1)]
        most, total = fit.permuted(weights[:, pairs], own_orders)
        largest, sums = np.maximum(largest, most), sums + total
        effects[pairs] = fit.effects(estimates.refitted[:, pairs])
        fits.append((fit, pairs))

    def observed(weights: Array) -> Array:
        statistics = np.zeros(len(effects))
        for fit, pairs in fits:
            statistics[pairs] = fit.observed(weights[:, pairs], multiples[:, pairs], errors)
        return statistics

    statistics = observed(weights)
    ranking = Ranking([statistics.max(initial=0), statistics.sum()], np.c_[largest, sums])
    # Taking out the filters spreads a part of one edge's difference over the others. A difference
    # must therefore also show in the plain weights, and when only the other edges set the filters.
    statistics = np.minimum(statistics, observed(estimates.refitted))
    weights = without_filters(
        estimates, estimates.refitted, ranking.adjusted(statistics) > _SUSPECT
    )
    return ranking.p_value, effects, ranking.adjusted(np.minimum(statistics, observed(weights)))
