"""Putting the samples of a transposed or a long table into rows. Both are held in memory for it."""

import graphlib
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from .._common.arrays import Array
from .._common.memory import require_doubles
from .._input.dates import readings
from . import names as naming
from .marks import Marks
from .plan import Plan, Source, plain_plan, with_row_numbers
from .request import Notes, count, rows_per_chunk
from .spool import Spool

# With fewer of its cells filled, a pivot is of the wrong columns.
_LEAST_FILLED = 0.02


def reshape(spool: Spool, source: Source, notes: Notes) -> Source:
    """Rewrite the spool with its samples in rows, and describe the plain table that results."""
    require_doubles(2 * spool.n_rows * spool.width, "Reshaping the table needs", "Split the file.")
    cells = spool.rows(slice(None))
    if source.plan.shape == "transposed":
        values, names = _transpose(cells[:, 1:], source.plan, notes)
        labels = source.plan.names[: len(values)]
    else:
        values, names, labels = _pivot(cells, source, notes)
    plan = plain_plan(naming.Heading(names, [None] * len(names)), source.plan.rest, notes)
    step, columns = rows_per_chunk(len(names)), np.array(plan.columns)
    blocks = (values[top : top + step][:, columns] for top in range(0, len(values), step))
    spool.rewrite(with_row_numbers(map(plan.coded, blocks)))
    marks = Marks()
    marks.see(0, labels)
    return Source(plan, spool.chunks(), "sample", labels, marks)


def _transpose(cells: Array, plan: Plan, notes: Notes) -> tuple[Array, list[str]]:
    if not plan.levels:
        return cells.T, naming.numbered(len(cells))
    (labels,) = map(list, plan.levels.values())
    codes = enumerate(cells[:, -1].tolist(), 1)
    names = (labels[int(code)] if code == code else f"row {row}" for row, code in codes)
    remedy = " To take them from another column, give --name-column."
    return cells[:, :-1].T, naming.told_apart(names, notes, remedy)


def _pivot(cells: Array, source: Source, notes: Notes) -> tuple[Array, list[str], list[str]]:
    (index, name, _), unit = source.plan.names, source.unit
    if n_unplaced := int((unplaced := np.isnan(cells[:, 1:3]).any(axis=1)).sum()):
        notes.say(f"Skipped {count(n_unplaced, unit)} without a {index!r} or a {name!r}.")
        cells = cells[~unplaced]
    keys, names = (list(source.plan.levels[place]) for place in (0, 1))
    rows, columns = cells[:, 1:3].astype(np.int64).T
    places = rows * len(names) + columns
    order = np.argsort(places, kind="stable")
    if len(repeats := np.flatnonzero(np.diff(places[order]) == 0)):
        first, second = order[repeats[order[repeats + 1].argmin()] + np.arange(2)]
        raise ValueError(
            f"{unit.title()}s {cells[first, 0]:.0f} and {cells[second, 0]:.0f} both have {index!r} "
            f"{keys[rows[first]]!r} and {name!r} {names[columns[first]]!r}, and there are "
            f"{count(len(repeats), 'such repeat')}. Keep one value for each pair, or name other "
            "columns with --index-column and --name-column."
        )
    if len(cells) <= max(len(keys), len(names), _LEAST_FILLED * len(keys) * len(names)):
        raise ValueError(
            f"A graph needs at least 2 columns of numbers, or a long table in which each {index!r} "
            f"has a value for most of several {name!r}. If other columns have those roles, give "
            "--index-column and --name-column."
        )
    values = np.full((len(keys), len(names)), np.nan)
    values[rows, columns] = cells[:, 3]
    ordered = _in_order(keys, rows, columns)
    return values[ordered], names, [keys[row] for row in ordered]


def _in_order(keys: list[str], rows: NDArray[np.int64], columns: NDArray[np.int64]) -> list[int]:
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
