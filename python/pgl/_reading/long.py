"""Long tables, which have one value in each row. They are pivoted in memory."""

import graphlib
import re
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import replace

import numpy as np

from .._common.arrays import Indices
from .._input.dates import readings
from .names import LABEL, ORDER, SAMPLE, UNNAMED, choice_of, resolve
from .request import Notes, Request, count, quoted
from .sheet import COUNTED_DATES, DATES, INDEX, TEXT, Sheet
from .spool import Spool
from .summaries import EMPTY
from .transposed import reshaped

# The column that says which variable a value is of.
_NAME = re.compile(
    r"(ticker|symbol|permno|stock|asset|station|sensor|channel|series|variable|indicator|metric|item"
    r"|question|gene|roi|name|key)([ _.]?(id|name|code))?",
    re.IGNORECASE,
)
_KEY = re.compile(rf"{UNNAMED}.*|{LABEL.pattern}|{ORDER.pattern}|{_NAME.pattern}", re.IGNORECASE)
# For each role, the signs of it in a column's name and fault, from the surest on.
_SIGNS: dict[str, list[Callable[[str, str | None], object]]] = {
    "--value-column": [lambda name, fault: not (fault or _KEY.fullmatch(name))],
    "--name-column": [
        lambda name, _: _NAME.fullmatch(name),
        lambda name, fault: fault == TEXT and not SAMPLE.fullmatch(name),
    ],
    "--index-column": [
        lambda _, fault: fault in (DATES, COUNTED_DATES),
        lambda name, _: _KEY.fullmatch(name) and not name.startswith(UNNAMED),
        lambda _, fault: fault,
    ],
}
# With fewer of its cells filled, a pivot is of the wrong columns.
_LEAST_FILLED = 0.02


def pivoted(
    sheet: Sheet, request: Request, notes: Notes, spool: Spool
) -> tuple[Sheet, Request] | None:
    """Pivot the sheet if it needs that, and give the options that are left to apply."""
    given = [request.value_column, request.name_column, request.index_column]
    dropped = set(choice_of(request, sheet.names, among=True).drop)
    free = [at for at, name in enumerate(sheet.names) if name not in dropped]
    if not any(given) and (request.confounds or request.categorical or not _is_long(sheet, free)):
        return None
    roles = _roles(sheet, dict(zip(_SIGNS, given, strict=True)), free)
    value, name, index = (sheet.names[at] for at in roles)
    if None in given:
        notes.say(
            f"Read a long table of {value!r}: a node for each {name!r}, a row for each {index!r}."
        )
    spool.load(sheet, roles[:1], roles[1:])
    spool.skip(spool.marks.pop(EMPTY, []))
    cells, (nodes, keys) = spool.whole(), map(list, spool.levels)
    if n_unplaced := int((unplaced := np.isnan(cells[:, 1:3]).any(axis=1)).sum()):
        notes.say(f"Skipped {count(n_unplaced, sheet.unit)} without a {index!r} or a {name!r}.")
        cells = cells[~unplaced]
    columns, rows = cells[:, 1:3].astype(np.intp).T
    places = rows * len(nodes) + columns
    _, firsts, pairs = np.unique(places, return_index=True, return_inverse=True)
    if len(repeats := np.flatnonzero(firsts[pairs] != np.arange(len(cells)))):
        first, second = firsts[pairs[repeats[0]]], repeats[0]
        raise ValueError(
            f"{sheet.unit.title()}s {cells[first, -1]:.0f} and {cells[second, -1]:.0f} both have "
            f"{index!r} {keys[rows[first]]!r} and {name!r} {nodes[columns[first]]!r}, and there "
            f"are {count(len(repeats), 'such repeat')}. Keep one value for each pair, or name "
            "other columns with --index-column and --name-column."
        )
    if len(cells) <= max(len(keys), len(nodes), _LEAST_FILLED * len(keys) * len(nodes)):
        raise ValueError(
            f"A graph needs at least 2 columns of numbers, or a long table in which each {index!r} "
            f"has a value for most of several {name!r}. If other columns have those roles, give "
            "--index-column and --name-column."
        )
    values = np.full((len(keys), len(nodes)), np.nan)
    values[rows, columns] = cells[:, 0]
    order = _in_order(keys, rows, columns)
    wide = replace(reshaped(values[order], nodes, [keys[row] for row in order]), index=index)
    return wide, choice_of(request, sheet.names, among=False)


def tell_of_doubt(sheet: Sheet, nodes: list[str], confounds: Collection[str], notes: Notes) -> None:
    """Point out a column that may name the variables of a long table with several values."""
    is_dated = DATES in sheet.faults or INDEX in sheet.faults
    for name, fault in zip(sheet.names, sheet.faults, strict=True):
        if is_dated and fault == TEXT and name not in confounds and _NAME.fullmatch(name):
            notes.say(
                f"If each {name!r} should be a node, this is a long table: give --name-column "
                f"{name!r} and --value-column with one of {quoted(nodes)}."
            )


def _is_long(sheet: Sheet, free: list[int]) -> bool:
    """One column of values makes no graph in any other way."""
    if len(sheet.names) > 100:
        return False
    left = [(sheet.names[at], sheet.faults[at]) for at in free]
    left = [(name, fault) for name, fault in left if fault or not name.startswith(UNNAMED)]
    n_values = sum(not (fault or _KEY.fullmatch(name)) for name, fault in left)
    has_names = any(fault == TEXT or _NAME.fullmatch(name) for name, fault in left)
    n_numeric = sum(not (fault or LABEL.fullmatch(name)) for name, fault in left)
    return len(left) >= 3 and n_values == 1 and has_names and (n_numeric == 1 or len(left) == 3)


def _roles(sheet: Sheet, given: dict[str, str | None], free: list[int]) -> list[int]:
    """Find the columns of the value, the name and the index."""
    names, faults = sheet.names, sheet.faults
    roles = {
        flag: names.index(resolve([own], names, flag)[0]) for flag, own in given.items() if own
    }
    for flag in [flag for flag in given if flag not in roles]:
        free = [at for at in free if at not in roles.values()]
        shown = ([at for at in free if sign(names[at], faults[at])] for sign in _SIGNS[flag])
        if len(found := next(filter(None, shown), free)) != 1:
            raise ValueError(
                "This looks like a long table, with one value in each row. Of its columns "
                f"({quoted(names)}), name the sample or time with --index-column, the variable "
                "with --name-column and the number with --value-column."
            )
        roles[flag] = found[0]
    if len(set(roles.values())) < 3:
        raise ValueError("--index-column, --name-column and --value-column must all differ.")
    if faults[value := roles["--value-column"]]:
        raise ValueError(f"--value-column is {names[value]!r}, but that holds {faults[value]}.")
    return [roles[flag] for flag in given]


def _in_order(keys: list[str], rows: Indices, columns: Indices) -> list[int]:
    """Sort numbers and dates. Other keys take an order that agrees with every node's own."""
    with suppress(ValueError):
        return list(np.array(keys, dtype=np.float64).argsort(kind="stable").tolist())
    if len(times := readings(keys)) == 1:
        return list(times[0].argsort(kind="stable").tolist())
    order = np.argsort(columns, kind="stable")
    follows = np.diff(columns[order]) == 0
    earlier, later = rows[order[:-1]][follows], rows[order[1:]][follows]
    if (earlier > later).any():
        sorter = graphlib.TopologicalSorter(dict.fromkeys(range(len(keys)), ()))
        for pair in np.unique(earlier * len(keys) + later).tolist():
            sorter.add(pair % len(keys), pair // len(keys))
        with suppress(graphlib.CycleError):
            return list(sorter.static_order())
    return list(range(len(keys)))
