"""From the rows under a header to blocks of numbers, up to where the table ends."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np

from .._common.memory import is_capped
from .._input.dates import is_date
from . import limits
from .cells import Cell, Row, choose_decimal, is_blank, kind, label, parse
from .header import Layout
from .names import form_of
from .request import Notes, Request, count
from .sheet import DATES, Block
from .summaries import EMPTY, SKIPPED, STATISTICS, Mark, mark_of
from .text import Text

_CELL_CHARACTERS, _LARGEST_BLOCK, _CAPPED_BLOCK, _MOST_ROWS = 64, 2**24, 2**18, 500
# PyArrow has a cost for every column of every block, so wider tables are faster row by row.
_WIDEST_AT_ONCE = 10_000
_DECIMAL_CELLS = 40_000
# So many of the first columns may hold a label among their numbers, as after an index.
_LEADING = 3
# So many lines after a total may hold further statistics, under labels that are not searched for.
_COMPANY_LINES = 8
_LETTERS = bytes(own | 32 if chr(own).isalpha() and own < 128 else 32 for own in range(256))
# Lets `float` read a decimal comma, and makes it refuse a point, which then marks thousands.
_FROM_COMMA = str.maketrans(",.", ".!")
_STACK = " To join tables with the same columns, give --stack."


class Body:
    """Turns rows into numbers, and skips those that are no samples.

    An empty row is one of missing values, unless it only sets other rows apart. The table ends at
    text that is set apart, or at a new header, if more data follows. The same header again, with no
    title or blank line before it, is where two files were joined.
    """

    def __init__(
        self, layout: Layout, faults: dict[int, str | None], request: Request, notes: Notes
    ) -> None:
        self._layout, self._request, self._notes = layout, request, notes
        self.marks: dict[Mark, list[int]] = defaultdict(list)
        self._has_labels = any(faults.values())
        self._first = next((at for at in faults if not all(map(is_blank, layout.entries(at)))), 0)
        self._forms = set(map(form_of, layout.entries(self._first)))
        # The columns that may hold the label of a total, and whether each is otherwise wordless.
        self._labels = {
            at: fault == DATES or (not fault and "number" in map(kind, layout.entries(at)))
            for at, fault in faults.items()
            if fault or at < self._first + _LEADING or at == layout.columns[-1]
        }
        self._skipped: dict[str, list[int]] = defaultdict(list)
        self._spare = limits.TEXT_ROWS
        self._first_word: dict[int, tuple[int, Cell]] = {}
        self._empty: list[int] = []  # The empty rows since the last sample.
        self._end = 0  # The line after the last row that was seen; 0 before any data.
        self._spacing = math.inf  # The fewest blank lines between two rows of data.
        self._latest = -math.inf  # The last line that is or may be a row of statistics.
        self._after_text = self._is_over = False
        self._next_table = self._next_header = ""  # What is told of another table, if data follows.

    def read(
        self, rows: Text | list[Row], numeric: list[int], labelled: list[int]
    ) -> Iterator[Block]:
        """Yield the samples, and then tell what was skipped."""
        layout, unit = self._layout, self._layout.unit
        self._numeric = [layout.columns[at] for at in numeric]
        self._labelled = [layout.columns[at] for at in labelled]
        self._has_numbers = np.zeros(len(numeric), dtype=bool)
        cells = islice((own[at] for own in layout.sample for at in self._numeric), _DECIMAL_CELLS)
        given = self._request.decimal
        self._decimal, doubt = (given, None) if given else choose_decimal(cells)
        if doubt and isinstance(rows, Text) and rows.separator == ";":
            self._notes.say(
                f"Took the point in {doubt!r} to mark decimals. If not, give --decimal ,"
            )
        blocks = self._block_by_block(rows) if isinstance(rows, Text) else self._row_by_row(rows)
        yield from map(self._checked, blocks)
        if self._empty and not self._is_over:
            # They may be padding. They surely are if a sample would have its date or its name.
            if self._request.missing != "keep" or self._has_labels:
                self._skipped["without any value, below the table"] = self._empty
            else:
                yield self._block(self._outage())
        for reason, lines in self._skipped.items():
            where = f"{unit} {lines[0]}{' is the first' if len(lines) > 1 else ''}"
            self._notes.say(f"Skipped {count(len(lines), unit)} {reason} ({where}).")
        if self._is_over:
            self._notes.say(self._next_table + (self._next_header or _STACK))

    def _block_by_block(self, text: Text) -> Iterator[Block]:
        width, text.first_line = len(self._layout.names), self._layout.first_line
        size = min(_CELL_CHARACTERS * width * limits.rows_per_chunk(width), _LARGEST_BLOCK)
        columns = width, self._decimal, self._numeric, self._labelled
        for lines in text.blocks(_CAPPED_BLOCK if is_capped() else size):
            if self._may_hurry(text.line, lines) and (block := text.at_once(lines, *columns)):
                self._see_samples(text.line, text.line + len(block.lines), len(block.lines))
                yield block
            else:
                yield from self._row_by_row(text.split(lines))
            if self._is_over:
                return

    def _may_hurry(self, first: int, lines: str) -> bool:
        """Tell whether nothing in these lines or before them calls for a look at each row."""
        is_unsettled = self._empty or self._next_table or first <= self._latest + _COMPANY_LINES
        if is_unsettled or not self._end or len(self._layout.names) > _WIDEST_AT_ONCE:
            return False
        if len(self._numeric) > self._layout.columns[-1]:  # No label can go unread.
            return True
        words = set(lines.encode().translate(_LETTERS, b"0123456789").split())
        return not any(word.encode() in words for word in STATISTICS)

    def _row_by_row(self, rows: Iterable[Row]) -> Iterator[Block]:
        samples = self._samples(row for row in rows if row.line >= self._layout.first_line)
        step = min(_MOST_ROWS, limits.rows_per_chunk(len(self._layout.names)))
        while some := list(islice(samples, step)):
            yield self._block(some)

    def _block(self, samples: list[tuple[Row, list[float]]]) -> Block:
        rows, numbers = zip(*samples, strict=True)
        labels = [[row.cell(at) for row in rows] for at in self._labelled]
        return Block(np.array([row.line for row in rows]), np.array(numbers), labels)

    def _samples(self, rows: Iterable[Row]) -> Iterator[tuple[Row, list[float]]]:
        for row in rows:
            least = 1 if self._next_header else 2  # The numbers in a row of the next table.
            if row.is_empty:
                self._empty += [row.line] * (not (self._layout.is_spaced or self._after_text))
            elif self._is_summary(row):
                self.marks[SKIPPED].append(row.line)
                self._skip(row, "of totals or averages")
            elif self._next_table and not row.is_comment and row.n_numbers >= least:
                self._is_over = True
                return
            elif (numbers := self._numbers(row)) is None:
                self._see_text(row)
                self._skip(row, "of text")
            else:
                self._see_samples(row.line, row.end, 1)
                yield from self._outage() if self._empty else ()
                yield row, numbers

    def _outage(self) -> list[tuple[Row, list[float]]]:
        """Take the empty rows since the last sample as rows of missing values."""
        lines, self._empty, gaps = self._empty, [], [math.nan] * len(self._numeric)
        self.marks[EMPTY] += lines
        return [(Row(line, line + 1, ()), gaps) for line in lines]

    def _see_samples(self, line: int, end: int, number: int) -> None:
        if self._end and not self._after_text:
            self._spacing = min(line - self._end, self._spacing)
        self._end, self._spare, self._after_text = end, self._spare + number, False

    def _see_text(self, row: Row) -> None:
        """Look out for the start of another table."""
        if self._end and not row.is_comment:
            names, header = _names(row), self._layout.header
            is_header = len(set(names)) == len(names) >= 2
            is_same = is_header and header is not None and names == _names(header)
            is_new = is_header and not is_same and len(names) > 2
            spacing = self._spacing if self._spacing < math.inf else 0
            is_apart = row.line - self._end > spacing or (is_header and self._after_text)
            if not self._next_table and (is_new or (is_apart and not self._request.stack)):
                where = f"{self._layout.unit} {row.line}"
                self._next_table = f"Read only the first table: another begins on {where}."
            if self._next_table and is_header:
                self._next_header = f" To read that table, give --header-line {row.line}."
                self._next_header += _STACK * is_same
        self._end = self._end and row.end

    def _skip(self, row: Row, reason: str) -> None:
        self._skipped[reason].append(row.line)
        if not row.is_comment:  # The empty rows on either side only set it apart.
            self._empty, self._after_text = [], True
        self._spare -= 1 + len(row.cells) // 100
        if self._spare < 0:
            raise ValueError(
                f"Up to {self._layout.unit} {row.line:,}, the table has more rows of text than the "
                f"limit of {limits.TEXT_ROWS:,}. Remove them."
            )

    def _is_summary(self, row: Row) -> bool:
        """Tell whether this is surely a row of statistics. One that only may be is marked."""
        cells, marks = row.cells, self.marks
        for mark in filter(None, (mark_of(row.cell(at), at) for at in self._labels)):
            if not row.n_numbers and row.kinds.count("text") > 1:  # A header, with such a name.
                return False
            statistic, is_first = STATISTICS.get(mark.word), mark.column <= self._first
            if not self._labels[mark.column]:
                is_odd = any(at >= len(cells) or row.kinds[at] == "text" for at in self._numeric)
                is_total = (statistic is np.nansum and is_first) or "sub" in mark.word
                is_sure = bool(statistic) and mark.is_bare and (is_total or is_odd)
            elif row.kinds[mark.column] == "text":
                # Among numbers, "max" may be a saturated reading.
                is_clear = bool(statistic) and (is_first or mark.word not in ("min", "max"))
                is_sure = is_clear or marks[SKIPPED][-1:] == [row.line - 1]
            else:
                continue
            self._latest = row.line if is_sure or statistic else self._latest
            if is_sure:
                return True
            marks[mark].append(row.line)
        return False

    def _numbers(self, row: Row) -> list[float] | None:
        """Convert the cells that are wanted as numbers. Return None for a row of text."""
        cells, width = row.cells, len(self._layout.names)
        if len(cells) == 1 and is_date(str(cells[0])):  # A logger may write only the time.
            cells = [*cells, *[""] * (width - 1)]
        if len(cells) < width or not all(map(is_blank, cells[width:])):
            may_be_remark = self._numeric[0] == 0 or ": " in str(cells[0])
            is_remark = row.is_comment or (may_be_remark and row.kinds[0] == "text")
            if is_remark or 2 * row.n_numbers < len(cells):
                return None
            if len(cells) > width or len(cells) <= max(self._numeric + self._labelled):
                raise ValueError(
                    f"{self._layout.unit.title()} {row.line} has {count(len(cells), 'cell')}, but "
                    f"the table has {width} columns. Mend or remove it."
                )
        picked: list[Any] = [cells[at] for at in self._numeric]
        with suppress(ValueError, AttributeError):
            if self._decimal == ".":
                return list(map(float, picked))
            return [float(own.translate(_FROM_COMMA)) for own in picked]
        values = [parse(cell, self._decimal, self._layout.codes) for cell in picked]
        if "number" not in map(kind, picked) and (None in values or self._is_title(row)):
            return None
        for place in (place for place, value in enumerate(values) if value is None):
            self._first_word.setdefault(place, (row.line, picked[place]))
        return [math.nan if value is None else value for value in values]

    def _is_title(self, row: Row) -> bool:
        """A title or a row of units looks like a sample without values, but has no such label."""
        filled = {at: str(cell).strip() for at, cell in enumerate(row.cells) if not is_blank(cell)}
        if row.line == self._layout.first_line and set(filled.values()) == {"-"}:
            return True
        (at, text), *more = filled.items()
        if more or at > self._first or row.kinds[at] != "text" or is_date(text):
            return False
        is_apart = row.line > (self._end or self._layout.first_line)
        return is_apart or at < self._first or form_of(text) not in self._forms

    def _checked(self, block: Block) -> Block:
        if not self._has_numbers.all():  # A column of rare remarks is left out later, as empty.
            self._has_numbers |= ~np.isnan(block.numbers).all(axis=0)
        for place, (line, cell) in self._first_word.items():
            if self._has_numbers[place]:
                remedy = "Correct it, name it with --missing-code, or --drop the column."
                if kind(cell) == "number":
                    remedy = f"The decimal mark was taken to be {self._decimal!r}: see --decimal."
                name = self._layout.names[self._numeric[place]]
                raise ValueError(
                    f"{self._layout.unit.title()} {line}, column {name!r}: "
                    f"{str(cell).strip()[:40]!r} is not a number. {remedy}"
                )
        return block


def _names(row: Row) -> list[str]:
    return [label(cell) for cell in row.cells if not is_blank(cell)]
