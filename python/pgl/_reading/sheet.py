"""The one kind of table that every format becomes."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .limits import check_width, rows_per_chunk

# What a column may hold instead of a variable.
TEXT, DATES, INDEX, WORDS = "text", "dates or times", "an index", "words, such as "
COUNTED_DATES = "dates, as numbers"


class Block(NamedTuple):
    """Some rows: their line numbers, a matrix of numbers, and the columns of labels."""

    lines: Any
    numbers: Any
    labels: list[Any]


@dataclass
class Sheet:
    """Named columns, which can be read once.

    `read` gives some columns as numbers and others as labels. `cells` gives some columns on some
    lines, as the file has them.
    """

    names: list[str]
    faults: list[str | None]  # What each column holds instead of numbers.
    read: Callable[[list[int], list[int]], Iterator[Block]]
    cells: Callable[[list[int], list[int]], list[list[Any]]]
    peek: Callable[[int], list[str]] = lambda _: []  # Gives a column's first entries.
    unit: str = "row"  # What the line numbers count.
    # The lines whose labels may stand for a statistic, once they have been read.
    marks: dict[Any, list[int]] = field(default_factory=lambda: defaultdict(list))
    samples: Sequence[str] = ()  # The rows' own names, after reshaping...
    index: str = "sample"  # ...and what those are.
    ordered: set[int] = field(default_factory=set)  # Numbers as nodes, and labels as confounds.
    is_typed: bool = True  # Whether the file has gaps of its own, so that "None" is a word.
    is_oriented: bool = False  # Whether --transpose has been dealt with.
    has_classes: bool = False  # Whether a row under the header gives each column a class.


def of_matrix(
    rows: Callable[[slice], Any],
    n_rows: int,
    names: list[str],
    words: Sequence[Any] = (),
    least_rows: int = 1,
) -> Sheet:
    """Make a sheet of the numbers that `rows` gives a few at a time.

    The first columns may be places in a list of `words`, with -1 for a missing value.
    """
    check_width(len(names))
    step = max(least_rows, rows_per_chunk(len(names) or 1))
    levels = {at: [*own, None] for at, own in enumerate(words) if own is not None}

    def decoded(values: Any, column: int) -> list[Any]:
        return [levels[column][int(at)] for at in values] if column in levels else values.tolist()

    def read(numeric: list[int], labelled: list[int]) -> Iterator[Block]:
        columns = np.array(numeric, dtype=np.intp)
        for top in range(0, n_rows, step):
            block = rows(slice(top, min(top + step, n_rows))).astype(np.float64, copy=False)
            labels = [decoded(block[:, at], at) for at in labelled]
            yield Block(top + 1 + np.arange(len(block)), block[:, columns], labels)

    def cells(columns: list[int], lines: list[int]) -> list[list[Any]]:
        values = np.vstack([block.numbers for block in read(columns, [])])[np.array(lines) - 1]
        return [*map(decoded, values.T, columns)]

    return Sheet(names, [TEXT if at in levels else None for at in range(len(names))], read, cells)
