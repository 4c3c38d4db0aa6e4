"""Which rows of two groups may change places, and the confounds that the test adjusts for.

A permutation must not part runs of related rows, such as stacked subjects, so those are sought too.
A comparison rests on the means of products of columns. If the rows are exchangeable, those means
vary between runs of successive rows only as much as the single rows predict.
"""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg
from scipy.special import chdtrc, ndtr

from .._common.arrays import Array, Indices
from .._common.edges import Edges
from .._common.messages import name_some, warn
from .._common.table import is_numbered
from .._groups.permutations import Design, numbered
from .._input.confounds import Confounds
from .._result.result import Result

# Under these shares of the information on the difference, none is left, or a warning is issued.
_NONE_LEFT, _LITTLE_LEFT = 1e-9, 0.2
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


@dataclass(frozen=True, eq=False)
class Split(Design):
    """A unit is one subject's rows in one group, and weighs their number. `units` has each row's.

    The second group is tested. A subject who is in both groups is `paired`, and is a stratum.
    """

    units: Indices
    paired: NDArray[np.bool_]

    @classmethod
    def of_subjects(cls, in_second: NDArray[np.bool_], subjects: Indices) -> "Split":
        """Make the design without covariates, from each row's group and subject."""
        keys, units, sizes = np.unique(
            2 * subjects + in_second, return_inverse=True, return_counts=True
        )
        paired, tested = np.bincount(keys // 2)[keys // 2] == 2, (keys[:, None] % 2).astype(float)
        strata = numbered(np.where(paired, keys // 2, -1))
        return cls(tested, tested[:, :0], sizes.astype(float), strata, units, paired)

    @property
    def in_second(self) -> NDArray[np.bool_]:
        """Whether each row is in the second group."""
        return np.asarray(self.tested[self.units, 0] > 0)

    def adjusted(self, values: Array, *, categorical: bool) -> "Split":
        """Add a covariate, which has a value for each unit."""
        levels = numbered(values)
        if categorical or levels.max() < 2:
            finer = numbered(self.strata * (levels.max() + 1) + np.where(self.paired, 0, levels))
            # Partners stay together, so a level that changes between them needs a regression.
            changes = self.paired & (2 * levels != np.bincount(self.strata, levels)[self.strata])
            columns = (levels[:, None] == np.unique(levels[changes])) & self.paired[:, None]
            return replace(self, strata=finer, covariates=np.hstack([self.covariates, columns]))
        # A covariance is not linear in a weight, so a covariate's square is needed too.
        standard = (values - values.mean()) / values.std()
        return replace(self, covariates=np.column_stack([self.covariates, standard, standard**2]))

    @cached_property
    def _observed(self) -> Array:
        return self.residuals(self.tested) / self.roots

    @property
    def contrast(self) -> Array:
        """The rows' weights in the difference of the groups, positive for the second."""
        return np.asarray(self._observed[self.units, 0])

    @property
    def information(self) -> float:
        """The contrast's sum of squares, to which the precision of a difference is proportional."""
        return float(self.weights @ self._observed[:, 0] ** 2)

    def contrasts(self, count: int, seed: int) -> Iterator[Array]:
        """Yield those of so many permutations, but for any that the covariates explain."""
        for order in self.orders(count, np.random.default_rng(seed)):
            if (contrast := self.residuals(self._observed[order]) / self.roots).any():
                yield contrast[self.units, 0]


class Covariate(NamedTuple):
    """A confound's values for the rows of both groups, with categories numbered alike."""

    name: Hashable
    values: Array
    categorical: bool


def covariates_of(
    confounds: list[Confounds | None], used: NDArray[np.bool_], subject: object
) -> Iterator[Covariate]:
    """Join the confounds that both groups have, over the rows in use."""
    first, second = confounds
    if first is None or second is None:
        return
    names = list(second.names)
    is_unnamed = is_numbered(first.names) or is_numbered(names)
    if is_unnamed and len(first.names) == len(names) and set(first.names) != set(names):
        names = list(first.names)
    for place, name in enumerate(first.names):
        if name not in names:
            continue
        columns = (first, place), (second, names.index(name))
        values = np.concatenate([own.values[:, at] for own, at in columns])
        # A subject's date repeats in all its rows, and is a number all the same.
        if has_labels := any(at in own.labels for own, at in columns):
            spelled = [_spelled(own, at) for own, at in columns]
            values = 1.0 * numbered(np.concatenate(spelled))
        yield Covariate(
            name, values[used], has_labels or (isinstance(subject, str) and name == subject)
        )


def _spelled(confounds: Confounds, place: int) -> NDArray[np.str_]:
    """Each group numbers its own categories, so only their labels can be compared."""
    codes, places = np.unique(np.nan_to_num(confounds.values[:, place]), return_inverse=True)
    return np.array([confounds.label(place, code) for code in codes.tolist()])[places]


def adjust(split: Split, covariates: Iterator[Covariate]) -> tuple[Split, tuple[Hashable, ...]]:
    """Add each covariate that is constant within the units, and name those added."""
    full, added, left_out, hint = split.information, [], [], ""
    for name, column, categorical in covariates:
        values = np.empty(len(split.strata))
        values[split.units] = column
        if not (np.array_equal(values[split.units], column) and np.ptp(values) > 0):
            continue
        # A confound that names the subjects takes out their means, and is no trait that they share.
        sides = (values[split.tested[:, 0] == side] for side in (0, 1))
        if categorical and all(len(np.unique(side)) == len(side) for side in sides):
            continue
        trial = split.adjusted(values, categorical=categorical)
        if trial.information >= _NONE_LEFT * full:
            split = trial
            added.append(name)
            continue
        left_out.append(name)
        if categorical and split.weights.max() == 1:
            hint = " If a confound names the subjects, pass it as subject= too."
    if left_out:
        warn(
            f"The test cannot adjust for {name_some(list(map(repr, left_out)))}, because the "
            "confounds would then separate the groups completely. A difference between the graphs "
            f"may be due to that.{hint}"
        )
    if split.information < _LITTLE_LEFT * full:
        warn(
            "The confounds nearly separate the groups. After adjusting for "
            f"{name_some(list(map(repr, added)))}, the test has {split.information / full:.1%} of "
            "its information, and little power."
        )
    return split, tuple(added)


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
