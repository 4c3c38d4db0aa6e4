"""What the sums of the rows and of the columns give away: shares of a whole, and uneven depth."""

import numpy as np

from .. import _core
from .._common.arrays import Array
from .._common.finding import Finding
from .._common.messages import name_places
from .._common.problem import Problem, Source
from .sampling import standardised, whole_rows

# The variance of the rows' sums over that of independent columns: for any constant, and for a
# round total such as 1 or 100, which coarse rounding may blur.
_CONSTANT, _ROUNDED = 1e-3, 0.25
_FEWEST_ROWS = 8
_FEWEST_PARTS = 3

# Totals are uneven if their upper decile is this many times their lower one.
_UNEVEN = 2.5
# Smaller whole numbers are as likely to be scores as counts.
_LEAST_COUNT = 11
_ABUNDANT = 32
# Depth raises every correlation, and so their lower quartile, to at least this, and to this
# share of their mean.
_SHARED, _EVENLY = 0.08, 0.67
# A column's log-ratios are distorted from this share of zeros, if the rows' numbers of zeros have
# this correlation with their totals.
_MANY_ZEROS, _FOLLOWS = 0.2, -0.5


def constant_sum(source: Source, scan: _core.findings.Scan, *, model_holds: bool) -> Finding | None:
    """Find rows that all add up to the same, up to rounding, as a whole or block by block."""
    if scan.count < _FEWEST_ROWS or not scan.sum_spread < _ROUNDED:
        return None
    total, are_parts = scan.mean_sum, scan.least.min() >= 0
    if are_parts and len(cuts := _ends_of_wholes(whole_rows(source, source.given)[0])):
        return _several_wholes(source, cuts, "each have a constant sum of their own")
    if "compositional" in source.remedies:
        return None
    is_round = are_parts and total > 0 and _is_round(total)
    # A filter can leave the sum that little variance too, but not none.
    bar = _CONSTANT / 10 if model_holds and not are_parts else _CONSTANT
    if not (scan.sum_spread < bar or is_round):
        return None
    return _constant_sum(f"{total:.3g}" if are_parts else None)


def _is_round(total: float) -> bool:
    return bool(abs(np.log10(total) - round(np.log10(total))) < 0.02)


def _ends_of_wholes(values: Array) -> list[int]:
    """List the inner columns before which the running sum is constant."""
    variances, left = values.var(axis=0).cumsum(), values.cumsum(axis=1).var(axis=0)
    is_end = left < 10 * _CONSTANT * np.minimum(variances, variances[-1] - variances)
    # Rare parts beside an end hardly move the sum, so of adjoining ends the best is taken.
    ends = np.flatnonzero(is_end)
    runs = np.split(ends, np.flatnonzero(np.diff(ends) > 1) + 1)
    return [int(run[left[run].argmin()]) + 1 for run in runs if len(run)]


def _several_wholes(source: Source, cuts: list[int], sign: str) -> Finding:
    nodes = source.given.nodes
    edges = zip([0, *cuts], [*cuts, len(nodes)], strict=True)
    blocks = [f"{nodes[first]!r} to {nodes[end - 1]!r}" for first, end in edges][:4]
    return Finding(
        code="constant-sum",
        cause=f"X holds {'two' if len(cuts) == 1 else len(cuts) + 1} compositions side by side: "
        f"the blocks of columns {' and '.join(blocks)} {sign}. Taken as one whole, each block's "
        "columns are all tied together.",
        remedy="Fit each block separately, with compositional=True.",
    )


def separate_totals(source: Source) -> Finding | None:
    """Find, among log-ratios, two blocks of columns that each move as one against the other."""
    width = len(source.given.nodes)
    if width < 4 * _FEWEST_PARTS or source.given.n_rows < 4 * _FEWEST_ROWS:
        return None
    (logs,) = whole_rows(source, source.fitted)
    logs = logs - logs.mean(axis=0)
    logs -= logs.mean(axis=1, keepdims=True)
    sizes, sums = np.arange(1, width), logs.cumsum(axis=1)[:, :-1]
    between = sums.var(axis=0) * width / (sizes * (width - sizes))
    cut = int(between.argmax()) + 1
    if min(cut, width - cut) < 2 * _FEWEST_PARTS or between[cut - 1] <= logs.var(axis=0).sum() / 5:
        return None
    # A total scales all its parts alike, right up to the cut. A cluster of the graph does not.
    contrast = sums[:, cut - 1]
    slopes = contrast @ logs / (contrast @ contrast)
    within = np.concatenate([own - own.mean() for own in np.split(slopes, [cut])])
    if np.abs(within).mean() > (slopes[:cut].mean() - slopes[cut:].mean()) / 10:
        return None
    return _several_wholes(source, [cut], "seem to have totals of their own")


def constant_sum_in_covariance(problem: Problem) -> Finding | None:
    """Find a constant sum where only the covariance is left."""
    covariance = problem.covariance
    if problem.dof < _FEWEST_ROWS or covariance.sum() > _CONSTANT**2 * covariance.trace():
        return None
    return _constant_sum(None)


def _constant_sum(total: str | None) -> Finding:
    harm = "That ties every column to all the others."
    if total is not None:
        return Finding(
            code="constant-sum",
            cause=f"Every row sums to about {total}, as proportions do. {harm}",
            remedy="For shares of a whole, pass compositional=True.",
        )
    return Finding(
        code="constant-sum",
        cause=f"Every row has the same sum, as after an average reference or a log-ratio. {harm}",
        remedy="Fit the original values, from before each row's mean was subtracted. If they are "
        "counts or shares, pass compositional=True.",
    )


def shared_column_sum(scan: _core.findings.Scan) -> float | None:
    """Return the sum of each column, if they are shares or counts of one and the same total."""
    if scan.least.min() < 0 or len(scan.least) < _FEWEST_PARTS or scan.sum_spread < _CONSTANT:
        return None
    sums = scan.means * scan.count
    total, spread = float(sums.mean()), np.ptp(sums) / sums.mean()
    if not spread < 0.03 or not (_is_round(total) or (spread < 1e-4 and total > 2 * scan.count)):
        return None
    # Ranks and standard scores have equal sums too, and so have columns scaled to their mean.
    are_alike = np.ptp(scan.deviations) < 0.01 * scan.deviations.mean()
    is_scaled = _is_round(total / scan.count) and round(total) not in (1, 100)
    is_narrow = np.median(scan.deviations) < 0.2 * total / scan.count
    return None if are_alike or (is_scaled and total < 1e6 - 1e4) or is_narrow else total


def uneven_depth(source: Source, scan: _core.findings.Scan) -> Finding | None:
    """Find counts that all follow their rows' totals."""
    if scan.least.min() < 0 or scan.most.max() < _LEAST_COUNT or (scan.most % 1).any():
        return None
    counts, fitted = whole_rows(source, source.given, source.fitted)
    if not (totals := _uneven_totals(counts)) or shared_column_sum(scan):
        return None
    abundant = np.argsort(-np.log1p(counts).mean(axis=0))[:_ABUNDANT]
    if not all(_rise_together(own[:, abundant]) for own in (counts, fitted)):
        return None
    return Finding(
        code="uneven-depth",
        cause=f"{totals}, and all columns rise with them, as counts do when the sequencing "
        "depth varies. That links every column to all the others.",
        remedy="If the totals say nothing about the samples, pass compositional=True.",
    )


def zeros_by_depth(source: Source, scan: _core.findings.Scan) -> Finding | None:
    """Find zeros that come with small totals, which log-ratios cannot take out."""
    places = np.flatnonzero(scan.n_zeros > _MANY_ZEROS * scan.count)
    if len(places) < 2:
        return None
    (counts,) = whole_rows(source, source.given)
    if not (totals := _uneven_totals(counts)):
        return None
    sums = counts.sum(axis=1)
    both = standardised(np.column_stack([sums.argsort().argsort(), (counts == 0).sum(axis=1)]))
    if np.mean(both[:, 0] * both[:, 1]) > _FOLLOWS:
        return None
    return Finding(
        code="uneven-depth",
        columns=tuple(places.tolist()),
        cause=f"{totals}, and the rows of least depth have the most zeros, in "
        f"{name_places(source.given.nodes, places.tolist())}. The log-ratio of a zero depends on "
        "the depth, which can link such columns falsely.",
        remedy="Drop those columns.",
    )


def _uneven_totals(counts: Array) -> str:
    """Describe the totals if they are uneven."""
    totals = counts.sum(axis=1)
    if counts.shape[1] < _FEWEST_ROWS or np.count_nonzero(totals) < 4 * _FEWEST_ROWS:
        return ""
    low, high = np.quantile(totals[totals > 0], [0.1, 0.9])
    return f"Most rows' totals range from {low:,.0f} to {high:,.0f}" * bool(high > _UNEVEN * low)


def _rise_together(values: Array) -> bool:
    """A graph of positive links does that too, but to some pairs far more than to others."""
    # Middle ranks, so that the largest counts do not decide.
    pairs = zip(np.sort(values, axis=0).T, values.T, strict=True)
    ranks = [own.searchsorted(x) + own.searchsorted(x, "right") for own, x in pairs]
    scores = standardised(np.transpose(ranks))
    links = (scores.T @ scores / len(scores))[np.triu_indices(scores.shape[1], 1)]
    return bool(np.quantile(links, 0.25) > max(_SHARED, _EVENLY * links.mean()))
