"""What the stages of reading a file hand to each other, and what they tell the user."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

from .._common.messages import name_some


@dataclass(frozen=True, kw_only=True)
class Request:
    """The user's options for reading; `read_table` describes them.

    The last two, and "keep" for `missing`, are the commands' own. With "keep", every row and the
    cells of the other columns are kept. With `in_order`, a skipped row stays as one without values.
    `nodes` are those of a fitted model, which are read even if they are empty or constant.
    """

    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header_line: int | None = None
    field: str | None = None
    stack: bool = False
    sheet: str | None = None
    member: str | None = None
    array: str | None = None
    transpose: bool | None = None
    index_column: str | None = None
    name_column: str | None = None
    value_column: str | None = None
    columns: Sequence[str] = ()
    drop: Sequence[str] = ()
    confounds: Sequence[str] = ()
    categorical: Sequence[str] = ()
    missing_codes: Sequence[str] = ()
    missing: str | None = None
    log_returns: bool = False
    in_order: bool = False
    nodes: Sequence[str] = ()

    def __post_init__(self) -> None:
        line, separator = self.header_line, self.separator
        if not (line is None or (isinstance(line, Integral) and line >= 0)):
            raise ValueError(f"--header-line must be a line number, or 0 for none, not {line!r}.")
        if separator is not None and (len(str(separator)) != 1 or separator in ('"', "\r", "\n")):
            raise ValueError(f"--separator must be one character, not {separator!r}.")
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"--decimal must be '.' or ',', not {self.decimal!r}.")
        try:
            "a".encode(self.encoding or "ascii")
        except LookupError:
            raise ValueError(
                f"--encoding {self.encoding!r} is not a known text encoding."
            ) from None


@dataclass
class Notes:
    """Everything that was guessed, skipped or left out.

    `others` has the names and cells of the columns that are no nodes, if they are to be kept.
    `joins_rows` tells that rows were skipped between the samples.
    """

    remarks: list[str] = field(default_factory=list)
    left_out: dict[str, list[str]] = field(default_factory=dict)
    others: list[tuple[str, list[Any]]] = field(default_factory=list)
    joins_rows: bool = False

    def say(self, remark: str) -> None:
        self.remarks.append(remark)

    def leave_out(self, name: str, reason: str) -> None:
        self.left_out.setdefault(reason, []).append(name)

    def lines(self) -> list[str]:
        return self.remarks + [
            f"Left out {quoted(names)}: {reason}." for reason, names in self.left_out.items()
        ]


def quoted(names: Iterable[str]) -> str:
    """List names for a message; only the first, if they are many or long."""
    return name_some([repr(name[:80]) for name in names], most=30)


def count(number: int, noun: str) -> str:
    """Put a number before a noun, as in "1 row" and "2,000 rows"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


@contextmanager
def blaming(format_name: str) -> Iterator[None]:
    """Turn whatever a library raises at a damaged file into one plain message."""
    try:
        yield
    except (MemoryError, ImportError):
        raise
    except Exception as error:
        remedy = "It may be damaged, cut short or locked: save or download it again."
        if re.search("convert string|character set|codec", str(error)):
            remedy = "Its text is in another encoding: give --encoding, such as utf-8 or latin-1."
        raise ValueError(f"Cannot read this {format_name} file ({error}). {remedy}") from error
