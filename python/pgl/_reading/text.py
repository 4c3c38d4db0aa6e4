"""From the bytes of a delimited text file to rows of cells."""

import codecs
import csv
import io
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain, islice
from typing import IO

from . import limits
from .cells import is_blank, is_comment, kind
from .request import Notes, Request, Row

# The encoding is judged on this many bytes, and the separator on this many lines and characters.
_PROBE_BYTES = 2**20
_PROBE_LINES = 60
_PROBE_WIDTH = 400
_BLOCK_CHARACTERS = 2**25
_FILLER = " \t\r\n,;|"
# In a tie the earlier wins: a comma or a space is the likelier to be part of a cell.
_SEPARATORS = "\t;|, "
# UTF-32 first, because its mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class Text:
    """Lines that are read as rows at first, and then in blocks from where that stopped."""

    def __init__(self, lines: Iterator[str], separator: str) -> None:
        self.separator = separator
        self._lines = lines
        self._n_read = 0

    def rows(self) -> Iterator[Row]:
        return _split(self._counted(), self.separator)

    def _counted(self) -> Iterator[str]:
        size = 0
        for line in self._lines:
            self._n_read += 1
            if (size := size + len(line)) > limits.HEAD_CHARACTERS:
                raise ValueError(
                    f"No table begins within the limit of {limits.HEAD_CHARACTERS:,} characters."
                )
            yield line

    def blocks(self, size: int) -> Iterator[tuple[int, list[str], Iterator[Row]]]:
        """Yield each block's first line number, its lines and, lazily, its rows."""
        while block := self._block(size):
            first = self._n_read + 1
            if sum(line.count('"') for line in block if '"' in line) % 2:
                # A cell may run on past the block.
                yield first, [], _split(chain(block, self._lines), self.separator, first)
                return
            self._n_read += len(block)
            yield first, block, _split(block, self.separator, first)

    def _block(self, size: int) -> list[str]:
        block, n_characters = [], 0
        for line in islice(self._lines, size):
            block.append(line)
            if (n_characters := n_characters + len(line)) > _BLOCK_CHARACTERS:
                break
        return block


def read_text(file: IO[bytes], request: Request, notes: Notes) -> Text:
    """Find the encoding and the separator."""
    encoding = _choose_encoding(file.read(_PROBE_BYTES), request.encoding, notes)
    file.seek(0)
    # A bad byte past the probe is harmless in a column of text, and no number in any other.
    lines = _within_limits(io.TextIOWrapper(file, encoding, errors="replace", newline=""))
    try:
        head, probe = _take_probe(lines)
    except UnicodeError as error:  # UTF-16 without its mark, which no replacement mends.
        raise ValueError(f"The text is not in {encoding}. Give another --encoding.") from error
    if sum(line.count("\0") for line in head) > 1:
        raise ValueError(
            "This is not a table in a known format. Save it as CSV, Excel, Parquet or .npy."
        )
    separator = request.separator
    if head and len(hint := head[0].rstrip("\r\n")) == 5 and hint.startswith("sep="):  # Excel's.
        separator, head[0] = separator or hint[4].strip('"'), "\n"
    separator = separator or max(_SEPARATORS, key=lambda each: _numbers_found(probe, each))
    # The setting is global, and another thread may be reading, so it is never put back.
    csv.field_size_limit(max(csv.field_size_limit(), limits.LINE_CHARACTERS))
    return Text(chain(head, lines), separator)


def _within_limits(stream: IO[str]) -> Iterator[str]:
    """Yield the lines, with those that hold nothing cut down to their end."""
    spare = limits.BLANK_LINES
    for number, line in enumerate(
        iter(partial(stream.readline, limits.LINE_CHARACTERS + 1), ""), 1
    ):
        if len(line) > limits.COLUMNS:
            if len(line) > limits.LINE_CHARACTERS:
                raise ValueError(
                    f"Line {number} is longer than the limit of {limits.LINE_CHARACTERS:,} "
                    "characters. Check that this is a table, and that it has its line ends."
                )
            limits.check_width(max(map(line.count, _SEPARATORS[:-1])), f"Line {number}")
        spare += 1
        if line[0] in _FILLER + "#!^" and (line[0] in "#!^" or not line.strip(_FILLER)):
            spare -= 2 + len(line) // 1000
            if spare < 0:
                raise ValueError(
                    f"Up to line {number:,}, the file has more blank lines and comments than the "
                    f"limit of {limits.BLANK_LINES:,}. Remove them."
                )
            line = "\n" if line[0] in _FILLER else line
        yield line


def _take_probe(lines: Iterator[str]) -> tuple[list[str], list[str]]:
    """Return the first lines, and those among them that can show the separator."""
    head: list[str] = []
    probe: list[str] = []
    size = 0
    for line in lines:
        head.append(line if head else line.removeprefix("\ufeff"))
        if line != "\n" and not is_comment(head[-1]):
            probe.append(head[-1][:_PROBE_WIDTH])
        size += len(line)
        if len(probe) > _PROBE_LINES or (size > _BLOCK_CHARACTERS and len(probe) > 2):
            break
        if size > limits.HEAD_CHARACTERS:
            break
    return head, probe


def _choose_encoding(probe: bytes, given: str | None, notes: Notes) -> str:
    if given is not None:
        if not _decodes(probe, given):
            raise ValueError(f"The text is not in {given}. Give another --encoding, or none.")
        return given
    for mark, encoding in _MARKS.items():
        if probe.startswith(mark):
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


def _decodes(probe: bytes, encoding: str) -> bool:
    try:
        codecs.getincrementaldecoder(encoding)().decode(probe)  # It may end inside a character.
    except UnicodeError:
        return False
    return True


def _numbers_found(lines: list[str], separator: str) -> tuple[int, int]:
    """Score a separator by the numbers that it sets free, and then by the rows that agree."""
    rows = (next(_split([line], separator, strict=False), None) for line in lines)
    by_width: dict[int, list[str]] = {}  # Only the rows of one width make a table.
    for row in rows:
        if row and len(row.cells) > 1:
            by_width.setdefault(len(row.cells), []).extend(map(kind, row.cells))
    scores = ((kinds.count("number"), len(kinds) // width) for width, kinds in by_width.items())
    return max(scores, default=(0, 0))


def _split(
    lines: Iterable[str], separator: str, first: int = 1, *, strict: bool = True
) -> Iterator[Row]:
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = first
    try:
        for cells in reader:
            # A cell may span lines, but one that swallows rows of the table is a slip.
            if strict and first + reader.line_num > line + 2 and _swallows_rows(cells, separator):
                raise ValueError(f"A quote on line {line} is never closed. Close it or remove it.")
            if not all(map(is_blank, cells)):
                limits.check_width(len(cells), f"Line {line}")
                yield Row(line, cells, first + reader.line_num - line)
            line = first + reader.line_num
    except csv.Error as error:
        raise ValueError(f"Cannot read line {line} ({error}). Is a quote left open?") from error


def _swallows_rows(cells: list[str], separator: str) -> bool:
    inner_lines = (line for cell in cells for line in cell.splitlines()[1:])
    return any(
        sum(kind(part) == "number" for part in line.split(separator)) >= 2 for line in inner_lines
    )
