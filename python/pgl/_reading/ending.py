"""Telling where one table ends and another begins, in the same file."""

from .cells import Row, is_blank
from .names import label
from .request import Notes


class Ending:
    """A table ends at text that is set apart, or at a new header, if more data follows.

    The same header again, with no title or blank line before it, is where two files were joined.
    """

    def __init__(self, header: Row | None, *, stack: bool) -> None:
        self.reached = False
        self._names = None if header is None else _names(header)
        self._stack = stack
        self.end = 0  # The line after the last row that was seen; 0 before any data.
        self._spacing: int | None = None  # The fewest blank lines between two rows of data.
        self._after_text = False
        self._start: Row | None = None  # Of the other table.
        self._header: Row | None = None
        self._is_same = True

    @property
    def in_sight(self) -> bool:
        """Whether the next row of numbers would be another table's."""
        return self._start is not None

    def see_data(self, line: int, end: int) -> None:
        if self.end and not self._after_text:
            gap = line - self.end
            self._spacing = gap if self._spacing is None else min(gap, self._spacing)
        self.end, self._after_text = end, False

    def see_text(self, row: Row) -> None:
        if not self.end:
            return
        names = _names(row)
        is_header = len(set(names)) == len(names) >= 2 and not row.is_comment
        is_same = is_header and names == self._names
        is_apart = row.line - self.end > (self._spacing or 0) and not row.is_comment
        is_new = is_header and not is_same and len(names) > 2
        if is_new or (not self._stack and (is_apart or (is_header and self._after_text))):
            self._start = self._start or row
        if self._start and is_header:
            self._header, self._is_same = row, is_same
        self.end, self._after_text = row.end, not row.is_comment or self._after_text

    def is_beyond(self, row: Row) -> bool:
        """Tell whether this row is the first of another table's data."""
        if self.in_sight and not row.is_comment:
            self.reached = row.n_numbers >= (1 if self._header else 2)
        return self.reached

    def tell(self, unit: str, notes: Notes) -> None:
        if self.reached and self._start:
            note = f"Read only the first table: another begins on {unit} {self._start.line}."
            if self._header:
                note += f" To read that table, give --header-line {self._header.line}."
            notes.say(note + " To join tables with the same columns, give --stack." * self._is_same)


def _names(row: Row) -> list[str]:
    return [label(cell) for cell in row.cells if not is_blank(cell)]
