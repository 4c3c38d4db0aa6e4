"""From what the caller passed to labelled tables, and naming one of them in a message."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._common.arrays import Indices, Nodes
from .._common.messages import name_columns, name_some, warn
from .._common.table import Table, is_numbered
from .._input.alignment import refuse_other_rows
from .._input.confounds import labels_of, names_in, read_confounds, separate_confounds
from .._input.table import as_table, is_series, labelled
from .._result.result import Result

# With fewer, every correlation is near 1 or -1.
_FEWEST_ROWS = 4


class Given(NamedTuple):
    label: Hashable
    table: Table
    confounds: Any


def read_tables(tables: Any, groups: Any, confounds: Any) -> list[Given]:
    """Take a collection of tables, or one table with a label for each row."""
    found = _listed(tables, confounds) if groups is None else _split(tables, groups, confounds)
    if len(found) < 2:
        raise ValueError(
            f"fit_groups needs at least 2 tables, but there is {len(found) or 'none'}. "
            "For one table, call pgl.fit."
        )
    return found


def _by_label(tables: Any) -> dict[Hashable, Any]:
    """A series of tables has labels, and so may an xarray. Others are numbered."""
    index = tables.get_index(tables.dims[0]) if hasattr(tables, "dims") else None
    index = tables.index if is_series(tables) else index
    if index is not None and not index.is_unique:
        raise ValueError("tables has a label more than once. Give each table its own.")
    return dict(enumerate(tables) if index is None else zip(index, tables, strict=True))


def _listed(tables: Any, confounds: Any) -> list[Given]:
    if isinstance(tables, Sequence | Iterator) or getattr(tables, "ndim", None) in (1, 3):
        tables = tables if isinstance(tables, str) else _by_label(tables)
    if not isinstance(tables, Mapping):
        raise TypeError(
            f"tables must be a list or a dict of tables, not {type(tables).__name__}. To split one "
            "table by a column or by labels, pass groups=."
        )
    if confounds is None or names_in(confounds) is not None:
        confounds = dict.fromkeys(tables, confounds)
    elif isinstance(confounds, list | tuple) and len(confounds) == len(tables):
        confounds = dict(zip(tables, confounds, strict=True))
    if not (isinstance(confounds, Mapping) and confounds.keys() == tables.keys()):
        raise ValueError(
            "confounds must be column names, or else a list or a dict with the confounds of each "
            f"of the {len(tables)} tables."
        )
    found = []
    for label, X in tables.items():
        with blaming(f"table {label!r}"):
            X, own = separate_confounds(X, confounds[label])
            found.append(Given(label, as_table(X, "X"), own))
    return found


def _split(X: Any, groups: Any, confounds: Any) -> list[Given]:
    if isinstance(X, Mapping) or (type(X) in (list, tuple) and len(X) and np.ndim(X[0]) > 1):
        raise TypeError("groups splits one table, but there are several. Leave it out.")
    if isinstance(groups, str):
        if names := names_in(confounds):  # It is constant within each table.
            confounds = [name for name in names if name != groups]
        X, groups = separate_confounds(X, groups, "groups")
    X, confounds = separate_confounds(X, confounds)
    table = as_table(X, "X")
    refuse_other_rows(groups, table.row_names, "groups")
    confounds = None if confounds is None else read_confounds(confounds, table)
    members: dict[Hashable, list[int]] = {}
    for row, label in enumerate(labels_of(groups, table.n_rows, "groups")):
        members.setdefault(label, []).append(row)
    values, found = table.values(), []
    for label, rows in members.items():
        is_block = rows[-1] - rows[0] + 1 == len(rows)
        chosen = slice(rows[0], rows[-1] + 1) if is_block else np.array(rows)
        part = labelled(values[chosen], table.nodes)
        found.append(Given(label, part, None if confounds is None else confounds.take(chosen)))
    return found


def match_columns(
    given: list[Given], monitor: _core.Monitor
) -> tuple[Nodes, list[Given], list[Indices]]:
    """Return all the nodes, the tables with those that vary in them, and the places of those."""
    names = _names_of(given)
    nodes = tuple(dict.fromkeys(node for own in names for node in own))
    position = {node: place for place, node in enumerate(nodes)}
    counts, matched, places = np.zeros(len(nodes), int), [], []
    for (label, table, confounds), own in zip(given, names, strict=True):
        with blaming(f"table {label!r}"):
            columns = _varying(table, monitor)
        shared = np.array([position[own[column]] for column in columns])
        columns, shared = columns[np.argsort(shared)], np.sort(shared)
        kept = tuple(own[column] for column in columns)
        if np.array_equal(columns, np.arange(len(own))):
            table = replace(table, nodes=kept)
        else:
            table = replace(labelled(table.values()[:, columns], kept), row_names=table.row_names)
        counts[shared] += 1
        matched.append(Given(label, table, confounds))
        places.append(shared)
    for (label, _, _), shared in zip(given, places, strict=True):
        if (counts[shared] > 1).sum() < 2:
            own_names = name_some([repr(nodes[place]) for place in shared])
            raise ValueError(
                f"Table {label!r} has no pair of columns in common with the other tables. Columns "
                f"are matched by name, and its names are {own_names}."
            )
    if (partial := (counts > 0) & (counts < len(given))).any():
        warn(
            f"Some tables lack the {name_columns(nodes, partial)}, or are constant there. Each "
            "such column is fitted where it varies, and is left out of the other tables' results."
        )
    return nodes, matched, places


def _names_of(given: list[Given]) -> list[Nodes]:
    """Columns without names go by position, as do numbers that no other table has as names."""
    tables = [own.table for own in given]
    named = next((own.nodes for own in tables if not is_numbered(own.nodes)), ())
    spelled = {str(node): node for node in named}
    names: list[Nodes] = []
    for table in tables:
        is_matched = not table.is_unnamed and any(str(node) in spelled for node in table.nodes)
        own = tuple(spelled.get(str(node), node) for node in table.nodes) if is_matched else ()
        names.append(own if is_numbered(table.nodes) else table.nodes)
    first = next((place for place, own in enumerate(names) if own), 0)
    usual = names[first] or tables[0].nodes
    for (label, table, _), own in zip(given, names, strict=True):
        if not own and len(table.nodes) != len(usual):
            raise ValueError(
                f"Table {given[first].label!r} has {len(usual)} columns and table {label!r} has "
                f"{len(table.nodes)}. Give them all the same columns, or name the columns, as in "
                "data frames."
            )
    return [own or usual for own in names]


def _varying(table: Table, monitor: _core.Monitor) -> Indices:
    """A column with infinite values stays, so that it is refused."""
    if table.n_rows < _FEWEST_ROWS or not table.nodes:
        raise ValueError(
            f"X has shape {(table.n_rows, len(table.nodes))}, but a table needs at least "
            f"{_FEWEST_ROWS} rows and 2 columns. Leave it out, or join it to another."
        )
    survey = _core.data.survey(table.lend(), None, monitor)
    columns = np.flatnonzero((survey.seen & survey.varies) | survey.has_infinity)
    if len(columns) < 2:
        raise ValueError("Fewer than 2 columns vary. Leave the table out.")
    return columns


@contextmanager
def blaming(part: str) -> Iterator[None]:
    """Name the part in the message of a refusal."""
    try:
        yield
    except (ValueError, TypeError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"In {part}: {error}") from error


def kinds_of_finding(
    labels: Iterable[Hashable], results: Iterable[Result]
) -> list[dict[Hashable, str]]:
    """For each kind, collect its text under the label of each part that has it."""
    kinds: dict[str, dict[Hashable, str]] = {}
    for label, result in zip(labels, results, strict=True):
        for finding in result._findings:
            kinds.setdefault(finding.code, {}).setdefault(label, str(finding))
    return list(kinds.values())
