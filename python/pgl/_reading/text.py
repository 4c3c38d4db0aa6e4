"""From the bytes of a delimited text file to rows of cells."""

import codecs
import csv
import io
import re
from collections import deque
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain
from typing import IO

from . import limits
from .cells import Row, is_blank, is_comment, kind
from .request import Notes, Request

# The encoding is judged on this many bytes, and the separator on this many lines and characters.
_PROBE_BYTES = 2**20
_PROBE_LINES = 60
_PROBE_WIDTH = 400
_LONGEST_PROBE, _PROBE_CHARACTERS = 10_000, 2**25
_FILLER = " \t\r\n,;|"
_EMPTY = _FILLER + '"'
# In a tie the earlier wins: a comma or a space is the likelier to be part of a cell.
_SEPARATORS = "\t;|, "


class Text:
    """Lines that are read as rows at first, and then in blocks from where that stopped.

    `empty` gathers the lines that hold only separators. A blank line is no row at all.
    """

    separator = " "
    _n_read: int
    _spare: int  # The blank lines and comments that may still come.

    def __init__(self, file: IO[bytes], request: Request, notes: Notes) -> None:
        self.empty: deque[int] = deque()
        try:
            encoding = _choose_encoding(file.read(_PROBE_BYTES), request.encoding, notes)
            # An invalid byte further on is harmless in a column of text, and an error in any other.
            self._stream = io.TextIOWrapper(file, encoding, errors="replace")
            probe = _take_probe(self._from_the_top())
        except UnicodeError:
            remedy = "Give another --encoding, or leave the option out to have it detected."
            raise ValueError(f"The text is not in {request.encoding}. {remedy}") from None
        self._head, separator = self._from_the_top(), request.separator
        if probe and (hint := re.fullmatch(r"sep=(.)\n?", probe[0])):  # Excel's.
            separator = separator or hint[1].strip('"')
            self._head = ("\n" if line == probe[0] else line for line in self._head)
        # The setting is global, and another thread may be reading, so it is never put back.
        csv.field_size_limit(max(csv.field_size_limit(), limits.LINE_CHARACTERS))
        self.separator = separator or _choose_separator(probe)
        # Cells that are passed on keep their leading spaces, unless those may hide a quote.
        self._trims = request.missing != "keep" or any(' "' in line for line in probe)

    def rows(self) -> Iterator[Row]:
        return _split(self._head, self.separator, trims=self._trims)

    def blocks(self, size: int) -> Iterator[tuple[range, str, Iterator[Row]]]:
        """Yield each block's line numbers, its text unless that is unsafe, and its rows."""
        while block := self._stream.read(size):
            block += self._stream.readline(limits.LINE_CHARACTERS + 1)
            block += "" if block.endswith("\n") else "\n"
            first, end = self._n_read + 1, self._n_read + block.count("\n")
            # After an odd number of quotes, a cell may run on past the block.
            runs_on = '"' in block and block.count('"') % 2 == 1
            inner = (match[0] for match in re.finditer(".*\n", block))  # Split only if needed.
            lines = self._within_limits(chain(inner, self._lines() if runs_on else ()))
            is_safe = not runs_on and len(block) <= limits.LINE_CHARACTERS
            rows = _split(lines, self.separator, first, trims=self._trims)
            yield range(first, end + 1), block * is_safe, rows
            if self._n_read < end:  # The block was read whole.
                self._spare, self._n_read = self._spare + end - self._n_read, end

    def _lines(self) -> Iterator[str]:
        return iter(partial(self._stream.readline, limits.LINE_CHARACTERS + 1), "")

    def _from_the_top(self) -> Iterator[str]:
        self._stream.seek(0)
        self._n_read, self._spare, size = 0, limits.BLANK_LINES, 0
        for line in self._within_limits(self._lines()):
            if (size := size + len(line)) > limits.HEAD_CHARACTERS:
                raise ValueError(
                    f"No table begins within the limit of {limits.HEAD_CHARACTERS:,} characters."
                )
            yield line.removeprefix("\ufeff") if self._n_read == 1 else line

    def _within_limits(self, lines: Iterable[str]) -> Iterator[str]:
        """Count the lines, and cut those that hold nothing down to their end."""
        for line in lines:
            self._n_read += 1
            self._spare += 1
            if len(line) > limits.COLUMNS:
                subject = f"Line {self._n_read}"
                if len(line) > limits.LINE_CHARACTERS:
                    raise ValueError(
                        f"{subject} is longer than the limit of {limits.LINE_CHARACTERS:,} "
                        "characters. Check that this is a table, and that it has its line ends."
                    )
                limits.check_width(max(map(line.count, _SEPARATORS[:-1])), subject)
            if (
                line[0] in _EMPTY
                and self.separator in line.replace(" ", "")
                and not line.strip(_EMPTY)
            ):
                self.empty.append(self._n_read)
            if line[0] in _FILLER + "#!^" and (line[0] in "#!^" or not line.strip(_FILLER)):
                self._spare -= 2 + len(line) // 1000
                if self._spare < 0:
                    raise ValueError(
                        f"Up to line {self._n_read:,}, the file has more blank lines and comments "
                        f"than the limit of {limits.BLANK_LINES:,}. Remove them."
                    )
                line = "\n" if line[0] in _FILLER else line
            yield line


def _take_probe(lines: Iterator[str]) -> list[str]:
    """Return the first lines that can show the separator."""
    probe: list[str] = []
    size = n_nulls = 0
    for line in lines:
        if line != "\n" and not is_comment(line):
            probe.append(line[:_LONGEST_PROBE])
        size += len(line)
        if (n_nulls := n_nulls + line.count("\0")) > 1:
            raise ValueError(
                "This is not a table in a known format. Save it as CSV, Excel, Parquet or .npy."
            )
        if len(probe) > _PROBE_LINES or (size > _PROBE_CHARACTERS and len(probe) > 2):
            break
    return probe


def _choose_encoding(probe: bytes, given: str | None, notes: Notes) -> str:
    if given is not None:
        codecs.getincrementaldecoder(given)().decode(probe)  # It may end inside a character.
        return given
    for encoding in ("utf-32", "utf-16"):  # The byte-order mark of UTF-32 begins as UTF-16's does.
        if probe.startswith(tuple("\ufeff".encode(f"{encoding}-{end}") for end in ("le", "be"))):
            return encoding
    # Without a mark, UTF-16 still shows: every other byte of a digit is zero.
    for encoding, high_bytes in (("utf-16-le", probe[1::2]), ("utf-16-be", probe[::2])):
        if 2 * high_bytes.count(0) > len(high_bytes):
            return encoding
    # Other encodings seldom form valid UTF-8 by chance, so a stray byte among accents is a slip.
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(probe)
    n_unusual = len(text) - len(text.encode("ascii", "ignore"))
    if 2 * text.count("\ufffd") <= n_unusual:
        return "utf-8"
    if b"\0" not in probe:
        notes.say("The text is not UTF-8; read as cp1252. If names look wrong, give --encoding.")
    return "cp1252"


def _choose_separator(lines: list[str]) -> str:
    """Take the one that sets most numbers free, and then the one on which most rows agree."""

    def tables(some: list[str], separator: str) -> list[list[Row]]:
        rows = (next(_split([line], separator, strict=False), None) for line in some)
        by_width: dict[int, list[Row]] = {}  # Only the rows of one width make a table.
        for row in filter(None, rows):
            by_width.setdefault(len(row.cells), []).append(row)
        return [own for width, own in by_width.items() if width > 1] or [[]]

    def score(rows: list[Row]) -> tuple[int, int]:
        return sum(row.n_numbers for row in rows), len(rows)

    starts = [line[:_PROBE_WIDTH] for line in lines]
    best = max(_SEPARATORS, key=lambda own: max(map(score, tables(starts, own))))
    # Spaces also free the numbers in dates and phrases, but then leave lines of unequal widths.
    whole = [line for line in lines if len(line) < _LONGEST_PROBE]
    rivals = best + _SEPARATORS[:-1] * (best == " ")
    return max(rivals, key=lambda own: max(map(len, tables(whole, own))))


def _split(
    lines: Iterable[str], separator: str, first: int = 1, *, strict: bool = True, trims: bool = True
) -> Iterator[Row]:
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=trims or separator == " ")
    line = first
    try:
        for cells in reader:
            # A cell may span lines, but one that swallows rows of the table is a slip.
            if strict and first + reader.line_num > line + 2 and _swallows_rows(cells, separator):
                raise ValueError(f"A quote on line {line} is never closed. Close it or remove it.")
            if not all(map(is_blank, cells)):
                limits.check_width(len(cells), f"Line {line}")
                yield Row(line, first + reader.line_num, cells)
            line = first + reader.line_num
    except csv.Error as error:
        raise ValueError(f"Cannot read line {line} ({error}). Is a quote left open?") from error


def _swallows_rows(cells: list[str], separator: str) -> bool:
    inner_lines = (line for cell in cells for line in cell.splitlines()[1:])
    return any(
        sum(kind(part) == "number" for part in line.split(separator)) >= 2 for line in inner_lines
    )
