"""From flags to checked options, and from files to samples and to the nodes' groups."""

import argparse
import dataclasses
import io
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._common.arrays import Nodes
from .._common.messages import harmless, name_columns
from .._common.options import ROW_OPTIONS, check_options, choose_solver
from .._input.stage import check_row_options
from .._input.table import labelled
from .._reading.names import split
from .._reading.request import Notes, Request
from .._reading.samples import Samples, read_samples
from .._reading.text import Text
from .arguments import FIT_FLAGS
from .arguments import UsageError as UsageError

_NO_GROUP = "no group"


def tell(level: str, message: str) -> None:
    """Write a note, a warning or an error."""
    print(f"pgl: {level}: {message}", file=sys.stderr)


def fit_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Collect the options of `fit` that were given, and check them before the file is read."""
    options = {name: value for name in FIT_FLAGS if (value := getattr(arguments, name)) is not None}
    others = {name: options[name] for name in options.keys() - {"solver", *ROW_OPTIONS}}
    try:
        check_row_options(**options)
        choose_solver(options.get("solver", "auto"), check_options(others))
    except ValueError as error:
        raise UsageError(str(error)) from error
    return options


def request_of(arguments: argparse.Namespace) -> Request:
    """Collect the options for reading."""
    names = {field.name for field in dataclasses.fields(Request)} & vars(arguments).keys()
    in_order = bool(arguments.prewhiten or getattr(arguments, "paired", False))
    given = {name: getattr(arguments, name) for name in names}
    given["missing"] = arguments.missing or "use"
    try:
        return Request(**given, in_order=in_order)
    except ValueError as error:
        raise UsageError(str(error)) from error


@contextmanager
def samples_in(
    path: str, request: Request, progress: bool, prefix: str = "", notes: Notes | None = None
) -> Iterator[Samples]:
    """Read a file, and tell its notes."""
    if path == "-" and sys.stdin.isatty():
        raise UsageError("FILE is -, but nothing is piped in.")
    notes = notes or Notes()
    with ExitStack() as stack:
        try:
            samples = stack.enter_context(read_samples(path, request, notes, progress))
        except ValueError as error:
            raise ValueError(f"{prefix}{error}") from error
        finally:  # They may explain an error, too.
            for line in notes.lines():
                tell("note", prefix + line)
        yield samples


class Loaded(NamedTuple):
    """A file in memory. `columns` has its confounds, and any columns that label its rows."""

    table: Any
    columns: dict[str, Any]
    confounds: dict[str, Any] | None


def load_file(
    path: str, request: Request, progress: bool, prefix: str = "", *keys: str | None
) -> Loaded:
    """Read a whole file. In the columns `keys`, an empty row takes the label of the row before."""
    named = [key for key in keys if key is not None]
    keyed = dataclasses.replace(request, categorical=[*request.categorical, *named])
    with samples_in(path, keyed, progress, prefix) as (table, columns):
        values = table.columns(slice(None))
    for key in named:
        is_labelled = np.not_equal(columns[key], np.array(None))
        known = np.flatnonzero(is_labelled | ~np.isnan(values).all(axis=1))
        latest = known.searchsorted(np.arange(len(values)), "right") - 1
        columns[key] = columns[key][known[latest.clip(0)]]
    asked = split([*request.confounds, *request.categorical], set(columns))
    confounds = {name: own for name, own in columns.items() if name in asked or name not in named}
    return Loaded(labelled(values, table.nodes), columns, confounds or None)


def read_node_groups(path: str) -> dict[str, str]:
    """Read the first two columns. A header does no harm, since it names no node."""
    data = io.BytesIO(Path(path).read_bytes())  # It may be a pipe.
    try:
        rows = [row.cells for row in Text(data, Request(), Notes(), separators="\t;,")]
    except ValueError as error:
        raise ValueError(f"{path} cannot be read as text. Save the groups as CSV.") from error
    pairs = [(harmless(row[0]), harmless(row[1])) for row in rows if len(row) > 1]
    groups = {name: group for name, group in pairs if name and group}
    if not groups:
        raise ValueError(f"{path} must have two columns: a node's name, and its group.")
    for name, group in pairs[1:]:
        if name and group and group != groups[name]:
            raise ValueError(f"{path} puts {name!r} in both {group!r} and {groups[name]!r}.")
    return groups


def groups_of(nodes: Nodes, groups: dict[str, str], path: str) -> list[str]:
    """List each node's group. The fit is done by now, so an absent one is only warned of."""
    if any(absent := [str(node) not in groups for node in nodes]):
        tell("warning", f"{path} has no group for the {name_columns(nodes, absent)}.")
    return [groups.get(str(node), _NO_GROUP) for node in nodes]
