"""Rows of totals, averages and other statistics, which are no samples.

A label alone seldom settles it: "Average" is also a rating, "SD" a state and "Max" a name. So the
readers mark the rows with such labels, and they are judged once all the numbers are known.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import partial
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from .._common.arrays import Indices
from .request import Notes, count
from .sheet import Spool

_SPELLINGS: dict[Callable[..., Any], str] = {
    np.nansum: "total totals subtotal subtotals sum sums",
    np.nanmean: "mean means average averages avg",
    np.nanmedian: "median",
    partial(np.nanstd, ddof=1): "sd std stdev stddev dev deviation",
    partial(np.nanvar, ddof=1): "variance",
    np.nanmin: "min minimum",
    np.nanmax: "max maximum",
    lambda rows, axis: np.isfinite(rows).sum(axis): "count",
}
STATISTICS = {word: own for own, words in _SPELLINGS.items() for word in words.split()}
_QUALIFIERS = {"grand", "sub", "overall", "standard", "st"}
# These count only beside another row of statistics.
_COMPANY = re.compile(r"n|sem?|var|cv|range|iqr|\d\d%")
_LONGEST_LABEL = 60
# A label is judged on so many of its rows, each against a stretch of at most so many values.
_JUDGED_ROWS, _MOST_VALUES = 20, 2**22
# A statistic may be rounded by this many standard deviations.
_ROUNDING = 0.1
# Without labels: the last rows and the columns that are searched, and the rows needed above them.
_FOOT_ROWS, _JUDGED_COLUMNS, _LEAST_ROWS = 6, 1000, 7
# A sum is off by the rounding of its terms, which files hold to 6 digits or more.
SUM_TOLERANCE = 1e-6


class Mark(NamedTuple):
    """A word in a column of labels. It is bare unless it is in a phrase, as in "East Total"."""

    column: int
    word: str
    is_bare: bool


# The marks of the rows that a reader has already skipped, and of those that may only be spacers.
SKIPPED, EMPTY = Mark(-1, "", is_bare=True), Mark(-2, "", is_bare=True)


def mark_of(cell: object, column: int) -> Mark | None:
    """Find the name of a statistic at either end of a label."""
    if not isinstance(cell, str) or len(cell) > _LONGEST_LABEL or not cell.strip("-.,0123456789"):
        return None
    if _COMPANY.fullmatch(text := cell.strip().lower()):
        return Mark(column, text, is_bare=True)
    words = [own for own in re.findall(r"\w+", text) if own not in _QUALIFIERS]
    word = next((own for own in words[:1] + words[-1:] if own in STATISTICS), None)
    return Mark(column, word, all(own in STATISTICS for own in words)) if word else None


def marks_of(columns: Iterable[Iterable[object]]) -> dict[Mark, list[int]]:
    """List the lines of each mark in some columns of labels."""
    marks = defaultdict(list)
    for column, labels in enumerate(columns):
        for line, label in enumerate(labels, 1):
            if mark := mark_of(label, column):
                marks[mark].append(line)
    return marks


def skip_marked(spool: Spool, notes: Notes) -> None:
    """Take out the marked rows that are statistics."""
    if not any(mark.word for mark in spool.marks):
        return
    marks, (lines,) = spool.marks, spool.columns(slice(-1, None))
    # A marked row may have turned out to be a title.
    read = {mark: [*compress(own, np.isin(own, lines))] for mark, own in marks.items() if mark.word}
    doubtful = {mark: own for mark, own in read.items() if own}
    every = np.unique([line for own in marks.values() for line in own])
    runs = np.cumsum(np.diff(every, prepend=-1) > 1)
    found = [*marks[SKIPPED]]
    for mark, own in doubtful.items():
        statistic = STATISTICS.get(mark.word)
        is_usual = statistic in (np.nansum, np.nanmean, np.nanmedian)
        is_foot = every[-1] >= lines[-1] and runs[every.searchsorted(own[0])] == runs[-1]
        is_sure = is_usual and mark.is_bare and len(own) == 1
        is_sure |= is_foot and len(own) <= _FOOT_ROWS and "total" in mark.word
        if statistic and not is_sure:
            labelled = np.concatenate([doubtful[at] for at in doubtful if at.column == mark.column])
            is_sure = _agree(spool, lines.searchsorted(own), labelled, statistic)
        found += own * bool(is_sure)
    is_beside = np.isin(runs, runs[every.searchsorted(found)])
    for own in doubtful.values():
        found += own * bool(is_beside[every.searchsorted(own)].mean() > 0.5)
    found += [line for line in marks[EMPTY] if is_beside[every.searchsorted(line)]]
    if found := sorted(set(found) - set(marks[SKIPPED])):
        some, first = count(len(found), spool.unit), spool.place(found[0])
        notes.say(f"Skipped {some} of totals or averages. {first} is the first.")
        spool.skip(found)


def _agree(spool: Spool, rows: Indices, labelled: Indices, statistic: Callable[..., Any]) -> bool:
    """Tell whether half of these rows have the statistic of the stretch above or below them."""

    def agrees(row: int, span: slice) -> bool:
        if (span.stop - span.start) * spool.width > _MOST_VALUES:
            return False
        values = spool.rows(span)
        values = values[~np.isin(values[:, -1], labelled), : spool.n_numeric]
        known = np.flatnonzero(np.isfinite(values).sum(axis=0) > 1)
        if not len(known):
            return False
        values, given = values[:, known], spool.rows(slice(row, row + 1))[0, known]
        spreads = np.nanstd(values, axis=0)
        is_near = np.abs(given - statistic(values, axis=0)) < _ROUNDING * spreads
        return bool(2 * is_near.sum() > np.count_nonzero((spreads > 0) & ~np.isnan(given)))

    bounds = [-1, *rows[: _JUDGED_ROWS + 1].tolist(), spool.n_rows]
    verdicts = [
        agrees(row, slice(above + 1, row)) or agrees(row, slice(row + 1, max(below, row + 1)))
        for above, row, below in zip(bounds, bounds[1:], bounds[2:], strict=False)
    ]
    return 2 * sum(verdicts) >= len(verdicts)


def skip_unmarked(spool: Spool, notes: Notes) -> None:
    """Take out the last rows, if they begin with a mean or hold a sum of all the others."""
    size = min(_FOOT_ROWS, spool.n_rows - _LEAST_ROWS)
    if size < 1:
        return
    columns = slice(0, -1, -(-spool.width // _JUDGED_COLUMNS))
    foot = spool.rows(slice(-size - 1, None))
    sums, sizes, counts = sum(
        np.array([np.nansum(own, 0), np.nansum(np.abs(own), 0), np.isfinite(own).sum(0)])
        for own in (chunk[:, columns] for chunk in spool.chunks())
    )  # type: ignore[misc]
    for cut in range(1, size + 1):
        before, rows = foot[cut - 1, columns], foot[cut:, columns]
        total = sums - np.nansum(rows, axis=0)
        mean = total / (counts - np.isfinite(rows).sum(axis=0))
        # Small counts add up by chance, and a constant is its own mean.
        is_sum = np.isclose(total, rows, SUM_TOLERANCE, 0) & (rows != 0) & (sizes > _LEAST_ROWS + 1)
        is_mean = np.isclose(mean, rows[0], SUM_TOLERANCE, 0) & (rows[0] != np.round(rows[0]))
        is_mean &= ~np.isclose(before, rows[0], SUM_TOLERANCE, 0)
        if 2 * max(is_sum.sum(axis=1).max(), is_mean.sum()) > len(total):
            which = f"{spool.unit} {foot[cut, -1]:.0f}{' and all below it' * (len(rows) > 1)}"
            notes.say(f"Skipped {which}: it is the sum or the mean of the others.")
            spool.n_rows -= len(rows)
            return
