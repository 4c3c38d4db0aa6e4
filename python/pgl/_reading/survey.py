"""Which columns of numbers are no variables: counters, dates, constants and totals.

The spool has the line numbers in its first column.
"""

import numpy as np
from numpy.typing import NDArray

from .._common.arrays import Array
from .names import LABEL, ORDER
from .request import Notes
from .spool import Spool
from .summaries import SUM_TOLERANCE

# Fewer rows than this can be evenly spaced, or add up, by chance.
_LEAST_ROWS = 8
_USUAL_CODES = (-99, -200, -999, -999.9, -999.99, -9999, -99999, 999, 999.9, 9999, 99999)


class Survey:
    """What each of the first `width` columns has shown, over the values that are not missing."""

    def __init__(self, spool: Spool, width: int) -> None:
        self.least, self.most, self.least_step, self.most_step = np.full((4, width), np.nan)
        self.count = np.zeros(width, dtype=np.int64)
        self.whole = np.ones(width, dtype=bool)
        previous = np.full((1, width), np.nan)
        for chunk in spool.chunks():
            values = chunk[:, 1 : 1 + width]
            self.least = np.fmin(self.least, np.fmin.reduce(values))
            self.most = np.fmax(self.most, np.fmax.reduce(values))
            self.count += len(values) - np.isnan(values).sum(axis=0)
            # Most columns soon show that they are neither whole nor in order.
            whole = np.flatnonzero(self.whole)
            self.whole[whole] = ~(values[:, whole] > np.floor(values[:, whole])).any(axis=0)
            ordered = np.flatnonzero(~(self.least_step * self.most_step < 0))
            steps = np.diff(values[:, ordered], axis=0, prepend=previous[:, ordered])
            self.least_step[ordered] = np.fmin(self.least_step[ordered], np.fmin.reduce(steps))
            self.most_step[ordered] = np.fmax(self.most_step[ordered], np.fmax.reduce(steps))
            previous = values[-1:]

    def faults(self, names: list[str], *, chosen: bool) -> dict[int, str]:
        """Say why columns are no variables. Those that the user chose need only vary."""
        low, high, enough = self.least_step, self.most_step, self.count >= _LEAST_ROWS
        never_turns = low * high > 0
        is_index = enough & never_turns & (high - low <= SUM_TOLERANCE * np.abs(high))
        is_ordered = enough & ((low >= 0) | (high <= 0))
        for column in np.flatnonzero(is_ordered | self.whole).tolist():
            name = names[column]
            if LABEL.fullmatch(name) or (is_ordered[column] and ORDER.fullmatch(name)):
                is_index[column] = True
        # Such as 20240131. Running totals rise in every row too, but they come in company.
        is_index[0] |= enough[0] & self.whole[0] & never_turns[0] & (never_turns.sum() == 1)
        kinds = {
            "an index or a date": is_index & (not chosen),
            "constant": self.least == self.most,
            "no numbers": self.count == 0,
        }
        found = {at: kind for kind, own in kinds.items() for at in np.flatnonzero(own).tolist()}
        return dict(sorted(found.items()))

    def warn_of_codes(self, spool: Spool, names: list[str], kept: list[int], notes: Notes) -> None:
        """Point out a usual code for missing values that is, repeatedly, a column's extreme."""
        for code in _USUAL_CODES:
            columns = np.array(kept)[(self.least if code < 0 else self.most)[kept] == code]
            chunks = spool.chunks() if len(columns) else ()
            if (hits := sum((chunk[:, 1 + columns] == code).sum() for chunk in chunks)) > 1:
                notes.say(
                    f"{code} is the most extreme value of {names[columns[0]]!r}, and occurs "
                    f"{hits:,} times. If it stands for a missing value, give --missing-code {code}"
                )


def total_column(spool: Spool, kept: list[int]) -> int | None:
    """Find a column that is the sum of the other kept ones in every complete row."""
    possible: NDArray[np.bool_] = np.ones(len(kept), dtype=bool)
    n_complete = 0
    for chunk in spool.chunks():
        values: Array = chunk[:, 1:][:, kept]
        values = values[np.isfinite(values).all(axis=1)]
        n_complete += len(values)
        gaps = np.abs(values.sum(axis=1, keepdims=True) - 2 * values)
        possible &= (gaps <= SUM_TOLERANCE * np.abs(values).sum(axis=1, keepdims=True)).all(axis=0)
        if not possible.any():
            return None
    return kept[possible.argmax()] if len(kept) > 2 and n_complete >= _LEAST_ROWS else None
