"""The ways in which people write a number, a name, or the lack of one."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence, Set
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

from .._common.messages import harmless

Cell: TypeAlias = str | float

_MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "-nan", "<na>", "null", "none", "nil", "missing", "\\n"}
    | {".", "..", "...", "-", "--", "–", "—", "?"}
    | {"#n/a", "#na", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!", "#nv"}
)
_COMMENT = re.compile(r"\s*#(?!\d|N/A|NV|DIV/0|VALUE|REF|NUM|NAME|NULL)|[!^][A-Za-z]")
# No number takes more characters.
_LONGEST = 400
_TRUTHS = {"true": 1.0, "false": 0.0}
_NEGATIVE = re.compile(r"^\((.*)\)$|^(.*)-$")  # As accountants write one.
_DECORATION = str.maketrans({"−": "-", "–": "-", "’": "'", "$": "", "€": "", "£": "", "¥": ""})
_NUMBER = (
    r"[+-]?((([1-9]\d?\d?([{thousands}' ]\d\d\d)+|\d+)([{mark}]\d*)?|[{mark}]\d+)([ed][+-]?\d+)?"
    r"|inf(inity)?)"
)
_NUMBERS = {
    ".": re.compile(_NUMBER.format(mark=".", thousands=",")),
    ",": re.compile(_NUMBER.format(mark=",", thousands=".")),
}
# From either convention to what `float` reads. Fortran writes its exponents with a D.
_PLAIN = {".": str.maketrans("d", "e", ",' "), ",": str.maketrans(",d", ".e", ".' ")}


@dataclass
class Row:
    """The cells of one row of text or of a sheet. Lines are counted from 1."""

    line: int
    end: int  # The line after the row: a quoted cell may run over several lines.
    cells: Sequence[Cell]

    def cell(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""

    @cached_property
    def kinds(self) -> list[str]:
        return [kind(cell) for cell in self.cells]

    @property
    def n_numbers(self) -> int:
        return self.kinds.count("number")

    @property
    def is_empty(self) -> bool:
        return all(map(is_blank, self.cells))

    @property
    def is_comment(self) -> bool:
        return is_comment(self.cells[0])


def label(cell: object) -> str:
    """Make a name of a cell, on one line and without control characters."""
    text = f"{cell:.15g}" if isinstance(cell, float) else str(cell)
    return text if text.isalnum() else "" if is_blank(text) else harmless(text)


def is_blank(cell: Cell) -> bool:
    """Tell whether a cell holds nothing, or only the separators of an earlier export."""
    return isinstance(cell, str) and not cell.strip().strip(",;")


def is_comment(cell: Cell) -> bool:
    """Tell whether a line with this opening is a comment, as after "#" or in GEO's files."""
    return isinstance(cell, str) and _COMMENT.match(cell) is not None


def is_missing(text: str) -> bool:
    """Tell whether this is a usual spelling of a missing value."""
    return text.strip().lower() in _MISSING


def parse(cell: Cell, decimal: str, codes: Set[str] = frozenset()) -> float | None:
    """Return the cell's number, NaN if it is missing, or None if it is anything else."""
    if not isinstance(cell, str):
        return cell
    if decimal == "." and "_" not in cell:  # Python reads 1_2 as 12.
        try:
            return float(cell)
        except ValueError:
            pass
    text = cell.strip().lower()
    if text in _MISSING or text in codes or is_blank(text):
        return math.nan
    if len(text) > _LONGEST:
        return None
    text = unicodedata.normalize("NFKC", text).translate(_DECORATION).strip()
    number = _NEGATIVE.sub(r"-\1\2", text.removesuffix("%").rstrip())
    if not _NUMBERS[decimal].fullmatch(number):
        return _TRUTHS.get(text)
    return float(number.translate(_PLAIN[decimal])) / (100 if text.endswith("%") else 1)


def kind(cell: Cell) -> str:
    """Class a cell as "number", "missing" or "text", before the decimal mark is known."""
    if (value := parse(cell, ".")) is None:
        value = parse(cell, ",")
    return "text" if value is None else "missing" if math.isnan(value) else "number"


def choose_decimal(cells: Iterable[Cell]) -> tuple[str, str | None]:
    """Find the decimal mark. Also return a cell that leaves it in doubt, if nothing settles it."""
    only: dict[str, str] = {}
    either: dict[str, str] = {}
    for cell in cells:
        if isinstance(cell, str) and any(mark in cell for mark in ("," if "." in only else ".,")):
            readable = [mark for mark in ".," if parse(cell, mark) is not None]
            if len(readable) == 1:
                only.setdefault(readable[0], cell.strip())
            elif readable and kind(cell) == "number":
                either.setdefault("," if "," in cell else ".", cell.strip())
    if len(only) == 2:
        raise ValueError(
            f"The numbers mix decimal points ({only['.']!r}) and decimal commas ({only[',']!r}). "
            "Write them all one way, or leave out the odd column with --drop."
        )
    if only:
        return next(iter(only)), None
    if "," in either:
        raise ValueError(
            f"In {either[',']!r} the comma may mark decimals or thousands. "
            "Give the decimal mark: --decimal , or --decimal ."
        )
    return ".", either.get(".")
