"""From the rows under a header to chunks of numbers, up to where the table ends."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from operator import itemgetter

import numpy as np

from .._common.arrays import Array
from .._input.dates import is_date
from . import limits
from .blocks import FROM_COMMA, PlainBlocks
from .cells import Cell, Row, is_blank, kind, parse
from .ending import Ending
from .header import Layout
from .plan import Plan
from .request import CHUNK_VALUES, Notes, count, rows_per_chunk
from .text import Text

_SUMMARY = re.compile(r"[\s\"]*(grand |sub-?)?(totals?|sum|mean|average)\b:?\s*", re.IGNORECASE)
# Finds such a row in a block.
_SUMMARY_LINE = re.compile(r"\n[ \t\"]*(grand |sub-?)?(total|sum|mean|average)s?\b", re.IGNORECASE)
_CELL_CHARACTERS, _LARGEST_BLOCK = 64, 2**24


class NumberReader:
    """Turns rows into numbers, and skips those that are no samples."""

    def __init__(
        self, plan: Plan, layout: Layout, decimal: str, codes: set[str], unit: str, notes: Notes
    ) -> None:
        self._plan, self._width, self._pick = plan, len(layout.names), itemgetter(*plan.columns)
        self._decimal, self._codes, self._unit, self._notes = decimal, codes, unit, notes
        self._starts_with_number = plan.columns[0] == 0 and 0 not in plan.levels
        self._ending = Ending(layout.header, stack=plan.rest.stack)
        self._skipped: dict[str, tuple[int, int]] = {}
        self._spare = limits.TEXT_ROWS
        self._has_numbers = np.zeros(len(plan.columns), dtype=bool)
        self._first_word: dict[int, tuple[int, Cell]] = {}

    def read(self, head: list[Row], rest: Iterator[Row], text: Text | None) -> Iterator[Array]:
        yield from self._chunks(head if text else chain(head, rest))
        if text and not self._ending.reached:
            plain = PlainBlocks(self._plan, self._width, text.separator, self._decimal)
            size = min(_CELL_CHARACTERS * self._width * rows_per_chunk(self._width), _LARGEST_BLOCK)
            for lines, block, rows in text.blocks(size):
                chunk = None
                if self._may_be_plain(block):
                    chunk = plain.read(block, len(lines), is_large=len(block) >= size)
                yield from self._chunks(rows) if chunk is None else [self._placed(chunk, lines[0])]
                if self._ending.reached:
                    break
        for reason, (first, number) in self._skipped.items():
            where = f"{self._unit} {first}{' is the first' if number > 1 else ''}"
            self._notes.say(f"Skipped {count(number, self._unit)} {reason} ({where}).")
        self._ending.tell(self._unit, self._notes)

    def _may_be_plain(self, block: str) -> bool:
        has_summary = not self._starts_with_number and _SUMMARY_LINE.search("\n" + block)
        return bool(block) and not (has_summary or self._ending.in_sight)

    def _placed(self, chunk: Array, first: int) -> Array:
        chunk[:, 0] += first
        self._ending.see_data(int(chunk[-1, 0]), int(chunk[-1, 0]) + 1)
        self._spare += len(chunk)
        return self._checked(chunk)

    def _chunks(self, rows: Iterable[Row]) -> Iterator[Array]:
        values: list[float] = []
        for row in rows:
            numbers = self._numbers(row)
            if self._ending.reached:
                break
            if numbers is not None:
                self._spare += 1
                values.append(row.line)
                values += numbers
                if len(values) >= CHUNK_VALUES:
                    yield self._checked(values)
                    values = []
        yield self._checked(values)

    def _numbers(self, row: Row) -> list[float] | None:
        cells, width, columns = row.cells, self._width, self._plan.columns
        if isinstance(cells[0], str) and _SUMMARY.fullmatch(cells[0]):
            self._skip(row, "of totals or averages")
            return None
        if self._ending.is_beyond(row):
            return None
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
            # A title in a sheet has a cell in every column, like a row without values.
            is_title = kind(row.cells[0]) == "text" and all(map(is_blank, row.cells[1:]))
            if None in values or (is_title and not is_date(str(row.cells[0]))):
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
