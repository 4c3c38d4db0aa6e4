"""What the stages of reading a file hand to each other, and what they tell the user."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from .._common.arrays import Array

# Values in one chunk. As Python strings they take about 60 bytes each.
CHUNK_VALUES = 2**16

Cell: TypeAlias = str | float


class Row(NamedTuple):
    """The cells of one line of text, or of one row of a sheet, counted from 1."""

    line: int
    cells: Sequence[Cell]


@dataclass(frozen=True, kw_only=True)
class Request:
    """The user's options for reading; see `arguments`."""

    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header_line: int | None = None
    sheet: str | None = None
    columns: Sequence[str] = ()
    drop: Sequence[str] = ()
    missing_codes: Sequence[str] = ()
    missing: str | None = None
    log_returns: bool = False


@dataclass
class Notes:
    """Everything that was guessed, skipped or left out."""

    remarks: list[str] = field(default_factory=list)
    left_out: dict[str, list[str]] = field(default_factory=dict)

    def say(self, remark: str) -> None:
        self.remarks.append(remark)

    def leave_out(self, name: str, reason: str) -> None:
        self.left_out.setdefault(reason, []).append(name)

    def lines(self) -> list[str]:
        return self.remarks + [
            f"Left out {', '.join(map(repr, names))}: {reason}."
            for reason, names in self.left_out.items()
        ]


class Source(NamedTuple):
    """Columns that may hold numbers. Each chunk has its rows' line numbers as its first column."""

    names: list[str]
    chunks: Iterator[Array]
    unit: str = "row"  # What the line numbers count.


def count(number: int, noun: str) -> str:
    """Put a number before a noun, as in "1 row" and "2,000 rows"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
