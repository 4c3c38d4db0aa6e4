"""From the bytes of a delimited text file to blocks of whole lines, and their rows."""

import codecs
import io
import math
import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from typing import IO

from . import limits
from .cells import Row, is_comment, kind
from .parser import split_rows
from .request import Notes, Request

_ENCODINGS = ["utf_8", "cp1252", "latin_1", "utf_16", "utf_16_le", "utf_16_be", "utf_32"]
# Up to the end of the first long stretch of ASCII after other bytes, or else of the last short one.
# So no character is cut, and the columns' names decide rather than a stray byte below them.
_ASCII = rb"(?:[\0-\x7f]{4})"
_SAMPLE = re.compile(rb"%b*+(?:.{4})*?%b{8,}|(?:.{4})*%b|.*" % (_ASCII, _ASCII, _ASCII), re.DOTALL)
# The encoding is judged on this many bytes, and the separator on this many lines and characters.
_PROBE_BYTES, _PROBE_LINES, _PROBE_WIDTH, _LONGEST_PROBE = 2**20, 60, 400, 10_000
_HEAD_BLOCK = 2**15
_OPEN_QUOTE = "A quote on line {} is never closed. Close it or remove it."
# In a tie the earlier wins: a comma or a space is the likelier to be part of a cell.
_SEPARATORS = "\t;|, "


class Text:
    """A file's lines. Each block that is taken is either converted at once, or given to `rows`."""

    _next: int  # The number of the line that the next block begins with.
    _open: str  # The lines of a row that the last block ended in.
    _n_blank: int  # Comments count too.

    def __init__(self, file: IO[bytes], request: Request, notes: Notes) -> None:
        start = file.read(_PROBE_BYTES)
        encoding = request.encoding or _choose_encoding(start, notes)
        # An invalid byte further on is harmless in a column of text, and an error in any other.
        self._stream = io.TextIOWrapper(file, encoding, errors="replace")
        self.separator = ""
        try:
            codecs.getincrementaldecoder(encoding)().decode(start if request.encoding else b"")
            lines = (line for _, block in self._from_the_top() for line in block.split("\n")[:-1])
            probe = _take_probe(lines)
        except UnicodeError:
            remedy = "Give another --encoding, or leave the option out to have it detected."
            raise ValueError(f"The text is not in {encoding}. {remedy}") from None
        hint = re.fullmatch(r'"?sep=(.)"?', probe[0]) if probe else None  # Excel's.
        self._hint = hint[0] if hint else ""
        self.separator = request.separator or (hint[1] if hint else _choose_separator(probe))

    def head(self) -> Iterator[list[Row]]:
        """Yield the rows from the top, a few at a time. `blocks` goes on where this is left."""
        for first, block in self._from_the_top():
            yield list(self.rows(first, block.removeprefix(self._hint) if first == 1 else block))

    def blocks(self, size: int) -> Iterator[tuple[int, str]]:
        """Yield blocks of about so many characters, each after the number of its first line."""
        while block := self._stream.read(size):
            block += self._stream.readline(limits.LINE_CHARACTERS + 1)
            block += "" if block.endswith("\n") else "\n"
            if self._open and '"' not in block:
                self._hold(self._open + block, self._next)
                continue
            block = self._tidied(block.removeprefix("\ufeff"))
            first, block, self._open = self._next, self._open + block, ""
            self._next += block.count("\n")
            limits.check_line(block[block.rfind("\n", 0, -1) + 1 :], self._next - 1)
            yield first, block
        if block := self._open:
            self._open = ""
            yield self._next, block + '"\n'

    def rows(self, first: int, block: str) -> Iterator[Row]:
        """Split the latest block. A blank line is no row, and an unfinished row is kept back."""
        line = first
        for cells in split_rows(block, self.separator):
            limits.check_width(len(cells), f"Line {line}")
            inner = "".join(cells).split("\n")[1:]
            row = Row(line, line + 1 + len(inner), cells)
            # A cell may span lines, but one that swallows rows of the table is a slip.
            if len(inner) > 1 and any(_count_numbers(own, self.separator) > 1 for own in inner):
                raise ValueError(_OPEN_QUOTE.format(line))
            if row.is_empty or row.is_comment:
                self._n_blank += 1 + sum(map(len, cells), len(cells)) // 1000
            if 2 * self._n_blank > line + limits.BLANK_LINES:
                raise ValueError(
                    f"Up to line {line:,}, the file has more blank lines and comments than the "
                    f"limit of {limits.BLANK_LINES:,}. Remove them."
                )
            if len(cells) > 1 or not row.is_empty:
                yield row
            line = row.end
        if line < self._next:
            self._hold(block.split("\n", line - first)[-1], line)

    def _hold(self, unfinished: str, line: int) -> None:
        if len(unfinished) > limits.LINE_CHARACTERS:
            raise ValueError(_OPEN_QUOTE.format(line))
        self._open, self._next = unfinished, line

    def _from_the_top(self) -> Iterator[tuple[int, str]]:
        self._stream.seek(0)
        self._next, self._n_blank, self._open, size = 1, 0, "", 0
        for first, block in self.blocks(_HEAD_BLOCK):
            if (size := size + len(block)) > limits.HEAD_CHARACTERS:
                raise ValueError(
                    f"No table begins within the limit of {limits.HEAD_CHARACTERS:,} characters."
                )
            yield first, block

    def _tidied(self, block: str) -> str:
        """Take out the spaces that align columns, or that would hide a quote."""
        if self.separator == " ":
            block = block.replace("\t", " ")
            while "  " in block:
                block = block.replace("    ", " ").replace("  ", " ")
            return block.replace(" \n", "\n").replace("\n ", "\n").removeprefix(" ")
        if self.separator and '"' in block and ' "' in block:
            return re.sub(rf'(?m)(^|{re.escape(self.separator)}) +"(?!")', r'\1"', block)
        return block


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


def _take_probe(lines: Iterator[str]) -> list[str]:
    """Return the starts of the first lines that can show the separator."""
    starts = (line[:_LONGEST_PROBE] for line in islice(lines, limits.BLANK_LINES))
    filled = (line for line in starts if line.strip(" \t,;|") and not is_comment(line))
    probe = list(islice(filled, _PROBE_LINES))
    if "".join(probe).count("\0") > 1:
        raise ValueError(
            "This is not a table in a known format. Save it as CSV, Excel, Parquet or .npy."
        )
    return probe


def _choose_separator(lines: list[str]) -> str:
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

    best = max(_SEPARATORS, key=score)
    # Spaces also free the numbers in dates and phrases, but then leave lines of unequal widths.
    whole = [line for line in lines if len(line) < _LONGEST_PROBE]
    rivals = best + _SEPARATORS[:-1] * (best == " ")
    return max(rivals, key=lambda own: max(map(len, tables(whole, own))))


def _count_numbers(line: str, separator: str) -> int:
    return sum(kind(part) == "number" for part in line.split(separator))
