"""From lines of delimited text to cells. PyArrow does all the parsing."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._common.arrays import Array
from .._common.extras import require
from .._common.memory import is_capped, out_of_memory
from .._input.kinds import read_column
from .plan import Plan

# The ASCII separators of records and of units, which no table's text needs.
_END, _UNUSED = "\x1e", "\x1f"
_THREAD_BYTES, _COLUMN_BYTES = 2**19, 2**10
_SPARE_BYTES, _BYTES_PER_CHARACTER = 2**24, 16
_GAPS = ["", "NA", "N/A", "NaN", "nan", "null", "NULL", "None", ".", "#N/A"]


def split_rows(text: str, separator: str) -> Iterator[list[str]]:
    """Yield the cells of each row, except for a last row in which a quote is still open.

    PyArrow wants rows of one width, and titles and footers have any width. So it is given each cell
    on a line of its own, with a mark after each row. Quoted cells are put right afterwards.
    """
    for control in "\0", _END, _UNUSED:
        text = text if control == separator else text.replace(control, "\ufffd")
    stacked = text.replace("\n", f"\n{_END}\n").replace(separator, "\n")
    table = _parse(stacked, _UNUSED, 1, {0: "string"}, piece=4 * len(stacked))
    cells, start = table.column(0).to_pylist(), 0
    if '"' in text:
        cells = [_restored(cell, separator) if "\n" in cell else cell for cell in cells]
    for _ in range(cells.count(_END)):
        stop = cells.index(_END, start)
        yield cells[start:stop]
        start = stop + 1


def _restored(cell: str, separator: str) -> str:
    return "\n".join(line.replace("\n", separator) for line in cell.split(f"\n{_END}\n"))


def plain_numbers(text: str, separator: str, decimal: str, width: int, plan: Plan) -> Array | None:
    """Convert the planned columns at once. Return None unless every line is plainly a sample."""
    types = {
        at: "string" if place in plan.levels else "f8" for place, at in enumerate(plan.columns)
    }
    piece, gaps = max(_THREAD_BYTES, _COLUMN_BYTES * width), _GAPS[separator == " " :]
    try:
        table = _parse(
            text, separator, width, types, piece, null_values=gaps, decimal_point=decimal
        )
    except ValueError:
        return None
    numeric = [place for place in range(len(types)) if place not in plan.levels]
    # Unlike to_numpy, this does not import pandas.
    parts = table.select(numeric).to_batches()
    numbers = np.vstack([own.to_tensor(null_to_nan=True).to_numpy() for own in parts])
    # A title or a blank line looks like a row of gaps, and a quoted cell may span lines.
    has_gaps_only = np.isnan(numbers[np.isnan(numbers[:, 0])]).all(axis=1).any()
    if has_gaps_only or len(table) != text.count("\n") or ('"' in text and text.count('"') % 2):
        return None
    if not plan.levels:
        return numbers
    chunk = np.empty((len(table), len(types)))
    chunk[:, numeric] = numbers
    for place in plan.levels:
        chunk[:, place] = plan.numbers(place, read_column(table.column(place)))
    return chunk


def _parse(
    text: str, separator: str, width: int, types: dict[int, str], piece: int, **spellings: Any
) -> Any:
    """Read the columns that have `types`. Threads take a `piece` each, but abort under `ulimit`."""
    arrow, csv = (require(name, "Reading text") for name in ("pyarrow", "pyarrow.csv"))
    names, in_threads = [*map(str, range(width))], len(text) > piece and not is_capped()
    try:  # PyArrow ends the process where it runs out of memory, so the room is tried first.
        np.empty((_SPARE_BYTES + _BYTES_PER_CHARACTER * len(text)) * is_capped(), np.uint8)
    except MemoryError:
        raise MemoryError(out_of_memory("Reading the file")) from None
    wanted = {names[at]: arrow.type_for_alias(own) for at, own in types.items()}
    return csv.read_csv(
        arrow.py_buffer(text.encode(errors="replace")),
        csv.ReadOptions(use_threads=in_threads, block_size=piece, column_names=names),
        csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
        csv.ConvertOptions(column_types=wanted, include_columns=[*wanted], **spellings),
        memory_pool=arrow.system_memory_pool(),
    )
