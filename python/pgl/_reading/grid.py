"""Finding the table among the rows of cells of a text file or a sheet."""

import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import islice

from .._input.dates import is_date
from . import limits
from . import names as naming
from .body import Body
from .cells import Cell, Row, choose_decimal, kind
from .header import find_layout, without_numbers
from .labels import Labels
from .plan import Source, make_plan
from .request import Notes, Request, quoted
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


def read_grid(
    pages: Iterable[list[Row]], request: Request, notes: Notes, text: Text | None = None
) -> Source:
    """Find the table in the first of these lists of rows. They come from `text`, or a sheet."""
    unit = "line" if text else "row"
    head, rows = _take_head(pages, request.header_line or 0)
    layout = find_layout(head, request, unit, notes)
    names, codes = layout.names, request.spellings
    sample = [
        ["" if codes and str(cell).strip().lower() in codes else cell for cell in row.cells]
        for row in head
        if layout.first_line <= row.line <= layout.last_line
        if len(row.cells) >= len(names) and row.n_numbers
    ]
    wanted = [column for column in range(len(names)) if column not in layout.unwanted]
    faults = [_fault([cells[column] for cells in sample]) for column in wanted]

    def peek(place: int) -> list[str]:
        return [own for cells in sample if (own := naming.label(cells[wanted[place]]))]

    texts = {at: peek(at) for at, fault in enumerate(faults) if fault}
    if words := naming.answers_in_words([*texts.values()]):
        for place in (at for at, own in texts.items() if set(own) & set(words)):
            faults[place] = naming.WORDS + quoted(words[:7])
    heading = naming.Heading([names[at] for at in wanted], faults, peek, is_typed=False)
    plan = make_plan(heading._replace(has_classes=layout.has_classes), request, notes)
    plan = replace(plan, columns=[wanted[column] for column in plan.columns])

    decimal = request.decimal
    if decimal is None:
        numeric = [own for place, own in enumerate(plan.columns) if place not in plan.levels]
        cells = (cells[column] for cells in sample for column in numeric)
        decimal, doubt = choose_decimal(islice(cells, 4 * _HEAD_CELLS))
        if doubt and text and text.separator == ";":
            notes.say(f"Took the point in {doubt!r} to mark decimals. If not, give --decimal ,")
    labels = Labels(sample, dict(zip(wanted, faults, strict=True)), plan)
    body = Body(plan, layout, labels, decimal, unit, notes)
    chunks = body.read([row for row in rows if row.line >= layout.first_line], text)
    return Source(plan, chunks, unit, marks=labels.marks, originals=body.originals)


def _take_head(pages: Iterable[list[Row]], header_line: int) -> tuple[list[Row], list[Row]]:
    """Return the rows on which the layout is judged, and all the rows that were taken for that."""
    head: list[Row] = []
    taken: list[Row] = []
    n_rows = n_cells = n_words = 0
    for page in pages:
        # Rows far above the header are of an earlier table.
        taken += (
            rows := [row for row in page if row.line >= header_line - limits.TEXT_ROWS // 100]
        )
        for row in (row for row in rows if not row.is_empty):
            head.append(row)
            if row.line > header_line and not row.is_comment and row.n_numbers:
                n_rows, n_cells = n_rows + 1, n_cells + len(row.cells)
                enough_rows = _WIDE_ROWS if n_cells >= _WIDE_CELLS else _HEAD_ROWS
                if n_cells >= _HEAD_CELLS and n_rows >= enough_rows:
                    return head, taken
            elif (n_words := n_words + 1 + len(row.cells) // 100) > limits.TEXT_ROWS:
                scope = f" within the limit of {limits.TEXT_ROWS:,} rows of text"
                raise ValueError(without_numbers(head, scope))
    return head, taken


def _fault(cells: list[Cell]) -> str | None:
    """Say what a column holds, unless that is mostly numbers: then a word in it is an error."""
    kinds = [kind(cell) for cell in cells]
    if kinds.count("number") >= kinds.count("text"):
        return None
    texts = (cell for cell, own in zip(cells, kinds, strict=True) if own == "text")
    examples = [str(cell).strip()[:100] for cell in islice(texts, _EXAMPLES)]
    n_dates = sum(bool(is_date(own) or _MOMENT.fullmatch(own)) for own in examples)
    return naming.DATES if 2 * n_dates >= len(examples) else naming.TEXT
