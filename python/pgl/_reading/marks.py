"""The labels that may stand for a statistic, as the readers note them on their way."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

_SPELLINGS: dict[Callable[..., Any], str] = {
    np.nansum: "total totals subtotal subtotals sum sums",
    np.nanmean: "mean means average averages avg",
    np.nanmedian: "median",
    partial(np.nanstd, ddof=1): "sd std stdev stddev dev deviation",
    partial(np.nanvar, ddof=1): "variance",
    np.nanmin: "min minimum",
    np.nanmax: "max maximum",
    lambda rows, axis: np.isfinite(rows).sum(axis): "count",
}
STATISTICS = {word: own for own, words in _SPELLINGS.items() for word in words.split()}
_QUALIFIERS = {"grand", "sub", "overall", "standard", "st"}
# These count only beside another row of statistics.
_COMPANY = re.compile(r"n|sem?|var|cv|range|iqr|\d\d%")
_LETTERS = bytes(own | 32 if chr(own).isalpha() and own < 128 else 32 for own in range(256))
_LONGEST_LABEL = 60


class Mark(NamedTuple):
    """A word in a column of labels. It is bare unless it is in a phrase, as in "East Total"."""

    column: int
    word: str
    is_bare: bool

    @property
    def is_sum(self) -> bool:
        return STATISTICS.get(self.word) is np.nansum

    @property
    def needs_company(self) -> bool:
        return self.word not in STATISTICS


# The marks of the rows that a reader has already skipped, and of those that may only be spacers.
SKIPPED, EMPTY = Mark(-1, "", is_bare=True), Mark(-2, "", is_bare=True)


class Marks(defaultdict[Mark, list[int]]):
    """The lines of each mark, in order."""

    def __init__(self) -> None:
        super().__init__(list)

    def see(self, column: int, labels: Iterable[object]) -> None:
        """Mark a column's labels, from line 1."""
        for line, label in enumerate(labels, 1):
            if mark := mark_of(label, column):
                self[mark].append(line)


def mark_of(cell: object, column: int) -> Mark | None:
    """Find the name of a statistic at either end of a label."""
    if not isinstance(cell, str) or len(cell) > _LONGEST_LABEL:
        return None
    if _COMPANY.fullmatch(text := cell.strip().lower()):
        return Mark(column, text, is_bare=True)
    words = [own for own in re.findall(r"\w+", text) if own not in _QUALIFIERS]
    word = next((own for own in words[:1] + words[-1:] if own in STATISTICS), None)
    return Mark(column, word, all(own in STATISTICS for own in words)) if word else None


def may_have_marks(block: str) -> bool:
    """Search a block of text quickly."""
    words = set(block.encode().translate(_LETTERS, b"0123456789").split())
    return any(word.encode() in words for word in STATISTICS)
