"""The most that a file may hold. Each is far above real tables, and docs/files.md states it."""

from collections.abc import Sequence
from typing import Any

from .._common.memory import require_doubles
from .request import blaming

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


def check_width(n_columns: int, subject: str = "The table") -> None:
    """Refuse too many columns."""
    if n_columns > COLUMNS:
        raise ValueError(
            f"{subject} has {n_columns:,} columns, and the limit is {COLUMNS:,}. "
            "Check that the lines of the file are not run together."
        )


def check_line(line: str, number: int) -> None:
    """Refuse a line that is too long to be split."""
    if len(line) > LINE_CHARACTERS:
        raise ValueError(
            f"Line {number} is longer than the limit of {LINE_CHARACTERS:,} characters. "
            "Check that this is a table, and that it has its line ends."
        )
    check_width(max(map(line.count, "\t;|,")), f"Line {number}")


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


def check_sparse(matrix: Any) -> None:
    """Refuse a sparse matrix that is too large, or whose indices point outside it."""
    require_room(matrix.shape, matrix.nnz)
    if hasattr(matrix, "check_format"):
        with blaming("sparse matrix"):
            matrix.check_format()
