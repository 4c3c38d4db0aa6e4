"""The ways in which people write a number, or the lack of one."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence, Set
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

Cell: TypeAlias = str | float

_MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "-nan", "<na>", "null", "none", "nil", "missing", "\\n"}
    | {".", "..", "...", "-", "--", "–", "—", "?"}
    | {"#n/a", "#na", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!", "#nv"}
)
_COMMENT = re.compile(r"\s*#(?!\d|N/A|NV|DIV/0|VALUE|REF|NUM|NAME|NULL)|[!^][A-Za-z]")
# No number takes more characters.
_LONGEST = 400
_WORDS = {"true": 1.0, "false": 0.0, "inf": math.inf, "infinity": math.inf}
_DECORATION = str.maketrans({"−": "-", "–": "-", "’": "'", "$": "", "€": "", "£": "", "¥": ""})


def _digits(mark: str, thousands: str) -> re.Pattern[str]:
    whole = rf"[1-9]\d{{0,2}}(?:[{thousands}' ]\d{{3}})+|\d+"
    return re.compile(rf"(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[ed][+-]?\d+)?")


_DIGITS = {".": _digits(".", ","), ",": _digits(",", ".")}
# From either convention to what `float` reads. Fortran writes its exponents with a D.
_PLAIN = {".": str.maketrans("d", "e", ",' "), ",": str.maketrans(",d", ".e", ".' ")}


@dataclass
class Row:
    """The cells of one row of text or of a sheet. Lines are counted from 1."""

    line: int
    end: int  # The line after the row: a quoted cell may run over several lines.
    cells: Sequence[Cell]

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
    divisor = 1
    if text.endswith("%"):
        text, divisor = text[:-1].rstrip(), 100
    if text.startswith("(") and text.endswith(")"):  # As accountants write a negative number.
        text = f"-{text[1:-1]}"
    elif text.endswith("-"):
        text = f"-{text[:-1]}"
    if text.startswith(("+", "-")):
        text, divisor = text[1:], -divisor if text[0] == "-" else divisor
    if _DIGITS[decimal].fullmatch(text):
        return float(text.translate(_PLAIN[decimal])) / divisor
    return _WORDS[text] / divisor if text in _WORDS else None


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
