"""The most that a file may hold. Each is far above real tables, and docs/files.md states it."""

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


def check_width(n_columns: int, subject: str = "The table") -> None:
    """Refuse too many columns."""
    if n_columns > COLUMNS:
        raise ValueError(
            f"{subject} has {n_columns:,} columns, and the limit is {COLUMNS:,}. "
            "Check that the lines of the file are not run together."
        )
