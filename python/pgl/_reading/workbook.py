"""The rows of a sheet of an Excel or OpenDocument workbook."""

from typing import IO

from .._common.extras import require
from .cells import Cell, Row
from .request import Notes, blaming, quoted


def sheet_rows(file: IO[bytes], wanted: str | None, notes: Notes) -> list[Row]:
    """Read the sheet that is wanted, or else the first visible one with a table of numbers."""
    calamine = require("python_calamine", "Reading Excel")
    with blaming("Excel"):
        book = calamine.CalamineWorkbook.from_filelike(file)
    titles = book.sheet_names
    if not titles:
        raise ValueError("The workbook has no sheets.")
    if wanted is not None and wanted not in titles:
        raise ValueError(f"No sheet is named {wanted!r}. There are {quoted(titles)}.")
    shown = calamine.SheetVisibleEnum.Visible
    hidden = {sheet.name for sheet in book.sheets_metadata if sheet.visible != shown}
    for title in sorted(titles, key=hidden.__contains__) if wanted is None else [wanted]:
        with blaming("Excel"):
            sheet = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
        rows = [Row(at, at + 1, list(map(_cell, cells))) for at, cells in enumerate(sheet, 1)]
        # A cover sheet has at most a row or so with two numbers in it, and a long table has one.
        counts = [sum(isinstance(cell, float) for cell in row.cells) for row in rows[:1000]]
        if sum(own >= 2 for own in counts) >= 2 or sum(counts) >= 50:
            break
    if wanted is None and len(titles) > 1:
        others = quoted(other for other in titles if other != title)
        notes.say(
            f"Read the {'hidden ' * (title in hidden)}sheet {title!r}. "
            f"For another ({others}), give --sheet."
        )
    return rows


def _cell(value: object) -> Cell:
    return float(value) if isinstance(value, int | float) else str(value)
