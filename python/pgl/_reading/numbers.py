"""From the rows under a header to chunks of numbers, up to where the table ends."""

import math
import pickle
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, pairwise
from operator import itemgetter
from typing import Any

import numpy as np

from .._common.arrays import Array
from .._input.dates import is_date
from . import limits
from .blocks import FROM_COMMA, PlainBlocks
from .cells import Cell, Row, is_blank, kind, parse
from .ending import Ending
from .header import Layout
from .labels import Labels
from .plan import Plan
from .request import CHUNK_VALUES, Notes, count, rows_per_chunk
from .summaries import EMPTY, may_have_marks
from .text import Text

_CELL_CHARACTERS, _LARGEST_BLOCK = 64, 2**24
# If more rows than this are all set apart, that is the file's layout.
_DOUBLE_SPACED = 3
# So many lines after a total may hold further statistics, under labels that are not searched for.
_COMPANY_LINES = 8


class NumberReader:
    """Turns rows into numbers, and skips those that are no samples.

    The `empty` lines are rows of missing values, unless they only set other rows apart.
    """

    def __init__(
        self,
        plan: Plan,
        layout: Layout,
        labels: Labels,
        empty: deque[int],
        decimal: str,
        codes: set[str],
        unit: str,
        notes: Notes,
    ) -> None:
        self._plan, self._width, self._pick = plan, len(layout.names), itemgetter(*plan.columns)
        self._decimal, self._codes, self._unit, self._notes = decimal, codes, unit, notes
        self._starts_with_number = plan.columns[0] == 0 and 0 not in plan.levels
        self._ending = Ending(layout.header, stack=plan.rest.stack)
        self._skipped: dict[str, tuple[int, int]] = {}
        self._spare = limits.TEXT_ROWS
        self._has_numbers = np.zeros(len(plan.columns), dtype=bool)
        self._first_word: dict[int, tuple[int, Cell]] = {}
        self._layout, self._labels, self._empty = layout, labels, empty
        self._end = layout.first_line  # The line after the last row.
        self._takes_empty = plan.shape == "plain"
        self._after_text = False
        # Each row's cells by its line, packed to save memory.
        self._cells: dict[int, bytes] | None = {} if plan.rest.missing == "keep" else None

    def read(self, head: list[Row], rest: Iterator[Row], text: Text | None) -> Iterator[Array]:
        is_spaced = all(one.end < other.line for one, other in pairwise(head))
        self._takes_empty &= not (is_spaced and len(head) > _DOUBLE_SPACED)
        yield from self._chunks(head if text else chain(head, rest))
        if text and not self._ending.reached:
            plain = PlainBlocks(self._plan, self._width, text.separator, self._decimal)
            size = min(_CELL_CHARACTERS * self._width * rows_per_chunk(self._width), _LARGEST_BLOCK)
            for lines, block, rows in text.blocks(size):
                chunk = None
                if self._may_be_plain(block, lines[0]):
                    chunk = plain.read(block, len(lines), is_large=len(block) >= size)
                yield from self._chunks(rows) if chunk is None else [self._placed(chunk, lines[0])]
                if self._ending.reached:
                    break
        if last := self._empty_before(math.inf):
            # They may be padding. They surely are if a sample would have its date or its name.
            if self._cells is None or self._labels.are_present:
                self._skipped["without any value, below the table"] = (last[0], len(last))
            else:
                yield self._checked(self._without_values(last))
        for reason, (first, number) in self._skipped.items():
            where = f"{self._unit} {first}{' is the first' if number > 1 else ''}"
            self._notes.say(f"Skipped {count(number, self._unit)} {reason} ({where}).")
        self._ending.tell(self._unit, self._notes)

    def originals(self, taken: set[int], lines: list[int]) -> list[tuple[str, list[Any]]]:
        """Give the other columns as the file has them."""
        columns = [
            at for at in range(self._width) if not (at in taken or at in self._layout.unwanted)
        ]
        found: list[list[Any]] = [[] for _ in columns]
        for packed in map((self._cells or {}).get, lines):
            cells = pickle.loads(packed) if packed and columns else ()
            for at, own in zip(columns, found, strict=True):
                own.append(cells[at] if at < len(cells) else "")
        return [(self._layout.names[at], own) for at, own in zip(columns, found, strict=True)]

    def _may_be_plain(self, block: str, first: int) -> bool:
        if not block or self._ending.in_sight or self._cells is not None:
            return False
        is_all_read = len(self._plan.columns) - len(self._plan.levels) == self._width
        is_clear = first > self._labels.latest + _COMPANY_LINES
        return is_clear and (is_all_read or not may_have_marks(block))

    def _placed(self, chunk: Array, first: int) -> Array:
        chunk[:, 0] += first
        if above := self._without_values(self._empty_before(first)):
            chunk = np.vstack([np.reshape(above, (-1, chunk.shape[1])), chunk])
        self._end, self._after_text = int(chunk[-1, 0]) + 1, False
        self._ending.see_data(self._end - 1, self._end)
        self._spare += len(chunk)
        return self._checked(chunk)

    def _empty_before(self, line: float) -> list[int]:
        """Take the empty rows from the last row up to this line, unless they follow text."""
        found = []
        while self._empty and self._empty[0] < line:
            found.append(self._empty.popleft())
        are_samples = self._takes_empty and not (self._after_text or self._ending.reached)
        return [own for own in found if own >= self._end] if are_samples else []

    def _without_values(self, lines: list[int]) -> list[float]:
        self._labels.marks[EMPTY] += lines
        gaps = [math.nan] * len(self._plan.columns)
        return [value for line in lines for value in (line, *gaps)]

    def _chunks(self, rows: Iterable[Row]) -> Iterator[Array]:
        values: list[float] = []
        for row in rows:
            numbers = self._numbers(row)
            if self._ending.reached:
                break
            if numbers is not None:
                self._spare += 1
                if self._empty:
                    values += self._without_values(self._empty_before(row.line))
                self._end, self._after_text = row.end, False
                if self._cells is not None:
                    self._cells[row.line] = pickle.dumps(row.cells)
                values.append(row.line)
                values += numbers
                if len(values) >= CHUNK_VALUES:
                    yield self._checked(values)
                    values = []
        yield self._checked(values)

    def _numbers(self, row: Row) -> list[float] | None:
        cells, width, columns = row.cells, self._width, self._plan.columns
        if self._labels.is_summary(row):
            self._skip(row, "of totals or averages")
            return None
        if self._ending.is_beyond(row):
            return None
        if len(cells) == 1 and is_date(str(cells[0])):  # A logger may write only the time.
            cells = [*cells, *[""] * (width - 1)]
        if len(cells) < width or not all(map(is_blank, cells[width:])):
            may_be_remark = self._starts_with_number or ": " in str(cells[0])
            is_remark = row.is_comment or (may_be_remark and row.kinds[0] == "text")
            if is_remark or 2 * row.n_numbers < len(cells):
                self._skip(row, "of text")
                return None
            if len(cells) > width or len(cells) <= max(columns):
                raise ValueError(
                    f"{self._unit.title()} {row.line} has {count(len(cells), 'cell')}, but the "
                    f"table has {width} columns. Mend or remove it."
                )
        picked = list(self._pick(cells))
        labels = {place: picked[place] for place in self._plan.levels}
        for place in labels:
            picked[place] = "nan"
        values: list[float] | None
        try:
            if self._decimal == ",":
                values = [float(cell.translate(FROM_COMMA)) for cell in picked]
            else:
                values = list(map(float, picked))
        except (ValueError, AttributeError):
            values = self._unusual_numbers(row, picked)
        if values is not None:
            self._ending.see_data(row.line, row.end)
            for place, cell in labels.items():
                values[place] = self._plan.levels[place].code(cell)
        return values

    def _unusual_numbers(self, row: Row, picked: Sequence[Cell]) -> list[float] | None:
        values = [self._parse(cell) for cell in picked]
        if not any(kind(cell) == "number" for cell in picked):
            has_units = row.line == self._layout.first_line and {*row.cells} - {""} == {"-"}
            is_title = self._labels.is_title(row, is_apart=row.line > self._end)
            if None in values or has_units or is_title:
                self._skip(row, "of text")
                return None
        for column, value in enumerate(values):
            if value is None:
                self._first_word.setdefault(column, (row.line, picked[column]))
        return [math.nan if value is None else value for value in values]

    def _parse(self, cell: Cell) -> float | None:
        if self._decimal == ".":
            try:
                return float(cell)
            except ValueError:
                pass
        return math.nan if str(cell).strip().lower() in self._codes else parse(cell, self._decimal)

    def _skip(self, row: Row, reason: str) -> None:
        first, number = self._skipped.get(reason, (row.line, 0))
        self._skipped[reason] = (first, number + 1)
        if reason == "of text":
            self._ending.see_text(row)
        if not row.is_comment:  # The empty rows on either side only set it apart.
            self._end, self._after_text = row.end, True
        self._spare -= 1 + len(row.cells) // 100
        if self._spare < 0:
            raise ValueError(
                f"Up to {self._unit} {row.line:,}, the table has more rows of text than the limit "
                f"of {limits.TEXT_ROWS:,}. Remove them."
            )

    def _checked(self, values: list[float] | Array) -> Array:
        chunk = np.asarray(values, dtype=np.float64).reshape(-1, 1 + len(self._plan.columns))
        # A column of rare remarks looks empty in the head. It is left out later.
        self._has_numbers |= ~np.isnan(chunk[:, 1:]).all(axis=0)
        for column, (line, cell) in self._first_word.items():
            if self._has_numbers[column]:
                remedy = "Correct it, name it with --missing-code, or --drop the column."
                if kind(cell) == "number":
                    remedy = f"The decimal mark was taken to be {self._decimal!r}: see --decimal."
                raise ValueError(
                    f"{self._unit.title()} {line}, column {self._plan.names[column]!r}: "
                    f"{str(cell)[:40]!r} is not a number. {remedy}"
                )
        return chunk
