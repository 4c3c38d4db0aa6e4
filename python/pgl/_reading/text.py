"""From the bytes of a delimited text file to its cells. PyArrow does all the parsing."""

import codecs
import io
import math
import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from typing import IO, Any

import numpy as np

from .._common.extras import require
from .._common.memory import is_capped, out_of_memory
from . import limits
from .cells import Row, is_comment, kind
from .request import Notes, Request
from .sheet import Block

_ENCODINGS = ["utf_8", "cp1252", "latin_1", "utf_16", "utf_16_le", "utf_16_be", "utf_32"]
# Up to the end of the first long stretch of ASCII after other bytes, or else of the last short one.
# So no character is cut, and the columns' names decide rather than a stray byte below them.
_ASCII = rb"(?:[\0-\x7f]{4})"
_SAMPLE = re.compile(rb"%b*+(?:.{4})*?%b{8,}|(?:.{4})*%b|.*" % (_ASCII, _ASCII, _ASCII), re.DOTALL)
# The encoding is judged on this many bytes, and the separator on this many lines and characters.
_PROBE_BYTES, _PROBE_LINES, _PROBE_WIDTH, _LONGEST_PROBE = 2**20, 60, 400, 10_000
# In a tie the earlier wins: a comma or a space is the likelier to be part of a cell.
_SEPARATORS = "\t;|, "
# The ASCII separators of records and of units, which no table's text needs.
_END, _UNUSED = "\x1e", "\x1f"
_GAPS = ["", "NA", "N/A", "NaN", "nan", "null", "NULL", "None", ".", "#N/A"]
_OPEN_QUOTE = "A quote on line {} is never closed. Close it or remove it."
_HEAD_BLOCK, _THREAD_BYTES, _COLUMN_BYTES = 2**15, 2**19, 2**10
_SPARE_BYTES, _BYTES_PER_CHARACTER = 2**24, 16


class Text:
    """A file's lines, in blocks. Each block is converted `at_once`, or else `split` into rows."""

    def __init__(
        self, file: IO[bytes], request: Request, notes: Notes, separators: str = _SEPARATORS
    ) -> None:
        start = file.read(_PROBE_BYTES)
        encoding = request.encoding or _choose_encoding(start, notes)
        # An invalid byte further on is harmless in a column of text, and an error in any other.
        self._stream = io.TextIOWrapper(file, encoding, errors="replace")
        self.separator = self._hint = ""
        self.first_line = math.inf  # Of the data, once that is known.
        try:
            codecs.getincrementaldecoder(encoding)().decode(start if request.encoding else b"")
            probe = _probe(line for block in self.blocks() for line in block.split("\n")[:-1])
        except UnicodeError:
            remedy = "Give another --encoding, or leave the option out to have it detected."
            raise ValueError(f"The text is not in {encoding}. {remedy}") from None
        if hint := re.fullmatch(r'"?sep=(.)"?', "".join(probe[:1])):  # Excel's.
            self._hint = hint[0]
        self.separator = request.separator or (hint[1] if hint else _separator(probe, separators))

    def __iter__(self) -> Iterator[Row]:
        return (row for block in self.blocks() for row in self.split(block))

    def blocks(self, size: int = _HEAD_BLOCK) -> Iterator[str]:
        """Yield blocks from the top, which are small above the data. Each begins on `line`."""
        self._stream.seek(0)
        self.line = self._next = 1
        self._n_blank = taken = 0
        while block := self._take(size if self.line > self.first_line else _HEAD_BLOCK):
            taken += len(block) * (self.line < self.first_line)
            if taken > limits.HEAD_CHARACTERS:
                raise ValueError(
                    f"No table begins within the limit of {limits.HEAD_CHARACTERS:,} characters."
                )
            yield block.removeprefix(self._hint) if self.line == 1 else block
            self.line = self._next

    def at_once(
        self, block: str, width: int, decimal: str, numeric: list[int], labelled: list[int]
    ) -> Block | None:
        """Convert some columns of the latest block, if every line of it is plainly a sample."""
        types = dict.fromkeys(numeric, "f8") | dict.fromkeys(labelled, "string")
        if '"' in block and block.count('"') % 2:
            return None
        piece, gaps = max(_THREAD_BYTES, _COLUMN_BYTES * width), _GAPS[self.separator == " " :]
        try:
            table = _parse(
                block, self.separator, width, types, piece, null_values=gaps, decimal_point=decimal
            )
        except ValueError:
            return None
        # Unlike to_numpy, this does not import pandas.
        parts = table.select(range(len(numeric))).to_batches()
        numbers = np.vstack([own.to_tensor(null_to_nan=True).to_numpy() for own in parts])
        # A title or a blank line looks like a row of gaps, and a quoted cell may span lines.
        has_gaps_only = np.isnan(numbers[np.isnan(numbers[:, 0])]).all(axis=1).any()
        if has_gaps_only or len(table) != self._next - self.line:
            return None
        return Block(np.arange(self.line, self._next), numbers, table.columns[len(numeric) :])

    def split(self, block: str) -> Iterator[Row]:
        """Split the latest block, and read on while a quote is open. A blank line is no row."""
        line = first = self.line
        while True:
            for cells in _cells(block, self.separator):
                inner = "".join(cells).split("\n")[1:]
                row = Row(line, line + 1 + len(inner), cells)
                # A cell may span lines, but one that swallows rows of the table is a slip.
                if len(inner) > 1 and any(_count_numbers(own, self.separator) > 1 for own in inner):
                    raise ValueError(_OPEN_QUOTE.format(line))
                self._check_limits(row)
                if len(cells) > 1 or not row.is_empty:
                    yield row
                line = row.end
            if line >= self._next:
                return
            first, block = line, self._read_on(block.split("\n", line - first)[-1], line)

    def _read_on(self, unfinished: str, line: int) -> str:
        """Add lines to a row in which a quote is open, up to another quote or the file's end."""
        while len(unfinished) <= limits.LINE_CHARACTERS:
            if not (more := self._take(len(unfinished) // 4 + _HEAD_BLOCK)):
                self._next, more = line, '"\n'
            unfinished += more
            if '"' in more:
                return unfinished
        raise ValueError(_OPEN_QUOTE.format(line))

    def _check_limits(self, row: Row) -> None:
        limits.check_width(len(row.cells), f"Line {row.line}")
        if row.is_empty or row.is_comment:
            self._n_blank += 1 + sum(len(str(cell)) + 1 for cell in row.cells) // 1000
        if 2 * self._n_blank > row.line + limits.BLANK_LINES:
            raise ValueError(
                f"Up to line {row.line:,}, the file has more blank lines and comments than the "
                f"limit of {limits.BLANK_LINES:,}. Remove them."
            )

    def _take(self, size: int) -> str:
        """Read whole lines, without the spaces that align columns or that would hide a quote."""
        if not (block := self._stream.read(size)):
            return ""
        block = block.removeprefix("\ufeff") + self._stream.readline(limits.LINE_CHARACTERS + 1)
        block += "" if block.endswith("\n") else "\n"
        self._next += block.count("\n")
        if len(last := block[block.rfind("\n", 0, -1) + 1 :]) > limits.LINE_CHARACTERS:
            raise ValueError(
                f"Line {self._next - 1} is longer than the limit of {limits.LINE_CHARACTERS:,} "
                "characters. Check that this is a table, and that it has its line ends."
            )
        limits.check_width(max(map(last.count, "\t;|,")), f"Line {self._next - 1}")
        if self.separator == " ":
            block = block.replace("\t", " ")
            while "  " in block:
                block = block.replace("    ", " ").replace("  ", " ")
            return block.replace(" \n", "\n").replace("\n ", "\n").removeprefix(" ")
        if self.separator and '"' in block and ' "' in block:
            return re.sub(rf'(?m)(^|{re.escape(self.separator)}) +"(?!")', r'\1"', block)
        return block


def _cells(text: str, separator: str) -> Iterator[list[str]]:
    """Yield the cells of each row, except for a last row in which a quote is still open.

    PyArrow wants rows of one width, and titles and footers have any width. So it is given each cell
    on a line of its own, with a mark after each row. Quoted cells are put right afterwards.
    """
    for control in "\0", _END, _UNUSED:
        text = text if control == separator else text.replace(control, "\ufffd")
    stacked = text.replace("\n", f"\n{_END}\n").replace(separator, "\n")
    table = _parse(stacked, _UNUSED, 1, {0: "string"}, piece=4 * len(stacked))
    cells, start = table.column(0).to_pylist(), 0
    if '"' in text:
        cells = [_restored(cell, separator) if "\n" in cell else cell for cell in cells]
    for _ in range(cells.count(_END)):
        stop = cells.index(_END, start)
        yield cells[start:stop]
        start = stop + 1


def _restored(cell: str, separator: str) -> str:
    return "\n".join(line.replace("\n", separator) for line in cell.split(f"\n{_END}\n"))


def _parse(
    text: str, separator: str, width: int, types: dict[int, str], piece: int, **spellings: Any
) -> Any:
    """Read the columns that have `types`. Threads take a `piece` each, but abort under `ulimit`."""
    arrow, csv = (require(name, "Reading text") for name in ("pyarrow", "pyarrow.csv"))
    names, in_threads = [*map(str, range(width))], len(text) > piece and not is_capped()
    try:  # PyArrow ends the process where it runs out of memory, so the room is tried first.
        np.empty((_SPARE_BYTES + _BYTES_PER_CHARACTER * len(text)) * is_capped(), np.uint8)
    except MemoryError:
        raise MemoryError(out_of_memory("Reading the file")) from None
    wanted = {names[at]: arrow.type_for_alias(own) for at, own in types.items()}
    return csv.read_csv(
        arrow.py_buffer(text.encode(errors="replace")),
        csv.ReadOptions(use_threads=in_threads, block_size=piece, column_names=names),
        csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
        csv.ConvertOptions(column_types=wanted, include_columns=[*wanted], **spellings),
        memory_pool=arrow.system_memory_pool(),
    )


def _choose_encoding(start: bytes, notes: Notes) -> str:
    """Ask charset-normalizer. Its own ranking is for prose, so the most ASCII wins here."""
    from charset_normalizer import from_bytes

    sample = next(_SAMPLE.finditer(start))[0]
    found = from_bytes(
        sample, threshold=math.inf, cp_isolation=_ENCODINGS, preemptive_behaviour=False
    )
    plain = {own.encoding: str(own).encode("ascii", "ignore") for own in found}
    merits = {name: len(text) - 2 * text.count(0) for name, text in plain.items()}
    encoding = max(_ENCODINGS, key=lambda name: merits.get(name, -math.inf))
    if encoding.startswith("utf"):
        return encoding
    if b"\0" not in start:
        notes.say("The text is not UTF-8; read as cp1252. If names look wrong, give --encoding.")
    return "cp1252"


def _probe(lines: Iterator[str]) -> list[str]:
    """Return the starts of the first lines that can show the separator."""
    starts = (line[:_LONGEST_PROBE] for line in islice(lines, limits.BLANK_LINES))
    filled = (line for line in starts if line.strip(" \t,;|") and not is_comment(line))
    probe = list(islice(filled, _PROBE_LINES))
    if "".join(probe).count("\0") > 1:
        raise ValueError(
            "This is not a table in a known format. Save it as CSV, Excel, Parquet or .npy."
        )
    return probe


def _separator(lines: list[str], separators: str) -> str:
    """Take the one that sets most numbers free, and then the one on which most rows agree."""

    def tables(some: list[str], separator: str) -> list[list[str]]:
        by_width = defaultdict(list)  # Only the rows of one width make a table.
        for line in some:
            bare = re.sub('"(.*?)"', lambda own: own[1].replace(separator, "") or "NA", line)
            bare = " ".join(bare.split()) if separator == " " else bare
            by_width[bare.count(separator)].append(bare)
        return [own for width, own in by_width.items() if width] or [[]]

    def score(separator: str) -> tuple[int, int]:
        found = tables([line[:_PROBE_WIDTH] for line in lines], separator)
        return max((_count_numbers(separator.join(own), separator), len(own)) for own in found)

    best = max(separators, key=score)
    # Spaces also free the numbers in dates and phrases, but then leave lines of unequal widths.
    whole = [line for line in lines if len(line) < _LONGEST_PROBE]
    rivals = best + separators[:-1] * (best == " ")
    return max(rivals, key=lambda own: max(map(len, tables(whole, own))))


def _count_numbers(line: str, separator: str) -> int:
    return sum(kind(part) == "number" for part in line.split(separator))
