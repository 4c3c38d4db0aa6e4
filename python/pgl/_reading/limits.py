"""The most that a file may hold, as docs/files.md states it, and how much is handled at once."""

from collections.abc import Sequence

from .._common.memory import require_doubles

LINE_CHARACTERS = 2**26
COLUMNS = 2_000_000
# Blank lines and comments, beyond one for each other line. A whole Excel sheet has 2²⁰ rows.
BLANK_LINES = 1_200_000
# Rows without numbers: above the table, and within it beyond one for each row of data.
TEXT_ROWS = 100_000
# Characters up to the first rows of data.
HEAD_CHARACTERS = 2**29
# Compression within compression, as in a ZIP of gzipped files.
LAYERS = 3
# A sparse file of a few bytes can claim any shape.
EMPTY_ROWS = 1_000_000
# Values in one chunk. As Python strings they take about 60 bytes each.
CHUNK_VALUES = 2**16
# Each chunk has a cost for every column too, so a wide table is read so many rows at a time.
_LEAST_ROWS, _MOST_VALUES = 16, 2**22


def rows_per_chunk(width: int) -> int:
    """Return how many rows of this width to handle at once."""
    return max(1, CHUNK_VALUES // width, min(_LEAST_ROWS, _MOST_VALUES // width))


def check_width(n_columns: int, subject: str = "The table") -> None:
    """Refuse too many columns."""
    if n_columns > COLUMNS:
        raise ValueError(
            f"{subject} has {n_columns:,} columns, and the limit is {COLUMNS:,}. "
            "Check that the lines of the file are not run together."
        )


def require_room(shape: Sequence[int], n_entries: int) -> None:
    """Refuse a matrix that is too large with its zeros filled in."""
    check_width(min(shape))
    if max(shape) > n_entries + EMPTY_ROWS:
        raise ValueError(
            f"The matrix is {shape[0]:,} x {shape[1]:,}, but has only {n_entries:,} entries. "
            f"The limit is {EMPTY_ROWS:,} empty rows or columns."
        )
    require_doubles(
        shape[0] * shape[1],
        f"With its zeros, the {shape[0]:,} x {shape[1]:,} matrix needs",
        "Load it in Python and pass it to pgl.fit, which keeps it sparse.",
    )
