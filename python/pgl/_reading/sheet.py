"""The one kind of table that every format becomes, and the spool that holds its numbers.

The spool is on disk, so that a file of any length is parsed once, in flat memory.
"""

import math
import tempfile
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._common.arrays import Array
from .._common.memory import require_doubles
from .._input.kinds import read_column
from .cells import label, parse
from .limits import check_width, rows_per_chunk

# What a column may hold instead of a variable.
TEXT, DATES, INDEX, WORDS = "text", "dates or times", "an index", "words, such as "
COUNTED_DATES = "dates, as numbers"
# Up to this many bytes never touch the disk.
_IN_MEMORY = 2**23
# NumPy sums down so few columns far faster if each is contiguous.
_NARROW = 32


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


class Spool:
    """A float64 matrix of some columns of numbers, some of labels, and last the line numbers.

    A label is held as its place among its column's `levels`. `tick` is called after each block that
    is read. A memory map would be simpler, but keeps every page resident.
    """

    def __init__(self, missing_codes: Sequence[str]) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115
        self.close = self._file.close
        self.tick: Callable[[], object] = lambda: None
        readings = (parse(code, "," if "," in code else ".") for code in missing_codes)
        self._codes = np.array([code for code in readings if code is not None])

    def load(
        self,
        sheet: Sheet,
        numeric: list[int],
        labelled: list[int],
        is_gap: Callable[[str], bool] = lambda _: False,
    ) -> None:
        """Read these columns in place of any others. `is_gap` knows the labels that are missing."""
        self.names = [sheet.names[at] for at in numeric + labelled]
        self.levels: list[dict[str, int]] = [{} for _ in labelled]
        self.unit, self.marks, self._samples = sheet.unit, sheet.marks, sheet.samples
        self.n_numeric, self.width, self.n_rows = len(numeric), len(self.names) + 1, 0

        def coded(cells: Any, levels: dict[str, int]) -> Array:
            _, places, found = read_column(cells).coded()
            texts = (unicodedata.normalize("NFC", label(own)) for own in found or ())
            codes = [
                levels.setdefault(own, len(levels)) if own and not is_gap(own) else math.nan
                for own in texts
            ]
            return np.append(codes, math.nan).take(places)

        for lines, numbers, labels in sheet.read(numeric, labelled):
            if len(self._codes):
                codes = [self._codes, self._codes.astype(np.float32)]  # As binary files hold them.
                numbers = np.where(np.isin(numbers, codes), np.nan, numbers)
            chunk = np.column_stack([numbers, *map(coded, labels, self.levels), lines])
            self.n_rows = self._write(self.n_rows, chunk)
            self.tick()
        self.require_two_rows()

    def require_two_rows(self) -> None:
        if self.n_rows < 2:
            raise ValueError(f"A fit needs at least 2 rows of data, but found {self.n_rows}.")

    def place(self, line: float) -> str:
        """Name a row for a message."""
        own = repr(self._samples[int(line) - 1]) if self._samples else f"{line:.0f}"
        return f"{self.unit.title()} {own}"

    def rows(self, span: slice) -> Array:
        first, last, _ = span.indices(self.n_rows)
        self._file.seek(8 * self.width * first)
        data = self._file.read(8 * self.width * max(0, last - first))
        return np.frombuffer(data).reshape(-1, self.width)

    def chunks(self) -> Iterator[Array]:
        step = rows_per_chunk(self.width)
        chunks = (self.rows(slice(top, top + step)) for top in range(0, self.n_rows, step))
        return map(np.asfortranarray, chunks) if self.width < _NARROW else chunks

    def columns(self, places: slice) -> Array:
        return np.vstack([chunk[:, places].copy() for chunk in self.chunks()]).T

    def decoded(self, first: int) -> dict[str, Any]:
        """Give the numbers or labels of the columns from this one on, by their names."""
        columns = [*self.columns(slice(first, -1))]
        for place, levels in enumerate(self.levels, self.n_numeric - first):
            codes = np.nan_to_num(columns[place], nan=-1).astype(np.intp)
            columns[place] = np.array([*levels, None], dtype=object)[codes]
        return dict(zip(self.names[first:], columns, strict=True))

    def rewrite(self, chunks: Iterable[Array]) -> None:
        """Replace the rows by these, which may be drawn from `chunks()` meanwhile."""
        end = 0
        for chunk in chunks:
            end = self._write(end, chunk)
        self.n_rows = end

    def skip(self, lines: Sequence[int]) -> None:
        if lines:
            self.rewrite(chunk[~np.isin(chunk[:, -1], lines)] for chunk in self.chunks())

    def whole(self) -> Array:
        size = self.n_rows * self.width
        require_doubles(2 * size, "Reshaping the table needs", "Split the file.")
        return self.rows(slice(None))

    def _write(self, top: int, rows: Array) -> int:
        self._file.seek(8 * self.width * top)
        try:
            self._file.write(np.ascontiguousarray(rows, dtype=np.float64).data)
        except OSError as error:
            raise OSError(
                f"Cannot keep the rows in {tempfile.gettempdir()} ({error.strerror}). "
                "Set TMPDIR to a folder with more room."
            ) from error
        return top + len(rows)
