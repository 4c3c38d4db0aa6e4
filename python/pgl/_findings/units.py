"""Rows that come in many small groups with means of their own: subjects, or short series."""

import numpy as np
from numpy.typing import NDArray

from .._common.arrays import Array
from .._common.finding import Finding
from .._common.messages import name_rows
from .._common.problem import Source
from .sampling import filled, first_rows, spread_over, standardised

_PROBES, _JUDGED_ROWS = 32, 2**14
# A statistic must lie this many standard errors from what chance gives.
_CLEAR = 5
# Groups matter once they hold this share of the variance of two columns.
_LEAST_SHARE = 0.05

_FEWEST_SERIES, _SHORTEST = 6, 3
# The first row of a series is this many times as far from the row before as others are, in squares.
_JUMP = 2
_CHANCE = 1e-5
# The series' means must hold this share of the variance. Those of short ones do so by chance, so
# among many the jumps' correlations must also differ from the others' by this multiple of noise.
_SERIES_SHARE, _MANY_SERIES, _TURN = 0.25, 30, 1.3


def unused_labels(source: Source) -> Finding | None:
    """Test each number that repeats, in a confound or the index, by an analysis of variance."""
    table, values = source.fitted, None
    for (name, is_confound), labels in source.given.row_traits.items():
        _, groups = np.unique(labels[:_JUDGED_ROWS], return_inverse=True)
        if not 2 + is_confound <= groups.max() + 1 <= len(groups) / 2:
            continue
        if values is None:
            values = first_rows(source, table, spread_over(len(table.nodes), _PROBES), _JUDGED_ROWS)
        live = ~np.isnan(values).all(axis=1)
        if live.any() and _differ(standardised(filled(values[live])), groups[live]):
            return Finding(
                code="row-groups",
                cause=f"The confound {name!r} is taken as a number, with one slope, but the rows "
                "that share a value of it still have means of their own."
                if is_confound
                else f"The index {name!r} repeats, and the rows that share a value of it have "
                "means of their own, as a subject's do.",
                remedy="If its values are labels, make it categorical."
                if is_confound
                else "Pass it as a categorical column in confounds.",
            )
    return None


def _share_between(values: Array, groups: NDArray[np.intp]) -> Array:
    """Return the share of each standardised column's variance that lies between the groups."""
    sums = np.array([np.bincount(groups, column) for column in values.T])
    return np.asarray((sums**2 / np.maximum(np.bincount(groups), 1)).sum(axis=1) / len(values))


def _differ(values: Array, groups: NDArray[np.intp]) -> bool:
    n_rows, n_groups = len(values), np.count_nonzero(np.bincount(groups))
    if not 1 < n_groups < n_rows:
        return False
    between = _share_between(values, groups)
    # Without groups, that share has a beta distribution.
    chance = (n_groups - 1) / (n_rows - 1)
    error = np.sqrt(2 * chance * (1 - chance) / (n_rows + 1))
    excess = between - chance
    is_clear = excess > max(_LEAST_SHARE * (1 - chance), _CLEAR * error + 20 / n_rows)
    is_common = excess.mean() > max(_LEAST_SHARE * (1 - chance), (_CLEAR - 2) * error + 5 / n_rows)
    return bool(is_clear.sum() >= 2 or is_common)


def stacked_series(source: Source) -> Finding | None:
    """Find rows at which all columns jump, and in other directions than they otherwise move."""
    table = source.given
    if table.n_rows < 8 * _FEWEST_SERIES or len(table.nodes) < 4:
        return None
    values = first_rows(source, table, spread_over(len(table.nodes), _PROBES), _JUDGED_ROWS)
    steps = standardised(filled(np.diff(values, axis=0)))
    # In the units of the shorter steps, in which a jump stands out most.
    sizes = np.mean(steps**2, axis=1)
    usual = steps[sizes <= np.quantile(sizes, 0.75)]
    ridge = (0.01 + steps.shape[1] / len(usual)) * np.eye(steps.shape[1])
    spread = usual.T @ usual / len(usual) + ridge
    lengths = np.log(np.mean(steps * np.linalg.solve(spread, steps.T).T, axis=1) + 1e-3)
    is_jump = _at_equal_distances(lengths)
    is_jump = _standing_alone(lengths) if is_jump is None else is_jump
    if is_jump is None or (is_jump.sum() >= _MANY_SERIES and not _turn(steps, is_jump)):
        return None
    series = np.append(0, is_jump.cumsum())
    if _share_between(standardised(filled(values)), series).mean() < _SERIES_SHARE:
        return None
    starts = (1 + np.flatnonzero(is_jump)).tolist()
    return Finding(
        code="row-groups",
        rows=tuple(starts[:1000]),
        cause="X looks like short series stacked on each other, as of subjects or runs, which "
        f"begin at {name_rows(starts)}. Their means differ, which links columns falsely, and "
        "prewhitening does not take that out.",
        remedy="Pass each row's subject or run as a label in confounds.",
    )


def _at_equal_distances(lengths: Array) -> NDArray[np.bool_] | None:
    """Find the period at which the steps are longest, by a t test."""
    offsets = lengths - lengths.mean()
    periods = range(_SHORTEST, min(len(lengths) // _FEWEST_SERIES, 500) + 1)
    scores = [own.sum() / np.sqrt(len(own)) for own in (offsets[p - 1 :: p] for p in periods)]
    period = periods[int(np.argmax(scores))]
    is_jump = np.arange(1, len(lengths) + 1) % period == 0
    is_high = lengths[is_jump].mean() - lengths[~is_jump].mean() > np.log(_JUMP)
    return is_jump if is_high and max(scores) > _CLEAR * offsets.std() else None


def _standing_alone(lengths: Array) -> NDArray[np.bool_] | None:
    """Find the longest steps, if they keep farther from each other than chance would have them.

    Heavy tails put long steps anywhere, and an outlying row or a turbulent time close together.
    """
    order, n_steps, best, found = np.argsort(-lengths), len(lengths), np.log(_CHANCE), None
    for count in np.unique(np.geomspace(_FEWEST_SERIES, n_steps / _SHORTEST, 64).astype(int)):
        gaps = np.diff(np.sort(order[:count]))
        # The logarithm of the chance that no gap is shorter, and Chernoff's bound for so few
        # short ones, which allows for a few steps that were long by chance.
        none = (count - 1) * np.log1p(-(count - 1) * (gaps.min() - 1) / n_steps)
        reach = max(2, n_steps // (2 * count))
        expected, seen = (count - 1) * (1 - (1 - count / n_steps) ** reach), (gaps <= reach).sum()
        few = seen - expected + seen * np.log(expected / max(seen, 1)) if seen < expected else 0
        if min(none, few) < best:
            best, found = min(none, few), lengths >= lengths[order[count - 1]]
    return found


def _turn(steps: Array, is_jump: NDArray[np.bool_]) -> bool:
    """Series without means of their own jump too, but with the correlations of other steps."""
    jumps, others = (standardised(steps[own]) for own in (is_jump, ~is_jump))
    gaps = jumps.T @ jumps / len(jumps) - others.T @ others / len(others)
    noise = 1 / len(jumps) + 1 / len(others)
    return bool(np.mean(gaps[np.triu_indices(len(gaps), 1)] ** 2) > _TURN * noise)
