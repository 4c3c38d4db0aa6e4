"""Long runs of one value: a sensor that is stuck, or zeros that stand for missing values."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._common.arrays import Array
from .._common.finding import Finding
from .._common.messages import name_places
from .._common.problem import Source
from .sampling import first_rows

# A run counts from this length, and a column from this share of its rows in such runs.
_SHORTEST_RUN, _LEAST_SHARE = 5, 0.04
# The chance that a table of independent rows has such a run anywhere.
_CHANCE = 1e-4
# A column that repeats more of its other values than this is one of states, which last by nature.
_MOST_TIES = 0.55
_FEW_TIES = 0.05
_FIRST_BATCH, _BATCH_VALUES, _LONGEST = 16, 2**22, 2**20
_MOST_ROWS = 1000
# From this correlation of successive values, serial dependence is a cause in its own right.
_PERSISTENT = 0.2


class _Runs(NamedTuple):
    rows: NDArray[np.intp]
    value: float  # Of the first run.
    persistence: float  # Of the column's other rows.


def check(source: Source, scan: _core.findings.Scan) -> tuple[Finding | None, bool]:
    """Also tell whether the runs explain all the likeness of successive rows."""
    if not (runs := dict(_runs(source, scan))):
        return None, False
    nodes, places, persistence = source.given.nodes, sorted(runs), np.array(scan.persistence)
    persistence[places] = [runs[place].persistence for place in places]
    first, rows = runs[places[0]], np.unique(np.concatenate([own.rows for own in runs.values()]))
    are_zeros = not any(own.value for own in runs.values())
    where = f"for long runs of rows in {name_places(nodes, places)}, first from row {rows[0]}"
    cause = (
        f"X is zero {where}, as where missing values were filled with zeros."
        if are_zeros
        else f"X is stuck at one value, such as {first.value:g}, {where}, as when a sensor fails "
        "or missing values were filled with a constant."
    )
    finding = Finding(
        code="stuck-values",
        columns=tuple(places),
        rows=tuple(rows[:_MOST_ROWS].tolist()),
        cause=f"{cause} That weakens the edges of such columns, and can link them falsely.",
        remedy="If that value was not measured, replace it by NaN, and pass missing='use'.",
    )
    return finding, bool(np.median(persistence) < _PERSISTENT)


def _runs(source: Source, scan: _core.findings.Scan) -> Iterator[tuple[int, _Runs]]:
    """Read the suspects in ever larger batches, until one has no column that is stuck."""
    suspects, table = _suspects(scan), source.given
    bar, size, go_on = math.log(_CHANCE / (scan.count * len(table.nodes))), _FIRST_BATCH, True
    while go_on and len(suspects):
        batch, suspects = np.split(suspects, [max(1, min(size, _BATCH_VALUES // table.n_rows))])
        size, go_on = 2 * size, False
        for place, own in zip(batch, first_rows(source, table, batch, _LONGEST).T, strict=True):
            rows = np.flatnonzero(~np.isnan(own))
            if (stuck := _stuck_rows(own := own[rows], bar)).any():
                go_on, persistence = True, _persistence(own[~stuck])
                yield int(place), _Runs(rows[stuck][:_MOST_ROWS], own[stuck][0], persistence)


def _suspects(scan: _core.findings.Scan) -> NDArray[np.intp]:
    """List, the likeliest first, columns with a run in the sample, or with zeros as only ties."""
    if not scan.zero_share and not scan.n_zero_rows and scan.longest_run.max() < _SHORTEST_RUN:
        return np.empty(0, dtype=np.intp)
    zeros, ties = (scan.n_zeros - scan.n_zero_rows) / scan.count, scan.n_ties / scan.n_sampled
    surprise = (1 - scan.longest_run) * np.log(np.clip(zeros + ties, 1e-3, 0.9))
    surprise[zeros > 0.9] = 0
    has_run = (scan.longest_run >= _SHORTEST_RUN) & (surprise > math.log(scan.n_sampled / 1e-3))
    found = np.flatnonzero(has_run | ((zeros >= _LEAST_SHARE) & (zeros < 0.9) & (ties < 0.01)))
    return found[np.argsort(-surprise[found], kind="stable")]


def _stuck_rows(column: Array, bar: float) -> NDArray[np.bool_]:
    """Mark the runs of each value that has one too long for the log of a chance of `bar`."""
    starts = np.flatnonzero(np.diff(column, prepend=np.nan))
    lengths, values = np.diff(starts, append=len(column)), column[starts]
    is_long = lengths >= _SHORTEST_RUN
    n_others = lengths[~is_long].sum()
    ties = 1 - np.count_nonzero(~is_long) / max(n_others, 1)
    if ties > _MOST_TIES or n_others < len(column) / 10 or not is_long.any():
        return np.zeros(len(column), dtype=bool)
    _, which = np.unique(values, return_inverse=True)
    # A run goes on with the chance of its value, or of any tie where rows are alike.
    chance = np.maximum(np.bincount(which, lengths)[which] / len(column), math.sqrt(ties))
    is_stuck = is_long & ((lengths - 1) * np.log(chance) < bar)
    if ties < _FEW_TIES:  # Then the value's shorter runs are no accident either.
        is_stuck = is_long & np.isin(which, which[is_stuck])
    is_stuck &= lengths[is_stuck].sum() >= _LEAST_SHARE * len(column)
    return np.repeat(is_stuck, lengths)


def _persistence(column: Array) -> float:
    column = column - column.mean()
    return float(column[1:] @ column[:-1] / max(column @ column, 1e-300))
