"""Which of a file's columns are read, and whether its variables are in columns, rows or cells."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np

from .._common.arrays import Array
from .._input.kinds import Column, read_column
from . import names as naming
from .bookkeeping import intensities
from .cells import Cell, is_missing
from .marks import Marks
from .names import SAMPLE, Heading
from .orientation import FEATURES, has_variables_in_rows
from .request import Notes, Request, quoted

# Columns of numbers that describe the variables of a transposed table.
_ANNOTATION = re.compile(
    r"start|end|length|chr(om(osome)?)?|strand|entrez.*|.*[_ .]id|lat(itude)?|long?(itude)?_?"
    r"|uid|fips|code3|population",
    re.IGNORECASE,
)
# In a long table: the column that says which variable a value is of.
_NAME = re.compile(
    r"(ticker|symbol|permno|stock|asset|station|sensor|channel|series|variable|indicator|metric|item"
    r"|question|gene|roi|name|key)([ _.]?(id|name|code))?",
    re.IGNORECASE,
)


class Levels(dict[str, int]):
    """Numbers for the labels of a column, in the order in which they appear.

    "NA" is also a gene, a ticker and a country, and "None" a treatment. So the usual spellings of a
    missing value count only in a confound that was read from text or a sheet.
    """

    def __init__(self, missing_codes: Sequence[str] = (), *, has_usual: bool = False) -> None:
        self._codes, self._has_usual = missing_codes, has_usual

    def code(self, cell: Cell) -> float:
        text = unicodedata.normalize("NFC", naming.label(cell))
        is_code = text in self._codes or (self._has_usual and is_missing(text))
        return math.nan if is_code or not text or cell != cell else self.setdefault(text, len(self))


@dataclass(frozen=True)
class Plan:
    """The file's `columns` to read, and their `names`. Those with `levels` hold labels.

    A plain table has `n_nodes` columns and then its confounds. A transposed table has its rows'
    labels last, if it has any. A long table is read as index, name and value. `rest` holds the
    options that apply once the samples are in rows.
    """

    shape: Literal["plain", "transposed", "long"]
    columns: list[int]
    names: list[str]
    levels: dict[int, Levels]
    rest: Request
    n_nodes: int = 0

    def numbers(self, place: int, column: Column) -> Array:
        """Convert one of these columns, with its labels numbered as in all other chunks."""
        if place not in self.levels:
            return column.numbers()
        _, places, labels = column.coded()
        cells = (own if isinstance(own, str | float) else str(own) for own in labels or ())
        return np.append([*map(self.levels[place].code, cells)], math.nan).take(places)

    def coded(self, block: Any, others: Mapping[int, Column] | None = None) -> Array:
        """Convert a copy of a block of these columns, in which `others` take their places."""
        columns = {at: read_column(block[:, at].astype(np.float64)) for at in self.levels}
        block = block.astype(np.float64, copy=False)
        for place, column in {**columns, **(others or {})}.items():
            block[:, place] = self.numbers(place, column)
        return np.asarray(block)


class Source(NamedTuple):
    """The planned columns. Each chunk has its rows' line numbers before them.

    Once the chunks are read, `marks` has the rows that may be totals. `originals` gives the names
    and cells of all but some of the file's columns, on some lines, if the request was to keep them.
    """

    plan: Plan
    chunks: Iterator[Array]
    unit: str = "row"  # What the line numbers count.
    labels: Sequence[str] = ()  # The samples' own names, after reshaping.
    marks: Marks | None = None
    originals: Callable[[set[int], list[int]], list[tuple[str, list[Any]]]] | None = None

    def place(self, line: float) -> str:
        """Name a row for a message."""
        own = repr(self.labels[int(line) - 1]) if self.labels else f"{line:.0f}"
        return f"{self.unit.title()} {own}"


def with_row_numbers(blocks: Iterable[Array]) -> Iterator[Array]:
    """Make chunks of the blocks of a file that has no lines."""
    first = 1
    for block in blocks:
        yield np.column_stack([np.arange(first, first + len(block), dtype=np.float64), block])
        first += len(block)


def make_plan(heading: Heading, request: Request, notes: Notes) -> Plan:
    """Choose the shape, and the columns to read."""
    names, faults = heading.names, heading.faults
    if request.transpose and (request.index_column or request.value_column):
        raise ValueError("--transpose cannot be combined with --index-column or --value-column.")
    has_roles = request.index_column or request.name_column or request.value_column
    may_guess = request.transpose is None and not has_roles
    own, _ = _share_out(request, set(names))
    if (request.transpose or may_guess) and not own.columns:
        dropped = set(own.drop)
        if samples := intensities(names, [name for name in names if name not in dropped]):
            notes.say("Took the proteins in the rows as the nodes. If not, give --no-transpose.")
            pairs = zip(names, faults, strict=True)
            faults = [fault or (None if name in samples else "no sample") for name, fault in pairs]
            return _transposed(names, faults, request, notes)
    if request.transpose or (may_guess and has_variables_in_rows(heading, notes)):
        return _transposed(names, faults, request, notes)
    if has_roles or _is_long(names, faults, request):
        return _long(names, faults, request, notes)
    return plain_plan(heading, request, notes)


def plain_plan(heading: Heading, request: Request, notes: Notes) -> Plan:
    """Plan for a table that has its samples in rows."""
    names, faults = heading.names, heading.faults
    given = naming.resolve(request.confounds, names, "--confounds")
    # The command line adds its columns of groups and subjects, so the message names no flag.
    categorical = naming.resolve(request.categorical, names, "The list of categorical columns")
    kept = naming.choose(heading, request, notes, {*given, *categorical})
    naming.refuse_repeats(names[column] for column in kept)
    naming.require_two(len(kept), notes)
    confounds = [names.index(name) for name in dict.fromkeys(given + categorical)]
    levels = {
        place: Levels(request.missing_codes, has_usual=not heading.is_typed)
        for place, column in enumerate(confounds, len(kept))
        if faults[column] not in (None, naming.COUNTED_DATES)
        or names[column] in categorical
        or column in heading.ordered
    }
    for name in notes.left_out.get(naming.TEXT, []) + notes.left_out.get(naming.INDEX, []):
        if name in names:
            naming.tell_of_repeated_id(name, partial(heading.peek, names.index(name)), notes)
    if naming.DATES in faults or naming.INDEX in faults:
        unused = (name for name, own in zip(names, faults, strict=True) if own == naming.TEXT)
        for name in filter(_NAME.fullmatch, set(unused) - {names[at] for at in confounds}):
            notes.say(
                f"If each {name!r} should be a node, this is a long table: give --name-column "
                f"{name!r} and --value-column with one of {quoted(names[at] for at in kept)}."
            )
    columns = kept + confounds
    return Plan("plain", columns, [names[at] for at in columns], levels, request, len(kept))


def _transposed(names: list[str], faults: list[str | None], request: Request, notes: Notes) -> Plan:
    labels = [column for column, fault in enumerate(faults) if fault][:1]
    if request.name_column is not None:
        labels = [_find(request.name_column, names, "--name-column")]
    elif naming.LABEL.fullmatch(names[0]) or FEATURES.fullmatch(names[0]):
        labels = [0]
    elif naming.INDEX in faults:
        labels = [faults.index(naming.INDEX)]
    others = [column for column in range(len(names)) if column not in labels]
    own, rest = _share_out(request, {names[column] for column in others})
    faults = [
        faults[at]
        or ("no sample" if not own.columns and _ANNOTATION.fullmatch(names[at]) else None)
        for at in others
    ]
    kept = naming.choose(Heading([names[at] for at in others], faults), own, notes, set())
    naming.require_two(len(kept), notes)
    columns = [others[place] for place in kept] + labels
    levels = {len(kept): Levels()} if labels else {}
    return Plan("transposed", columns, [names[at] for at in columns], levels, rest)


def _share_out(request: Request, known: set[str]) -> tuple[Request, Request]:
    """Part the names that are the file's columns from those that must be nodes."""

    def part(*, is_known: bool) -> Request:
        columns, drop = (
            [name for name in naming.split(given, known) if (name in known) == is_known]
            for given in (request.columns, request.drop)
        )
        return replace(request, columns=columns, drop=drop)

    return part(is_known=True), part(is_known=False)


def _find(name: str, names: list[str], flag: str) -> int:
    return names.index(naming.resolve([name], names, flag)[0])


def _is_key(name: str) -> bool:
    return name.startswith(naming.UNNAMED) or any(
        own.fullmatch(name) for own in (naming.LABEL, naming.ORDER, _NAME)
    )


def _is_long(names: list[str], faults: list[str | None], request: Request) -> bool:
    """One column of values makes no graph in any other way."""
    if len(names) > 100 or request.confounds or request.categorical:
        return False
    dropped = naming.split(request.drop, set(names))
    left = [(name, own) for name, own in zip(names, faults, strict=True) if name not in dropped]
    left = [(name, fault) for name, fault in left if fault or not name.startswith(naming.UNNAMED)]
    values = [name for name, fault in left if not (fault or _is_key(name))]
    has_names = any(fault == naming.TEXT or _NAME.fullmatch(name) for name, fault in left)
    n_numeric = sum(fault is None and not naming.LABEL.fullmatch(name) for name, fault in left)
    return len(left) >= 3 and len(values) == 1 and has_names and (n_numeric == 1 or len(left) == 3)


def _long(names: list[str], faults: list[str | None], request: Request, notes: Notes) -> Plan:
    own, rest = _share_out(request, set(names))
    flags = {
        "--value-column": request.value_column,
        "--name-column": request.name_column,
        "--index-column": request.index_column,
    }
    roles = {flag: _find(name, names, flag) for flag, name in flags.items() if name is not None}
    # For each role, the signs of it from the surest on.
    signs: dict[str, list[Any]] = {
        "--value-column": [lambda at: not (faults[at] or _is_key(names[at]))],
        "--name-column": [
            lambda at: _NAME.fullmatch(names[at]),
            lambda at: faults[at] == naming.TEXT and not SAMPLE.fullmatch(names[at]),
        ],
        "--index-column": [
            lambda at: faults[at] in (naming.DATES, naming.COUNTED_DATES),
            lambda at: _is_key(names[at]) and not names[at].startswith(naming.UNNAMED),
            lambda at: faults[at],
        ],
    }
    for flag in [flag for flag in flags if flag not in roles]:
        free = [at for at, name in enumerate(names) if at not in roles.values()]
        free = [at for at in free if names[at] not in own.drop]
        found = next((each for sign in signs[flag] if (each := list(filter(sign, free)))), free)
        if len(found) != 1:
            raise ValueError(
                "This looks like a long table, with one value in each row. Of its columns "
                f"({quoted(names)}), name the sample or time with --index-column, the variable "
                "with --name-column and the number with --value-column."
            )
        roles[flag] = found[0]
    columns = [roles[flag] for flag in reversed(flags)]
    index, name, value = (names[column] for column in columns)
    if len(set(columns)) < 3:
        raise ValueError("--index-column, --name-column and --value-column must all differ.")
    if faults[columns[2]]:
        raise ValueError(f"--value-column is {value!r}, but that holds {faults[columns[2]]}.")
    if None in flags.values():
        notes.say(
            f"Read a long table of {value!r}: a node for each {name!r}, a row for each {index!r}."
        )
    return Plan("long", columns, [index, name, value], {0: Levels(), 1: Levels()}, rest)
