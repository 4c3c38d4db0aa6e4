"""Something about the data that puts the graph in doubt."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from .arrays import Nodes

Code: TypeAlias = Literal[
    "collinear-columns",
    "constant-sum",
    "covariance-as-rows",
    "duplicate-columns",
    "even-filter",
    "few-samples",
    "gaps",
    "levels",
    "missing-code",
    "mostly-zero",
    "n-samples",
    "negative-links",
    "outlying-rows",
    "row-groups",
    "serial-dependence",
    "skewed",
    "stuck-values",
    "transposed",
    "uneven-depth",
    "zeroed-rows",
]


@dataclass(frozen=True, kw_only=True)
class Finding:
    """One likely cause of a wrong graph. `str` gives the cause and the remedy.

    Attributes
    ----------
    code : str
        The kind of finding. Codes stay the same in later releases, while the words may change.
    columns : tuple
        The nodes concerned; empty if it is the table as a whole.
    rows : tuple of int
        The positions of the rows concerned, from 0; at most 1000 of them.
    cause, remedy : str
        What was seen, and what to do about it.
    """

    code: Code
    cause: str
    remedy: str
    columns: Nodes = ()
    rows: tuple[int, ...] = ()

    def __str__(self) -> str:
        return f"{self.cause} {self.remedy}"
