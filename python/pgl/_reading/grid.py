"""Finding the table among the rows of cells of a text file or a sheet."""

import re
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from .._input.dates import is_date
from . import limits
from . import names as naming
from .cells import Cell, Row, choose_decimal, kind
from .header import find_layout, without_numbers
from .labels import Labels
from .numbers import NumberReader
from .plan import Source, make_plan
from .request import Notes, Request, quoted
from .text import Text

# The layout is judged on so many cells, and so many rows of numbers; fewer if they are very wide.
_HEAD_CELLS, _HEAD_ROWS = 10_000, 20
_WIDE_CELLS, _WIDE_ROWS = 300_000, 4
_DATE = re.compile(r"\d[-/:]\d|\d\.\d+\.\d|\d[- ][A-Za-z]{3}|[A-Za-z]{3}[- ]\d{2}")
_CODE = re.compile(r"[A-Za-z]\S*")  # Such as NKX2-1 or hsa-miR-21.


def read_grid(
    rows: Iterator[Row], empty: deque[int], request: Request, notes: Notes, text: Text | None = None
) -> Source:
    """Find the table among rows that are not blank. They come from `text`, or from a sheet."""
    unit = "line" if text else "row"
    head = _take_head(rows, request.header_line or 0)
    layout = find_layout(head, request, unit, notes)
    names, width = layout.names, len(layout.names)
    data = [row for row in head if row.line >= layout.first_line]

    codes = {code.strip().lower() for code in request.missing_codes}
    sample = [
        ["" if codes and str(cell).strip().lower() in codes else cell for cell in row.cells]
        for row in data
        if row.line <= layout.last_line and len(row.cells) >= width and row.n_numbers
    ]
    wanted = [column for column in range(width) if column not in layout.unwanted]
    faults = [_fault([cells[column] for cells in sample]) for column in wanted]

    def peek(place: int) -> list[str]:
        return [own for cells in sample if (own := naming.label(cells[wanted[place]]))]

    texts = {at: peek(at) for at, fault in enumerate(faults) if fault}
    if words := naming.answers_in_words([*texts.values()]):
        for place in (at for at, own in texts.items() if set(own) & set(words)):
            faults[place] = naming.WORDS + quoted(words[:7])
    plan = make_plan(naming.Heading([names[at] for at in wanted], faults, peek), request, notes)
    plan = replace(plan, columns=[wanted[column] for column in plan.columns])

    decimal = request.decimal
    if decimal is None:
        numeric = [own for place, own in enumerate(plan.columns) if place not in plan.levels]
        cells = (cells[column] for cells in sample for column in numeric)
        decimal, doubt = choose_decimal(islice(cells, 4 * _HEAD_CELLS))
        if doubt and text and text.separator == ";":
            notes.say(f"Took the point in {doubt!r} to mark decimals. If not, give --decimal ,")
    labels = Labels(sample, dict(zip(wanted, faults, strict=True)), plan)
    reader = NumberReader(plan, layout, labels, empty, decimal, codes, unit, notes)
    chunks = reader.read(data, rows, text)
    return Source(plan, chunks, unit, marks=labels.marks, originals=reader.originals)


def _take_head(rows: Iterator[Row], header_line: int) -> list[Row]:
    head: list[Row] = []
    n_rows = n_cells = n_words = 0
    for row in rows:
        if row.line < header_line - limits.TEXT_ROWS // 100:  # Of an earlier table.
            continue
        head.append(row)
        if row.line > header_line and not row.is_comment and row.n_numbers:
            n_rows += 1
            n_cells += len(row.cells)
            enough_rows = _WIDE_ROWS if n_cells >= _WIDE_CELLS else _HEAD_ROWS
            if n_cells >= _HEAD_CELLS and n_rows >= enough_rows:
                break
        elif (n_words := n_words + 1 + len(row.cells) // 100) > limits.TEXT_ROWS:
            scope = f" within the limit of {limits.TEXT_ROWS:,} rows of text"
            raise ValueError(without_numbers(head, scope))
    return head


def _fault(cells: list[Cell]) -> str | None:
    """Say what a column holds, unless that is mostly numbers: then a word in it is an error."""
    kinds = [kind(cell) for cell in cells]
    if kinds.count("number") >= kinds.count("text"):
        return None
    example = str(cells[kinds.index("text")])
    is_name = _CODE.fullmatch(example) and not is_date(example)
    return naming.DATES if _DATE.search(example[:100]) and not is_name else naming.TEXT
