"""Which columns of numbers are no variables: counters, dates, constants and totals.

The spool has the line numbers in its first column.
"""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from .._common.arrays import Array
from .names import LABEL, ORDER, require_two, tell_of_repeated_id
from .request import Notes
from .spool import Spool
from .summaries import SUM_TOLERANCE

# Fewer rows than this can be evenly spaced, or add up, by chance.
_LEAST_ROWS = 8
# The counters of a design are sought in the first values, and in so many leading columns.
_DESIGN_VALUES, _DESIGN_COLUMNS = 2**17, 8
# A measurement rises as often as it falls, to within so many standard errors.
_CHANCE = 4


class Survey:
    """What each column has shown, over the values that are not missing."""

    def __init__(self, spool: Spool) -> None:
        width, self._n_rows = spool.width - 1, spool.n_rows
        self.least, self.most, self.least_step, self.most_step = np.full((4, width), np.nan)
        self.count = np.zeros(width, dtype=np.int64)
        self.whole = np.ones(width, dtype=bool)
        previous = np.full((1, width), np.nan)
        for values in (chunk[:, 1:] for chunk in spool.chunks()):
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
        self.varies = self.least < self.most

    def is_finite(self, columns: list[int]) -> bool:
        """Tell whether these columns have neither gaps nor infinite values."""
        return bool(
            (np.isfinite(self.most - self.least) & (self.count == self._n_rows))[columns].all()
        )

    def indexes(self, names: list[str]) -> NDArray[np.bool_]:
        """Mark the columns that only number or date the rows."""
        low, high, enough = self.least_step, self.most_step, self.count >= _LEAST_ROWS
        never_turns = (low * high > 0) & (np.arange(len(low)) < len(names))
        is_index = enough & never_turns & (high - low <= SUM_TOLERANCE * np.abs(high))
        is_ordered = enough & ((low >= 0) | (high <= 0))
        for column in np.flatnonzero((is_ordered | self.whole)[: len(names)]).tolist():
            name = names[column]
            if LABEL.fullmatch(name) or (is_ordered[column] and ORDER.fullmatch(name)):
                is_index[column] = True
        # Such as 20240131. Running totals rise in every row too, but they come in company.
        is_index[0] |= enough[0] & self.whole[0] & never_turns[0] & (never_turns.sum() == 1)
        return np.asarray(is_index[: len(names)])


def choose_columns(
    spool: Spool, survey: Survey, names: list[str], notes: Notes, *, chosen: bool
) -> list[int]:
    """List the variables, and note why the others are none. Those `chosen` need only vary."""
    start = spool.rows(slice(max(_LEAST_ROWS, _DESIGN_VALUES // spool.width)))[
        :, 1 : 1 + len(names)
    ]
    if len(start) == spool.n_rows:
        _refuse_triangle(start)
    is_index, kept = survey.indexes(names), []
    is_index[: _count_design(start[:, :_DESIGN_COLUMNS], is_index)] = True
    for column, name in enumerate(names):
        if not survey.varies[column]:
            notes.leave_out(name, "constant" if survey.count[column] else "no numbers")
        elif is_index[column] and not chosen:
            notes.leave_out(name, "an index or a date")
            tell_of_repeated_id(name, partial(np.ndarray.tolist, start[:, column]), notes)
        else:
            kept.append(column)
    require_two(len(kept), notes)
    if not chosen and (total := _total_column(spool, kept)) is not None:
        notes.leave_out(names[total], "the sum of the other columns")
        kept.remove(total)
    return kept


def _count_design(leading: Array, is_index: NDArray[np.bool_]) -> int:
    """Count the first columns that lay out a study, as a diary's person, day and prompt do.

    The person stays the same for many rows, and the others count up by one and start again.
    """
    steps, n_columns = np.diff(leading, axis=0), 0
    ones, falls = (steps == 1).sum(axis=0), (steps < 0).sum(axis=0)
    others = (np.abs(steps) > 0).sum(axis=0) - ones
    counts = (
        (falls > 1) & (2 * ones > others + ones) & (ones - falls > _CHANCE * np.sqrt(ones + falls))
    )
    for column in range(leading.shape[1]):
        is_person = column == 0 and _CHANCE * (ones + others)[0] < len(leading)
        if not (counts[column] or is_index[column] or is_person):
            break
        n_columns = column + 1 if counts[column] else n_columns
    return n_columns


def _refuse_triangle(values: Array) -> None:
    """Refuse half of a matrix of correlations, whose other half would count as gaps or zeros."""
    if (
        len(values) == values.shape[1] > 3
        and not (np.abs(filled := np.nan_to_num(values)) > 1).any()
    ):
        fewer, more = sorted(map(np.count_nonzero, (np.triu(filled, 1), np.tril(filled, -1))))
        if not fewer and more >= len(values):
            raise ValueError(
                "This is a triangle of correlations, and not a table of samples. Mirror it, and "
                "pass it to pgl.fit_covariance in Python with the number of samples."
            )


def _total_column(spool: Spool, kept: list[int]) -> int | None:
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
