"""Making a sheet of the rows of cells of a text file or a workbook."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice, zip_longest
from typing import IO

from .._common.extras import require
from .._input.dates import is_date
from . import limits
from .body import Body
from .cells import Cell, Row, kind, label
from .header import find_layout
from .request import Notes, Request, blaming, quoted
from .sheet import DATES, TEXT, WORDS, Sheet
from .text import Text

# The layout is judged on so many cells, and so many rows of numbers; fewer if they are very wide.
_HEAD_CELLS, _HEAD_ROWS = 10_000, 20
_WIDE_CELLS, _WIDE_ROWS = 300_000, 4
# Times, and dates too loose for `is_date`: numbers without words, or a year with another number.
_MOMENT = re.compile(
    r"\d+[-/:]\d[-\d\s/:.,+TZAPMapm]*|\d+\.\d+\.\d+|\d\d?[- ][A-Z][a-z]{2}"
    r"|(?=.*\d\D+\d).*\b(19|20)\d\d\b.*"
)
_EXAMPLES = 9


def read_text(file: IO[bytes], request: Request, notes: Notes) -> Sheet:
    """Read a few lines at a time."""
    return _sheet(Text(file, request, notes), "line", request, notes)


def read_workbook(file: IO[bytes], request: Request, notes: Notes) -> Sheet:
    """Read the sheet that is wanted, or else the first visible one with a table of numbers."""
    calamine, wanted = require("python_calamine", "Reading Excel"), request.sheet
    with blaming("Excel"):
        book = calamine.CalamineWorkbook.from_filelike(file)
    if not (titles := book.sheet_names):
        raise ValueError("The workbook has no sheets.")
    if wanted is not None and wanted not in titles:
        raise ValueError(f"No sheet is named {wanted!r}. There are {quoted(titles)}.")
    shown = calamine.SheetVisibleEnum.Visible
    hidden = {sheet.name for sheet in book.sheets_metadata if sheet.visible != shown}
    for title in sorted(titles, key=hidden.__contains__) if wanted is None else [wanted]:
        with blaming("Excel"):
            sheet = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
        cells = (
            [float(at) if isinstance(at, int | float) else str(at) for at in own] for own in sheet
        )
        rows = [Row(line, line + 1, own) for line, own in enumerate(cells, 1)]
        # A cover sheet has at most a row or so with two numbers in it, and a long table has one.
        counts = [sum(isinstance(cell, float) for cell in row.cells) for row in rows[:1000]]
        if sum(own >= 2 for own in counts) >= 2 or sum(counts) >= 50:
            break
    if wanted is None and len(titles) > 1:
        others = quoted(other for other in titles if other != title)
        which = f"{'hidden ' * (title in hidden)}sheet {title!r}"
        notes.say(f"Read the {which}. For another ({others}), give --sheet.")
    return _sheet(rows, "row", request, notes)


def _sheet(rows: Text | list[Row], unit: str, request: Request, notes: Notes) -> Sheet:
    head = _take_head(rows, request.header_line or 0)
    layout = find_layout(head, request, unit, notes)
    faults = [_fault(layout.entries(at)) for at in layout.columns]

    def peek(place: int) -> list[str]:
        return [*filter(None, map(label, layout.entries(layout.columns[place])))]

    texts = {at: peek(at) for at, fault in enumerate(faults) if fault}
    if words := _answers_in_words([*texts.values()], least=3):
        for place in (at for at, own in texts.items() if set(own) & set(words)):
            faults[place] = WORDS + quoted(words[:7])

    def cells(places: list[int], lines: list[int]) -> list[list[Cell]]:
        wanted, columns = set(lines), [layout.columns[at] for at in places]
        found = islice((row for row in rows if row.line in wanted), len(lines))
        return [*map(list, zip(*([*map(row.cell, columns)] for row in found), strict=True))]

    body = Body(layout, dict(zip(layout.columns, faults, strict=True)), request, notes)
    names = [layout.names[at] for at in layout.columns]
    sheet = Sheet(names, faults, partial(body.read, rows), cells, peek, unit, body.marks)
    return replace(sheet, is_typed=False, has_classes=layout.has_classes)


def _take_head(rows: Iterable[Row], header_line: int) -> list[Row]:
    """Return the rows on which the layout is judged. Some of them have numbers."""
    head: list[Row] = []
    n_rows = n_cells = n_words = 0
    # Rows far above the header are of an earlier table.
    top = header_line - limits.TEXT_ROWS // 100
    for row in (row for row in rows if row.line >= top and not row.is_empty):
        head.append(row)
        if row.line > header_line and not row.is_comment and row.n_numbers:
            n_rows, n_cells = n_rows + 1, n_cells + len(row.cells)
            enough_rows = _WIDE_ROWS if n_cells >= _WIDE_CELLS else _HEAD_ROWS
            if n_cells >= _HEAD_CELLS and n_rows >= enough_rows:
                break
        elif (n_words := n_words + 1 + len(row.cells) // 100) > limits.TEXT_ROWS:
            raise _no_numbers(head, f" within the limit of {limits.TEXT_ROWS:,} rows of text")
    if not n_rows:
        raise _no_numbers(head) if head else ValueError("The table is empty.")
    return head


def _no_numbers(rows: list[Row], scope: str = "") -> ValueError:
    columns = [*zip_longest(*(row.cells[:200] for row in rows[-200:]), fillvalue="")]
    if len(columns) > 1 and (words := _answers_in_words(columns, least=1)):
        found = f"the cells hold {WORDS}{quoted(words[:7])}"
        return ValueError(f"Found no rows of numbers{scope}: {found}. Recode the words as numbers.")
    return ValueError(
        f"Found no rows of numbers{scope}. Samples go in rows and nodes in columns, separated by "
        "commas, semicolons, tabs or spaces; for another separator, give --separator."
    )


def _answers_in_words(columns: Sequence[Sequence[Cell]], least: int) -> list[str]:
    """List the words of a scale: those that recur in each of `least` columns or more."""
    counts = (Counter(map(label, cells[:200])) for cells in columns[:200])
    shared = Counter(word for own in counts for word, times in own.items() if times > 1)
    words = (word for word, n_columns in shared.most_common() if n_columns >= least)
    return [word for word in words if kind(word) == "text" and not is_date(word)]


def _fault(cells: list[Cell]) -> str | None:
    """Say what a column holds, unless that is mostly numbers: then a word in it is an error."""
    kinds = [kind(cell) for cell in cells]
    if kinds.count("number") >= kinds.count("text"):
        return None
    texts = (cell for cell, own in zip(cells, kinds, strict=True) if own == "text")
    examples = [str(cell).strip()[:100] for cell in islice(texts, _EXAMPLES)]
    n_dates = sum(bool(is_date(own) or _MOMENT.fullmatch(own)) for own in examples)
    return DATES if 2 * n_dates >= len(examples) else TEXT
