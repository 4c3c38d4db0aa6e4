"""Which columns are variables: not text, bookkeeping, counters, dates, constants or totals."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common.arrays import Array
from .names import ID, LABEL, ORDER, resolve
from .request import Notes, Request, quoted
from .sheet import INDEX, TEXT, WORDS, Sheet, Spool
from .summaries import SUM_TOLERANCE

# For each program, the names that give it away, and its other names, which elsewhere could be
# variables. The surveys are Qualtrics, SurveyMonkey, LimeSurvey, REDCap, Mechanical Turk, Prolific.
_BOOKKEEPING = {
    "a survey's": (
        r"duration\W*in seconds\W*|(response|respondent|collector|hit|assignment|submission)[ _]?id"
        r"|location ?l(at|ong)itude|recorded ?date|ip ?address|submitdate|lastpage|startlanguage"
        r"|worktimeinseconds|redcap_.*|q_(recaptcha|relevantid|total).*",
        r"status|progress|finished|seed|reward|duration|time taken|(start|end) ?date|recipient.*"
        r"|external ?(data )?reference|.*(first click|last click|page submit|click count)|.*_do_\d+"
        r"|.*_complete|(interview|group)time\d*|custom data \d+|total approvals|.*inseconds",
    ),
    "PLINK's": ("#?iid", r"#?fid|sid|pat|mat|sex|pheno(type|\d+)"),
}
# Fewer rows than this can be evenly spaced, or add up, by chance.
_LEAST_ROWS = 8
# The counters of a design are sought in the first values, and in so many leading columns.
_DESIGN_VALUES, _DESIGN_COLUMNS = 2**17, 8
# A measurement rises as often as it falls, to within so many standard errors.
_CHANCE = 4


def choose_by_name(
    sheet: Sheet, request: Request, notes: Notes, set_aside: Collection[str]
) -> list[int]:
    """List the columns that may be nodes, before they are read. Note why the others are none."""
    names = sheet.names
    wanted = set(resolve(request.columns, names, "--columns"))
    reasons = dict.fromkeys(set(names) - wanted, "as asked") if wanted else _bookkeeping(names)
    reasons |= dict.fromkeys(resolve(request.drop, names, "--drop"), "as asked")
    kept = []
    for column, (name, fault) in enumerate(zip(names, sheet.faults, strict=True)):
        if name in set_aside:
            continue
        if wanted and fault and name not in reasons:
            raise ValueError(f"--columns has {name!r}, but that column holds {fault}.")
        if reason := reasons.get(name, fault):
            notes.leave_out(name, reason)
        else:
            kept.append(column)
        if reason in (TEXT, INDEX) and ID.fullmatch(name):
            _tell_of_repeats(name, sheet.peek(column), notes)
    require_two(len(kept), notes)
    return kept


def refuse_repeats(names: Sequence[str]) -> None:
    """Refuse nodes of the same name."""
    if repeated := [name for name, n in Counter(names).items() if n > 1]:
        raise ValueError(
            f"More than one column is named {quoted(repeated)}. Give each its own name, or point "
            "--header-line at the row of names."
        )


def require_two(n_columns: int, notes: Notes) -> None:
    """Refuse a table that has too few columns left for a graph."""
    if n_columns < 2:
        remedy = "If the columns were not told apart, give --separator."
        for fault, names in notes.left_out.items():
            if fault.startswith((TEXT, WORDS)) and len(names) > 2:
                remedy = f"{len(names)} others hold {fault}. Recode the words as numbers."
        raise ValueError(
            f"A graph needs at least 2 columns of numbers, but found {n_columns}. {remedy}"
        )


def _bookkeeping(names: list[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for program, (sign, others) in _BOOKKEEPING.items():
        if any(map(re.compile(sign, re.IGNORECASE).fullmatch, names)):
            own = filter(re.compile(f"{sign}|{others}", re.IGNORECASE).fullmatch, names)
            found |= dict.fromkeys(own, f"{program} bookkeeping")
    return found


def _tell_of_repeats(name: str, ids: Sequence[Any], notes: Notes) -> None:
    """Point out a column that is left out, though it says which rows belong together."""
    if 1 < len(set(ids)) <= len(ids) * 0.75:
        notes.say(
            f"The values of {name!r} repeat. If they stand for subjects or sites with means of "
            f"their own, give --categorical {name!r}"
        )


class Survey:
    """What each column has shown, over the values that are not missing."""

    def __init__(self, spool: Spool) -> None:
        width = len(spool.names)
        least, most, self.least_step, self.most_step, previous = np.full((5, width), np.nan)
        self.count, self.whole = np.zeros(width, dtype=np.int64), np.ones(width, dtype=bool)
        for values in (chunk[:, :-1] for chunk in spool.chunks()):
            least = np.fmin(least, np.fmin.reduce(values))
            most = np.fmax(most, np.fmax.reduce(values))
            self.count += len(values) - np.isnan(values).sum(axis=0)
            # Most columns soon show that they are neither whole nor in order.
            whole = np.flatnonzero(self.whole)
            self.whole[whole] = ~(values[:, whole] > np.floor(values[:, whole])).any(axis=0)
            ordered = np.flatnonzero(~(self.least_step * self.most_step < 0))
            steps = np.diff(values[:, ordered], axis=0, prepend=previous[None, ordered])
            self.least_step[ordered] = np.fmin(self.least_step[ordered], np.fmin.reduce(steps))
            self.most_step[ordered] = np.fmax(self.most_step[ordered], np.fmax.reduce(steps))
            previous = values[-1]
        self.varies = least < most
        self.is_finite = np.isfinite(most - least) & (self.count == spool.n_rows)

    def indexes(self, names: list[str]) -> NDArray[np.bool_]:
        """Mark the columns that only number or date the rows."""
        low, high, enough = self.least_step, self.most_step, self.count >= _LEAST_ROWS
        never_turns = (low * high > 0) & (np.arange(len(low)) < len(names))
        is_index = enough & never_turns & (high - low <= SUM_TOLERANCE * np.abs(high))
        is_ordered = enough & ((low >= 0) | (high <= 0))
        for at in np.flatnonzero((is_ordered | self.whole)[: len(names)]).tolist():
            if LABEL.fullmatch(names[at]) or (is_ordered[at] and ORDER.fullmatch(names[at])):
                is_index[at] = True
        # Such as 20240131. Running totals rise in every row too, but they come in company.
        is_index[0] |= enough[0] & self.whole[0] & never_turns[0] & (never_turns.sum() == 1)
        return np.asarray(is_index[: len(names)])


def choose_by_value(
    spool: Spool, survey: Survey, names: list[str], notes: Notes, *, chosen: bool
) -> list[int]:
    """List the variables, and note why the others are none. Those `chosen` need only vary."""
    start = spool.rows(slice(max(_LEAST_ROWS, _DESIGN_VALUES // spool.width)))[:, : len(names)]
    if len(start) == spool.n_rows == len(names) > 3:
        _refuse_triangle(np.nan_to_num(start))
    is_index, kept = survey.indexes(names), []
    is_index[: _count_design(start[:, :_DESIGN_COLUMNS], is_index)] = True
    for column, name in enumerate(names):
        if not survey.varies[column]:
            notes.leave_out(name, "constant" if survey.count[column] else "no numbers")
        elif is_index[column] and not chosen:
            notes.leave_out(name, "an index or a date")
            if ID.fullmatch(name):
                _tell_of_repeats(name, start[:, column].tolist(), notes)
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
    ones, falls, changes = (own.sum(axis=0) for own in (steps == 1, steps < 0, np.abs(steps) > 0))
    counts = (falls > 1) & (2 * ones > changes) & (ones - falls > _CHANCE * np.sqrt(ones + falls))
    for column in range(leading.shape[1]):
        is_person = column == 0 and _CHANCE * changes[0] < len(leading)
        if not (counts[column] or is_index[column] or is_person):
            break
        n_columns = column + 1 if counts[column] else n_columns
    return n_columns


def _refuse_triangle(square: Array) -> None:
    """Refuse half of a matrix of correlations, whose other half would count as gaps or zeros."""
    fewer, more = sorted(map(np.count_nonzero, (np.triu(square, 1), np.tril(square, -1))))
    if not fewer and more >= len(square) and np.abs(square).max() <= 1:
        raise ValueError(
            "This is a triangle of correlations, and not a table of samples. Mirror it, and "
            "pass it to pgl.fit_covariance in Python with the number of samples."
        )


def _total_column(spool: Spool, kept: list[int]) -> int | None:
    """Find a column that is the sum of the other kept ones in every complete row."""
    possible, n_complete = np.ones(len(kept), dtype=bool), 0
    for values in (chunk[:, kept] for chunk in spool.chunks()):
        values = values[np.isfinite(values).all(axis=1)]
        n_complete += len(values)
        gaps = np.abs(values.sum(axis=1, keepdims=True) - 2 * values)
        possible &= (gaps <= SUM_TOLERANCE * np.abs(values).sum(axis=1, keepdims=True)).all(axis=0)
        if not possible.any():
            return None
    return kept[possible.argmax()] if len(kept) > 2 and n_complete >= _LEAST_ROWS else None
