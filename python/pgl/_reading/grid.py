"""From rows of cells, of a text file or a sheet, to chunks of numbers."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from operator import itemgetter

import numpy as np

from .._common.arrays import Array
from . import names as naming
from .cells import choose_decimal, is_blank, is_comment, kind, parse
from .header import find_layout
from .request import CHUNK_VALUES, Cell, Notes, Request, Row, Source, count
from .text import Text

# The layout is judged on this many cells, but on no fewer rows than this.
_HEAD_CELLS = 10_000
_HEAD_ROWS = 20
_DATE = re.compile(r"\d[-/:]\d|\d\.\d+\.\d|\d[- ][A-Za-z]{3}|[A-Za-z]{3}[- ]\d{2}")
_SUMMARY = re.compile(r"[\s\"]*(grand |sub-?)?(totals?|sum|mean|average):?\s*", re.IGNORECASE)
# Lets `float` read a decimal comma, and makes it refuse a point, which then marks thousands.
_FROM_COMMA = str.maketrans(",.", ".!")


def read_grid(
    rows: Iterator[Row], request: Request, notes: Notes, text: Text | None = None
) -> Source:
    """Find the table among rows that are not blank. They come from `text`, or from a sheet."""
    unit = "line" if text else "row"
    head = _take_head(rows, request.header_line or 0)
    layout = find_layout(head, request.header_line, unit, notes)
    names = naming.complete(layout.labels) if layout.labels else naming.numbered(layout.width)
    data = [row for row in head if row.line >= layout.first_line]

    codes = {code.strip().lower() for code in request.missing_codes}
    sample = [
        [("" if str(cell).strip().lower() in codes else cell) for cell in row.cells]
        for row in data
        if len(row.cells) >= layout.width and any(kind(cell) == "number" for cell in row.cells)
    ]
    faults = [_fault([cells[column] for cells in sample]) for column in range(layout.width)]
    kept = naming.choose(names, faults, request, notes)

    decimal = request.decimal
    if decimal is None:
        decimal, doubt = choose_decimal(cells[column] for cells in sample for column in kept)
        if doubt and text and text.separator == ";":
            notes.say(f"Took the point in {doubt!r} to mark decimals. If not, give --decimal ,")
    reader = _Reader(names, kept, decimal, codes, unit, notes)
    return Source([names[column] for column in kept], reader.read(data, rows, text), unit)


def _take_head(rows: Iterator[Row], header_line: int) -> list[Row]:
    head, n_rows, n_cells = [], 0, 0
    for row in rows:
        head.append(row)
        if row.line > header_line and not is_comment(row.cells[0]):
            n_rows += 1
            n_cells += len(row.cells)
            if n_cells >= _HEAD_CELLS and n_rows >= _HEAD_ROWS:
                break
    return head


def _fault(cells: list[Cell]) -> str | None:
    """Say what a column holds, unless that is mostly numbers: then a word in it is an error."""
    kinds = [kind(cell) for cell in cells]
    if kinds.count("number") >= kinds.count("text"):
        return None
    example = str(cells[kinds.index("text")])
    return "dates or times" if _DATE.search(example) else "text"


class _Reader:
    """Turns rows into numbers, and skips those that are no samples."""

    def __init__(
        self,
        names: list[str],
        kept: list[int],
        decimal: str,
        codes: set[str],
        unit: str,
        notes: Notes,
    ) -> None:
        self._names, self._kept, self._pick = names, kept, itemgetter(*kept)
        self._decimal, self._codes, self._unit, self._notes = decimal, codes, unit, notes
        self._skipped: dict[str, tuple[int, int]] = {}
        self._has_numbers = np.zeros(len(kept), dtype=bool)
        self._first_word: dict[int, tuple[int, Cell]] = {}

    def read(self, head: list[Row], rest: Iterator[Row], text: Text | None) -> Iterator[Array]:
        yield from self._chunks(head if text else chain(head, rest))
        if text:
            for first, lines, rows in text.blocks(max(1, CHUNK_VALUES // len(self._names))):
                block = self._plain_block(lines, text.separator)
                if block is None:
                    yield from self._chunks(rows)
                else:
                    yield self._checked(np.column_stack([first + np.arange(len(block)), block]))
        for reason, (first, number) in self._skipped.items():
            where = f"{self._unit} {first}{' is the first' if number > 1 else ''}"
            self._notes.say(f"Skipped {count(number, self._unit)} {reason} ({where}).")

    def _plain_block(self, lines: list[str], separator: str) -> Array | None:
        """Read lines that hold nothing unusual with NumPy, which is several times faster."""
        delimiter = None if separator == " " else separator
        widths = {line.count(separator) + 1 if delimiter else len(line.split()) for line in lines}
        if widths != {len(self._names)} or any(map(_SUMMARY.match, lines)):
            return None
        if self._decimal == ",":
            if separator == ",":
                return None
            lines = [line.translate(_FROM_COMMA) for line in lines]
        try:
            block = np.loadtxt(
                lines,
                delimiter=delimiter,
                usecols=self._kept,
                comments=None,
                quotechar='"',
                ndmin=2,
            )
        except ValueError:
            return None
        return block if len(block) == len(lines) else None

    def _chunks(self, rows: Iterable[Row]) -> Iterator[Array]:
        values: list[float] = []
        for row in rows:
            if (numbers := self._numbers(row)) is not None:
                values.append(row.line)
                values += numbers
                if len(values) >= CHUNK_VALUES:
                    yield self._checked(values)
                    values = []
        yield self._checked(values)

    def _numbers(self, row: Row) -> list[float] | None:
        cells, width = row.cells, len(self._names)
        if isinstance(cells[0], str) and _SUMMARY.fullmatch(cells[0]):
            self._skip(row, "of totals or averages")
            return None
        if len(cells) < width or not all(map(is_blank, cells[width:])):
            kinds = [kind(cell) for cell in cells]
            is_remark = kinds[0] == "text" and (self._kept[0] == 0 or ": " in str(cells[0]))
            if is_remark or is_comment(cells[0]) or 2 * kinds.count("number") < len(cells):
                self._skip(row, "of text")
                return None
            if len(cells) > width or len(cells) <= self._kept[-1]:
                raise ValueError(
                    f"{self._unit.title()} {row.line} has {count(len(cells), 'cell')}, but the "
                    f"table has {width} columns. Mend or remove it."
                )
        picked = self._pick(cells)
        try:
            if self._decimal == ",":
                return [float(cell.translate(_FROM_COMMA)) for cell in picked]
            return list(map(float, picked))
        except (ValueError, AttributeError):
            return self._unusual_numbers(row, picked)

    def _unusual_numbers(self, row: Row, picked: Sequence[Cell]) -> list[float] | None:
        values = [self._parse(cell) for cell in picked]
        if None in values and not any(kind(cell) == "number" for cell in picked):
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

    def _checked(self, values: list[float] | Array) -> Array:
        chunk = np.asarray(values, dtype=np.float64).reshape(-1, 1 + len(self._kept))
        # A column of rare remarks looks empty in the head. It is left out later.
        self._has_numbers |= ~np.isnan(chunk[:, 1:]).all(axis=0)
        for column, (line, cell) in self._first_word.items():
            if self._has_numbers[column]:
                remedy = "Correct it, name it with --missing-code, or --drop the column."
                if kind(cell) == "number":
                    remedy = f"The decimal mark was taken to be {self._decimal!r}: see --decimal."
                raise ValueError(
                    f"{self._unit.title()} {line}, column {self._names[self._kept[column]]!r}: "
                    f"{str(cell)[:40]!r} is not a number. {remedy}"
                )
        return chunk
