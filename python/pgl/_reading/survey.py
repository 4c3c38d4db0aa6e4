"""Which columns of numbers are no variables: counters, dates, constants and totals.

The spool has the line numbers in its first column.
"""

import re

import numpy as np
from numpy.typing import NDArray

from .._common.arrays import Array
from .names import UNNAMED
from .request import Notes
from .spool import Spool

# A column with such a name is left out if its numbers are whole or in order.
_LABEL = re.compile(
    rf"{UNNAMED}1|unnamed: \d+|index|id|.*[_ .]id|date|datetime|timestamp|year|month|week|day|hour",
    re.IGNORECASE,
)
# These can be measurements too, so they are left out only if the rows are in their order.
_ORDER = re.compile(r"time|ts?|epoch|row|no\.?|#|.*[_ ]?date|datum", re.IGNORECASE)
# Fewer rows than this can be evenly spaced, or add up, by chance.
_LEAST_ROWS = 8
# A sum is off by the rounding of its terms, which files hold to 6 digits or more.
_SUM_TOLERANCE = 1e-6
_USUAL_CODES = (-99, -200, -999, -999.9, -999.99, -9999, -99999, 999, 999.9, 9999, 99999)


class Survey:
    """What each column has shown, over the values that are not missing."""

    def __init__(self, spool: Spool) -> None:
        width = spool.width - 1
        self.least, self.most = np.full(width, np.nan), np.full(width, np.nan)
        self.least_step, self.most_step = np.full(width, np.nan), np.full(width, np.nan)
        self.count = np.zeros(width, dtype=np.int64)
        self.whole = np.ones(width, dtype=bool)
        previous = np.full((1, width), np.nan)
        for chunk in spool.chunks():
            values = chunk[:, 1:]
            steps = np.diff(values, axis=0, prepend=previous)
            previous = values[-1:]
            self.least = np.fmin(self.least, np.fmin.reduce(values))
            self.most = np.fmax(self.most, np.fmax.reduce(values))
            self.least_step = np.fmin(self.least_step, np.fmin.reduce(steps))
            self.most_step = np.fmax(self.most_step, np.fmax.reduce(steps))
            self.whole &= ~(values % 1 > 0).any(axis=0)
            self.count += (~np.isnan(values)).sum(axis=0)

    def fault(self, column: int, name: str, *, chosen: bool) -> str | None:
        """Say why a column is no variable. One that the user chose need only vary."""
        if not self.count[column]:
            return "no numbers"
        if self.least[column] == self.most[column]:
            return "constant"
        if chosen:
            return None
        low, high = self.least_step[column], self.most_step[column]
        enough = self.count[column] >= _LEAST_ROWS
        is_even = enough and low * high > 0 and high - low <= _SUM_TOLERANCE * abs(high)
        is_ordered = enough and (low >= 0 or high <= 0)
        is_named = (_LABEL.fullmatch(name) and (is_ordered or self.whole[column])) or (
            _ORDER.fullmatch(name) and is_ordered
        )
        # Such as 20240131. Running totals rise in every row too, but they come in company.
        is_key = enough and column == 0 and self.whole[0] and self._never_turns() == [0]
        return "an index or a date" if is_even or is_named or is_key else None

    def _never_turns(self) -> list[int]:
        return [int(column) for column in np.flatnonzero(self.least_step * self.most_step > 0)]

    def warn_of_codes(self, spool: Spool, names: list[str], kept: list[int], notes: Notes) -> None:
        """Point out a usual code for missing values that is, repeatedly, a column's extreme."""
        for code in _USUAL_CODES:
            columns = np.array(kept)[(self.least if code < 0 else self.most)[kept] == code]
            if len(columns):
                hits = sum((chunk[:, 1 + columns] == code).sum() for chunk in spool.chunks())
                if hits > 1:
                    notes.say(
                        f"{code} is the extreme of {names[columns[0]]!r}, and occurs {hits:,} "
                        f"times in all. If it means a missing value, give --missing-code {code}"
                    )


def ends_in_totals(spool: Spool) -> bool:
    """Tell whether the last row is the sum of the others, in most columns."""
    if spool.n_rows < _LEAST_ROWS:
        return False
    last = spool.rows(slice(-1, None))[0, 1:]
    total, size = np.zeros_like(last), np.zeros_like(last)
    for chunk in spool.chunks():
        total += np.nansum(chunk[:, 1:], axis=0)
        size += np.nansum(np.abs(chunk[:, 1:]), axis=0)
    # Small counts add up by chance, and in a long column any row is within the tolerance.
    matches = (np.abs(total - 2 * last) <= _SUM_TOLERANCE * np.abs(last)) & (size > _LEAST_ROWS)
    return bool(2 * (matches & (last != 0)).sum() > len(last))


def total_column(spool: Spool, kept: list[int]) -> int | None:
    """Find a column that is the sum of the other kept ones in every complete row."""
    possible: NDArray[np.bool_] = np.ones(len(kept), dtype=bool)
    n_complete = 0
    for chunk in spool.chunks():
        values: Array = chunk[:, 1:][:, kept]
        values = values[np.isfinite(values).all(axis=1)]
        n_complete += len(values)
        gaps = np.abs(values.sum(axis=1, keepdims=True) - 2 * values)
        possible &= (gaps <= _SUM_TOLERANCE * np.abs(values).sum(axis=1, keepdims=True)).all(axis=0)
        if not possible.any():
            return None
    return kept[possible.argmax()] if len(kept) > 2 and n_complete >= _LEAST_ROWS else None
