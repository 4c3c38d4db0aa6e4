"""Finding the header, which may have several rows, and the first row of data."""

import re
import statistics
from collections.abc import Collection, Iterable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from .._input.dates import is_date
from .cells import Cell, Row, is_blank, label, parse
from .names import FEATURES, complete, numbered
from .request import Notes, Request, count, quoted

_UNIT = re.compile(r"\s*[(\[].*[)\]]\s*")
_CLASSES = re.compile(r"(class|label|group|condition|phenotype|treatment)(e?s)?", re.IGNORECASE)
# So many numbers in rising order, such as wavelengths, are no accident.
_LONG_RUN = 8
# So many rows of numbers in a row are a table, whatever follows them.
_TABLE_ROWS = 8
# If more rows than this are all set apart, that is the file's layout.
_DOUBLE_SPACED = 3
_JUDGED_COLUMNS = 1000
# Of a table of quotes, the first of these is read.
_CLOSES = ("adj close", "adj. close", "adjusted close", "close", "last")
_MOST_LEVELS = 5


class Layout(NamedTuple):
    """Where the table lies in a file, and what its first rows hold."""

    unit: str  # What the line numbers count.
    header: Row | None
    names: list[str]
    columns: list[int]  # All, unless a field was chosen under a header of several rows.
    first_line: int
    sample: list[list[Cell]]  # The first rows of data, without the missing `codes`.
    codes: set[str]
    has_classes: bool  # Whether the row under the header puts the columns into a few groups.
    is_spaced: bool  # Whether every row is set apart by an empty one.

    def entries(self, column: int) -> list[Cell]:
        return [cells[column] for cells in self.sample]


def find_layout(head: list[Row], request: Request, unit: str, notes: Notes) -> Layout:
    """Tell the titles, the header and the data apart."""
    header_line = request.header_line
    body = [row for row in head if row.line > (header_line or 0)]
    body = _first_table([row for row in body if row.n_numbers and not row.is_comment], head)
    width = max(statistics.multimode(len(row.cells) for row in body))
    filled = max(statistics.multimode(_filled(row.cells) for row in body))
    # Titles and export details hold a stray number or two at most.
    usual = statistics.median_low(row.n_numbers for row in body)
    solid = [row for row in body if 2 * row.n_numbers > usual]
    solid = [row for row in solid if len(row.cells) >= filled] or solid

    if header_line is None:
        above = [row for row in head if row.line < solid[0].line]
        # Under such a corner even numbers are names, and even in a comment.
        named = (row for row in [*above[-1:], solid[0]] if len(row.cells) == width)
        header = next((row for row in named if FEATURES.fullmatch(label(row.cells[0]))), None)
        header = _choose_header(above, usual, width) or header
        if header is None and _is_numeric_header(solid):
            header = solid[0]
            notes.say(
                f"Took the numbers on {unit} {header.line} as the columns' names. "
                "If they are data, give --header-line 0."
            )
    else:
        header = next((row for row in head if row.line == header_line), None)
        if header is None and header_line:
            raise ValueError(f"--header-line is {header_line}, but that {unit} is empty.")

    # Without a header, the data may begin with a row that has more missing values than most.
    first = header or next(
        row
        for row in body
        if row is solid[0] or (len(row.cells) == width and "text" not in row.kinds[1:])
    )
    if header is None and header_line is None:
        notes.say(
            "Found no header, so the columns are numbered from 0. "
            f"If {unit} {first.line} has their names, give --header-line {first.line}."
        )
    if skipped := sum(row.line < first.line for row in head):
        notes.say(f"Skipped {count(skipped, unit)} above the table on {unit} {first.line}.")
    names, first_line, classes = numbered(width), first.line, []
    unwanted: Collection[int] = ()
    if header is not None:
        data = [row for row in solid if row is not header]
        labels = _labels(header, data, width, filled, unit)
        above_data = [row for row in head if row.line < (data or solid)[0].line]
        labels, unwanted = join_levels(labels, header, above_data, request.field, notes)
        names, first_line = complete(labels), header.end
        classes = [row for row in head if row.line == first_line and _has_classes(row)]
        if codes := classes or _code_rows([row for row in body if row.line >= first_line]):
            notes.say(
                f"Skipped {count(len(codes), unit)} under the header, from {unit} {codes[0].line} "
                f"({label(codes[0].cells[0])[:40]!r}): it describes the columns, and is no sample."
            )
            first_line = codes[-1].end
    if request.field is not None and not unwanted:
        raise ValueError("--field is for a header of several rows that repeats its names.")
    gaps = {code.strip().lower() for code in request.missing_codes}
    sample = [
        ["" if gaps and str(cell).strip().lower() in gaps else cell for cell in row.cells]
        for row in head
        if first_line <= row.line <= body[-1].line
        and len(row.cells) >= len(names)
        and row.n_numbers
    ]
    below = [row for row in head if row.line >= first_line]
    is_spaced = len(runs(below)) == len(below) > _DOUBLE_SPACED
    columns = [at for at in range(len(names)) if at not in unwanted]
    return Layout(unit, header, names, columns, first_line, sample, gaps, bool(classes), is_spaced)


def _first_table(body: list[Row], head: list[Row]) -> list[Row]:
    """Leave out what follows the first long run of rows of numbers: it may be another table."""
    lines, run, width = {row.line for row in body}, 0, 0
    for row in head:
        if row.line in lines:
            run, width = (run + 1 if len(row.cells) == width else 1), len(row.cells)
            run = 0 if row.n_numbers < 2 else run
        elif run >= _TABLE_ROWS and "text" in row.kinds and not row.is_comment:
            return [own for own in body if own.line < row.line]
    return body


def _has_classes(row: Row) -> bool:
    """Tell whether this row gives each sample's group, as in MetaboAnalyst's tables."""
    name, *classes = map(label, row.cells)
    return bool(_CLASSES.fullmatch(name)) and 1 < len(set(classes)) <= len(classes) / 2


def _code_rows(rows: list[Row]) -> list[Row]:
    """Find the first rows that have a word where the others have a date or a running number."""
    firsts = [label(row.cells[0]) for row in rows]
    n_codes = next((at for at, own in enumerate(firsts) if _has_digit(own)), len(rows))
    rest = firsts[n_codes:]
    if len(rest) > max(2, n_codes) and all(firsts[:n_codes] + rest):
        counters = [parse(own, ".") for own in rest]
        counts_rows = None not in counters and len(rest) >= _LONG_RUN and _rises(counters)
        if counts_rows or all(map(is_date, rest)):
            return rows[:n_codes]
    n_codes = next((at for at, own in enumerate(firsts) if not own.endswith(":")), 0)
    if not n_codes and len(rows) > _LONG_RUN and not firsts[0] and all(map(is_date, firsts[1:])):
        return rows[:1]
    return rows[:n_codes]


def _has_digit(cell: Cell) -> bool:
    return any(map(str.isdigit, str(cell)[:100]))


def _filled(cells: Sequence[Cell]) -> int:
    """Count the cells up to the last that holds something."""
    return next((end for end in range(len(cells), 0, -1) if not is_blank(cells[end - 1])), 0)


def _choose_header(above: list[Row], n_numbers: int, width: int) -> Row | None:
    """Pick the row of names from the last block of wordy rows: group names and units repeat."""

    def is_wordy(row: Row) -> bool:
        words = sum(not is_blank(cell) for cell in row.cells) - row.n_numbers
        has_names = "text" in row.kinds[1:] or (n_numbers == 1 and "text" in row.kinds)
        # Unquoted decimal commas double the cells; such a header must be found, to be refused.
        return has_names and (2 * words > n_numbers or (words >= 2 and 3 * words >= n_numbers))

    def merit(row: Row) -> tuple[bool, int]:
        names = {label(cell) for cell in row.cells} - {""}
        fits = len(row.cells) >= width - 1 and _filled(row.cells) <= width + (row.cells[0] == "#")
        return fits, sum(not _UNIT.fullmatch(name) for name in names - {"#"})

    # Of a block of comments, only the last can be a header, and only if it fits.
    block = [[], *runs(filter(is_wordy, above))][-1]
    block = [row for row in block if not row.is_comment or (row is above[-1] and merit(row)[0])]
    return block[0] if len(block) == 1 else max(block, key=merit, default=None)


def _is_numeric_header(rows: list[Row]) -> bool:
    """Tell whether a first row of numbers is a row of names, such as years or station codes."""
    first, *rest = rows
    numbers = _numbers(first)
    if not rest or len(set(numbers)) < len(numbers):
        return False

    # An empty corner over a column of text, or a word too over a column of dates or numbers.
    if is_blank(first.cells[0]) and all(row.kinds[0] == "text" for row in rest):
        return True
    if not _has_digit(first.cells[0]) and all(_has_digit(row.cells[0]) for row in rest):
        counts_rows = _is_run([value for row in rest for value in _numbers(row)[:1]])
        if first.kinds[0] == "text" or rest[0].kinds[0] == "text" or counts_rows:
            return True
    if len(numbers) >= 2 and all(value.is_integer() for value in numbers):
        later = [value.is_integer() for row in rest for value in _numbers(row)]
        # A first sample of zeros and ones is plausible; one that counts the columns is not.
        if 4 * sum(later) < len(later) and (len(numbers) >= 3 or _is_run(numbers)):
            return True
        if len(numbers) >= 4 and numbers[0] in (0, 1) and _is_run(numbers):
            return not any(_is_run(_numbers(row)) for row in rest)
    return len(numbers) >= _LONG_RUN and _rises(numbers) and not _rises(_numbers(rest[0]))


def _numbers(row: Row) -> list[float]:
    cells = row.cells[:_JUDGED_COLUMNS]
    values = (parse(cell, ",") if "," in str(cell) else parse(cell, ".") for cell in cells)
    return [value for value in values if value is not None and value == value]


def _is_run(values: list[float]) -> bool:
    return all(later - earlier == 1 for earlier, later in pairwise(values))


def _rises(values: Sequence[Any]) -> bool:
    return all(later > earlier for earlier, later in pairwise(values))


def _labels(header: Row, data: list[Row], width: int, filled: int, unit: str) -> list[str]:
    labels = [label(cell) for cell in header.cells]
    if labels[0] == "#" and len(labels) > width:  # The comment mark of numpy.savetxt.
        del labels[0]
    labels[0] = labels[0].removeprefix("# ")
    if len(labels) == filled - 1 and data:  # R writes no name over the rows' names.
        firsts = [row.cells[0] for row in data]
        values = [value for cell in firsts if (value := parse(cell, ".")) is not None]
        are_keys = len(set(values)) == len(values) and all(own.is_integer() for own in values)
        if are_keys or _rises(values):
            labels.insert(0, "")
    if len(labels) < filled or _filled(labels) > width:
        raise ValueError(
            f"The header on {unit} {header.line} has {count(_filled(labels), 'name')}, but the "
            f"rows have {count(filled, 'cell')}. Quote names and numbers that contain the "
            "separator, or give --separator or --header-line (0 for none)."
        )
    return labels[:width]


def join_levels(
    labels: list[str], header: Row, above_data: list[Row], field: str | None, notes: Notes
) -> tuple[list[str], Collection[int]]:
    """Return the columns' labels, and the columns that are not under the chosen field."""
    named = [own for own in labels[1:] if own]
    if len(set(named)) == len(labels) - 1 and field is None:
        return labels, {}
    wide = (
        row for row in above_data if row is header or (len(row.cells) > 1 and not row.is_comment)
    )
    rows = next((own for own in runs(wide) if header in own), [header])[-_MOST_LEVELS:]
    columns = range(len(labels))
    levels = [labels if row is header else [label(row.cell(at)) for at in columns] for row in rows]
    # pandas writes the name of the index in a row of its own.
    corner = next((own[0] for own in levels if own[0] and not any(own[1:])), None)
    levels = [own for own in levels if any(own[1:])]
    # A merged cell has its text in its first column only.
    levels[:-1] = map(_carried_on, levels[:-1])
    levels = _telling(levels)
    if len(levels) < 2:
        return labels, {}

    unwanted: dict[int, str] = {}
    if found := _find_field(levels, field):
        place, chosen = found
        fields = levels.pop(place)
        unwanted = {at: own for at, own in enumerate(fields) if own != chosen}
        if fields[0] not in fields[1:]:  # The rows' labels.
            unwanted.pop(0, None)
        if field is None:
            others = quoted(dict.fromkeys(unwanted.values()))
            notes.say(f"Read the columns under {chosen!r}. For others ({others}), give --field.")
    else:
        notes.say("Joined the rows of the header into names. For one part only, give --field.")
    joined = [" ".join(dict.fromkeys(filter(None, parts))) for parts in zip(*levels, strict=True)]
    joined[0] = corner or joined[0]
    return joined, unwanted


def _carried_on(cells: list[str]) -> list[str]:
    left = ""
    return [left := cell or left for cell in cells]


def runs(rows: Iterable[Row]) -> list[list[Row]]:
    """Group the rows that follow each other without a line between them."""
    found: list[list[Row]] = []
    for row in rows:
        if not found or found[-1][-1].end != row.line:
            found.append([])
        found[-1].append(row)
    return found


def _telling(levels: list[list[str]]) -> list[list[str]]:
    """Leave out, from the last on, the rows without which the columns are told apart as well."""

    def variety(some: list[list[str]]) -> int:
        return len({*zip(*(own[1:] for own in some), strict=True)})

    for place in reversed(range(len(levels))):
        others = levels[:place] + levels[place + 1 :]
        if variety(others) == variety(levels):
            levels = others
    return levels


def _find_field(levels: list[list[str]], field: str | None) -> tuple[int, str] | None:
    for wanted in _CLOSES if field is None else [field.lower()]:
        for place, level in enumerate(levels):
            if chosen := next((own for own in level[1:] if own.lower() == wanted), None):
                return place, chosen
    if field is not None:
        known = dict.fromkeys(own for level in levels for own in level[1:] if own)
        raise ValueError(f"--field is {field!r}, but the header has only {quoted(known)}.")
    return None
