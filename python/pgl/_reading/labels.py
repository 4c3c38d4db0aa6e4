"""What the labels of a row of text or of a sheet say of it: a sample, a title or a total."""

import math
from collections.abc import Mapping, Sequence

from .._input.dates import is_date
from .cells import Cell, Row, is_blank, kind
from .marks import SKIPPED, Marks, mark_of, may_have_marks
from .names import DATES, form_of
from .plan import Plan

# So many of the first columns may hold a label among their numbers, as after an index.
_LEADING = 3
# So many lines after a total may hold further statistics, under labels that are not searched for.
_COMPANY_LINES = 8


class Labels:
    """Judges rows by `sample`, the first rows of data. `faults` tells what each column holds."""

    def __init__(
        self, sample: Sequence[Sequence[Cell]], faults: Mapping[int, str | None], plan: Plan
    ) -> None:
        def has_numbers(column: int) -> bool:
            return not faults[column] and any(kind(own[column]) == "number" for own in sample)

        self.marks = Marks()
        filled = (at for at in faults if not all(is_blank(own[at]) for own in sample))
        self._first = next(filled, 0)
        last = max(faults)
        self._columns = [
            at for at, own in faults.items() if own or at < self._first + _LEADING or at == last
        ]
        self._wordless = {at for at in self._columns if faults[at] == DATES or has_numbers(at)}
        self._forms = {form_of(own[self._first]) for own in sample}
        self._numeric = [own for at, own in enumerate(plan.columns) if at not in plan.levels]
        self.are_present = any(faults.values())
        self._latest = -math.inf  # The last line that is or may be a row of statistics.
        self._has_room = len(self._numeric) <= last  # Whether a label may go unread.

    def may_mark(self, first: int, block: str) -> bool:
        """Tell whether a block of text, from this line on, needs to be judged row by row."""
        return first <= self._latest + _COMPANY_LINES or (self._has_room and may_have_marks(block))

    def is_summary(self, row: Row) -> bool:
        """Tell whether this is surely a row of statistics. One that only may be is marked."""
        cells = row.cells
        found = (mark_of(cells[at], at) for at in self._columns if at < len(cells))
        for mark in filter(None, found):
            if not row.n_numbers and row.kinds.count("text") > 1:  # A header, with such a name.
                return False
            is_word = kind(cells[mark.column]) == "text"
            # Among numbers, "max" may be a saturated reading.
            is_reading = mark.word in ("min", "max") and mark.column > self._first
            if mark.needs_company or (is_reading and mark.column in self._wordless):
                is_sure = is_word and mark.column in self._wordless and self._follows_one(row)
            elif mark.column in self._wordless:
                is_sure = True
            else:
                is_first = mark.is_sum and mark.column <= self._first
                is_sure = mark.is_bare and (is_first or "sub" in mark.word or self._is_odd(row))
            if is_sure or not mark.needs_company:
                self._latest = row.line
            if is_sure:
                self.marks[SKIPPED].append(row.line)
                return True
            if is_word or mark.column not in self._wordless:
                self.marks[mark].append(row.line)
        return False

    def _follows_one(self, row: Row) -> bool:
        return self.marks[SKIPPED][-1:] == [row.line - 1]

    def _is_odd(self, row: Row) -> bool:
        """Such a row could not be read as a sample."""
        return any(at >= len(row.cells) or row.kinds[at] == "text" for at in self._numeric)

    def is_title(self, row: Row, *, is_apart: bool) -> bool:
        """In a sheet, a title looks like a sample without values, but not like a sample's label."""
        filled = [at for at, cell in enumerate(row.cells) if not is_blank(cell)]
        if len(filled) != 1 or filled[0] > self._first or row.kinds[filled[0]] != "text":
            return False
        label = str(row.cells[filled[0]])
        is_alike = filled[0] == self._first and form_of(label) in self._forms and not is_apart
        return not (is_alike or is_date(label.strip()))
