"""Columns that are far from Gaussian: mostly zero, or heavily skewed."""

import math

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._common.finding import Finding
from .._common.messages import name_places
from .._common.problem import Source
from .sampling import first_rows, spread_over

# Two independent columns with k of R values that are not zero share k² / R such rows. Under this
# many, a chance meeting or two make a correlation that Gaussian tests take for real.
_LEAST_MEETINGS = 5
_MOST_PRESENT = 0.15

# An exponential distribution has the skewness 2, and its long tail reaches 3.5 times as far from
# the median as its short one, at the quantiles 0.05 and 0.95. Outliers raise only the first.
_SKEWED, _LOPSIDED = 1.5, 3
# Less does little harm where the model passes its test. More can hide every edge.
_VERY_LOPSIDED = 4.5
_FEWEST_ROWS, _JUDGED_ROWS, _JUDGED_COLUMNS = 40, 2000, 1000


def _rare_columns(scan: _core.findings.Scan) -> tuple[NDArray[np.bool_], int]:
    """Mark the columns with too few values other than zero, and say how many they would need."""
    least = math.ceil(min(math.sqrt(_LEAST_MEETINGS * scan.count), _MOST_PRESENT * scan.count))
    return scan.n_zeros > scan.count - least, least


def mostly_zero(source: Source, scan: _core.findings.Scan) -> Finding | None:
    """It takes two such columns to make a false edge."""
    if not scan.zero_share or scan.count < _FEWEST_ROWS / 2:
        return None
    rare, least = _rare_columns(scan)
    if len(places := np.flatnonzero(rare).tolist()) < 2:
        return None
    return Finding(
        code="mostly-zero",
        columns=tuple(places),
        cause=f"X is mostly zero in {name_places(source.given.nodes, places)}, with fewer than "
        f"{least} non-zero values in each. A few rows that two such rare columns share by chance "
        "can make a false edge.",
        remedy="Drop those columns, or add related ones together.",
    )


def skewed(source: Source, scan: _core.findings.Scan, *, seems_well: bool) -> Finding | None:
    """Find columns with one long tail, other than those that are mostly zero."""
    suspects = np.flatnonzero(np.abs(scan.skewness) > _SKEWED)
    if len(suspects) < 2 or scan.count < _FEWEST_ROWS:
        return None
    if len(suspects := suspects[~_rare_columns(scan)[0][suspects]]) < 2:
        return None
    judged = suspects[spread_over(len(suspects), _JUDGED_COLUMNS)]
    values = first_rows(source, source.given, judged, _JUDGED_ROWS)
    values = np.sort(values * np.sign(scan.skewness[judged]), axis=0)  # NaN comes last.
    ends = np.outer([0.05, 0.5, 0.95, 1], np.isfinite(values).sum(axis=0) - 1).astype(np.intp)
    low, middle, high, top = np.take_along_axis(values, ends, axis=0)
    # Ranks cannot mend a column of few values, such as small counts.
    n_values = 1 + (np.diff(values, axis=0) > 0).sum(axis=0)
    bar = _VERY_LOPSIDED if seems_well else _LOPSIDED
    is_long = (high - middle > bar * (middle - low)) & (top > high) & (n_values > 10)
    # Among many columns with heavy tails on both sides, a few are lopsided by chance.
    if is_long.sum() < max(2, len(judged) / 3):
        return None
    places = np.setdiff1d(suspects, judged[~is_long]).tolist()
    return Finding(
        code="skewed",
        columns=tuple(places),
        cause=f"X is heavily skewed in {name_places(source.given.nodes, places)}. Their few "
        "extreme values decide the correlations, so edges may be missed or false.",
        remedy="Pass ranks=True, or fit the logarithms.",
    )
