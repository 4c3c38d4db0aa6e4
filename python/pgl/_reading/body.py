"""From the rows under a header to chunks of numbers, up to where the table ends."""

import math
import pickle
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from operator import itemgetter
from typing import Any

import numpy as np

from .._common.arrays import Array
from .._common.memory import is_capped
from .._input.dates import is_date
from . import limits
from .cells import Cell, Row, is_blank, kind, parse
from .ending import Ending
from .header import Layout
from .labels import Labels
from .marks import EMPTY
from .parser import plain_numbers
from .plan import Plan
from .request import CHUNK_VALUES, Notes, count, rows_per_chunk
from .text import Text

_CELL_CHARACTERS, _LARGEST_BLOCK, _CAPPED_BLOCK = 64, 2**24, 2**18
# PyArrow has a cost for every column of every block, so wider tables are faster row by row.
_WIDEST_AT_ONCE = 10_000
# If more rows than this are all set apart, that is the file's layout.
_DOUBLE_SPACED = 3
# Lets `float` read a decimal comma, and makes it refuse a point, which then marks thousands.
_FROM_COMMA = str.maketrans(",.", ".!")


class Body:
    """Turns rows into numbers, and skips those that are no samples.

    An empty row is one of missing values, unless it only sets other rows apart.
    """

    def __init__(
        self, plan: Plan, layout: Layout, labels: Labels, decimal: str, unit: str, notes: Notes
    ) -> None:
        self._plan, self._layout, self._labels = plan, layout, labels
        self._decimal, self._unit, self._notes = decimal, unit, notes
        self._width, self._pick = len(layout.names), itemgetter(*plan.columns)
        self._ending = Ending(layout.header, stack=plan.rest.stack)
        self._skipped: dict[str, list[int]] = {}
        self._spare = limits.TEXT_ROWS
        self._has_numbers = np.zeros(len(plan.columns), dtype=bool)
        self._first_word: dict[int, tuple[int, Cell]] = {}
        self._empty: list[int] = []  # The empty rows since the last sample.
        self._takes_empty, self._after_text = plan.shape == "plain", False
        # Each row's cells by its line, packed to save memory.
        self._cells: dict[int, bytes] | None = {} if plan.rest.missing == "keep" else None

    def read(self, rows: list[Row], text: Text | None) -> Iterator[Array]:
        """Yield the chunks of these rows, and then those of the rest of the text."""
        filled = [row for row in rows if not row.is_empty]
        is_spaced = all(one.end < other.line for one, other in pairwise(filled))
        self._takes_empty &= not (is_spaced and len(filled) > _DOUBLE_SPACED)
        yield from self._row_by_row(rows)
        if text and not self._ending.reached:
            yield from self._block_by_block(text)
        if self._empty and not self._ending.reached:
            # They may be padding. They surely are if a sample would have its date or its name.
            if self._cells is None or self._labels.are_present:
                self._skipped["without any value, below the table"] = self._empty
            else:
                yield self._checked(self._outage())
        for reason, lines in self._skipped.items():
            where = f"{self._unit} {lines[0]}{' is the first' if len(lines) > 1 else ''}"
            self._notes.say(f"Skipped {count(len(lines), self._unit)} {reason} ({where}).")
        self._ending.tell(self._unit, self._notes)

    def originals(self, taken: set[int], lines: list[int]) -> list[tuple[str, list[Any]]]:
        """Give the other columns as the file has them."""
        columns = sorted(set(range(self._width)) - taken - self._layout.unwanted.keys())
        found: list[list[Any]] = [[] for _ in columns]
        for packed in map((self._cells or {}).get, lines):
            cells = pickle.loads(packed) if packed and columns else ()
            for at, own in zip(columns, found, strict=True):
                own.append(cells[at] if at < len(cells) else "")
        return [(self._layout.names[at], own) for at, own in zip(columns, found, strict=True)]

    def _block_by_block(self, text: Text) -> Iterator[Array]:
        plan, width = self._plan, self._width
        size = min(_CELL_CHARACTERS * width * rows_per_chunk(width), _LARGEST_BLOCK)
        may_hurry = self._cells is None and width <= _WIDEST_AT_ONCE
        for first, block in text.blocks(_CAPPED_BLOCK if is_capped() else size):
            numbers = None
            if may_hurry and not (self._ending.in_sight or self._labels.may_mark(first, block)):
                numbers = plain_numbers(block, text.separator, self._decimal, width, plan)
            if numbers is None:
                yield from self._row_by_row(text.rows(first, block))
            else:
                end = first + len(numbers)
                yield self._checked(self._outage())
                yield self._checked(np.column_stack([np.arange(first, end), numbers]))
                self._ending.see_data(end - 1, end)
                self._spare, self._after_text = self._spare + len(numbers), False
            if self._ending.reached:
                return

    def _row_by_row(self, rows: Iterable[Row]) -> Iterator[Array]:
        values: list[float] = []
        for row in rows:
            if row.is_empty:
                self._empty += [row.line] * (self._takes_empty and not self._after_text)
            elif self._labels.is_summary(row):
                self._skip(row, "of totals or averages")
            elif self._ending.is_beyond(row):
                break
            elif (numbers := self._numbers(row)) is None:
                self._ending.see_text(row)
                self._skip(row, "of text")
            else:
                self._ending.see_data(row.line, row.end)
                self._spare, self._after_text = self._spare + 1, False
                if self._cells is not None:
                    self._cells[row.line] = pickle.dumps(row.cells)
                values += [*self._outage(), row.line, *numbers]
            if len(values) >= CHUNK_VALUES:
                yield self._checked(values)
                values = []
        yield self._checked(values)

    def _outage(self) -> list[float]:
        """Take the empty rows since the last sample as rows of missing values."""
        lines, self._empty = self._empty, []
        self._labels.marks[EMPTY] += lines
        return [own for line in lines for own in (line, *[math.nan] * len(self._plan.columns))]

    def _numbers(self, row: Row) -> list[float] | None:
        """Convert the planned cells. Return None for a row of text."""
        cells, width, plan = row.cells, self._width, self._plan
        if len(cells) == 1 and is_date(str(cells[0])):  # A logger may write only the time.
            cells = [*cells, *[""] * (width - 1)]
        if len(cells) < width or not all(map(is_blank, cells[width:])):
            may_be_remark = (plan.columns[0] == 0 and 0 not in plan.levels) or ": " in str(cells[0])
            is_remark = row.is_comment or (may_be_remark and row.kinds[0] == "text")
            if is_remark or 2 * row.n_numbers < len(cells):
                return None
            if len(cells) > width or len(cells) <= max(plan.columns):
                raise ValueError(
                    f"{self._unit.title()} {row.line} has {count(len(cells), 'cell')}, but the "
                    f"table has {width} columns. Mend or remove it."
                )
        picked = list(self._pick(cells))
        for place in plan.levels:
            picked[place] = "nan"
        values: list[float] | None
        try:
            plain = (
                picked if self._decimal == "." else (own.translate(_FROM_COMMA) for own in picked)
            )
            values = list(map(float, plain))
        except (ValueError, AttributeError):
            values = self._unusual_numbers(row, picked)
        if values is not None:
            for place, levels in plan.levels.items():
                values[place] = levels.code(cells[plan.columns[place]])
        return values

    def _unusual_numbers(self, row: Row, picked: Sequence[Cell]) -> list[float] | None:
        values = [parse(cell, self._decimal, self._plan.rest.spellings) for cell in picked]
        if not any(kind(cell) == "number" for cell in picked):
            filled = {str(cell).strip() for cell in row.cells} - {""}
            has_units = row.line == self._layout.first_line and filled == {"-"}
            is_apart = row.line > (self._ending.end or self._layout.first_line)
            if None in values or has_units or self._labels.is_title(row, is_apart=is_apart):
                return None
        for column, value in enumerate(values):
            if value is None:
                self._first_word.setdefault(column, (row.line, picked[column]))
        return [math.nan if value is None else value for value in values]

    def _skip(self, row: Row, reason: str) -> None:
        self._skipped.setdefault(reason, []).append(row.line)
        if not row.is_comment:  # The empty rows on either side only set it apart.
            self._empty, self._after_text = [], True
        self._spare -= 1 + len(row.cells) // 100
        if self._spare < 0:
            raise ValueError(
                f"Up to {self._unit} {row.line:,}, the table has more rows of text than the limit "
                f"of {limits.TEXT_ROWS:,}. Remove them."
            )

    def _checked(self, values: list[float] | Array) -> Array:
        chunk = np.asarray(values, dtype=np.float64).reshape(-1, 1 + len(self._plan.columns))
        if not self._has_numbers.all():  # A column of rare remarks is left out later, as empty.
            self._has_numbers |= ~np.isnan(chunk[:, 1:]).all(axis=0)
        for column, (line, cell) in self._first_word.items():
            if self._has_numbers[column]:
                remedy = "Correct it, name it with --missing-code, or --drop the column."
                if kind(cell) == "number":
                    remedy = f"The decimal mark was taken to be {self._decimal!r}: see --decimal."
                raise ValueError(
                    f"{self._unit.title()} {line}, column {self._plan.names[column]!r}: "
                    f"{str(cell).strip()[:40]!r} is not a number. {remedy}"
                )
        return chunk
