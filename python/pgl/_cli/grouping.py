"""`pgl fit` on many tables: from several files, or from one by a column."""

import argparse
from dataclasses import replace
from typing import Any

from .._groups.fit import fit_groups
from .._groups.result import GroupResult
from .._input.table import Labelled
from .._reading.names import split
from .arguments import flag_of
from .inputs import UsageError, carried_on, fit_options, request_of, samples_in

_OPTIONS = ("signed", "fdr", "ranks", "prewhiten", "time_limit")


def is_grouped(arguments: argparse.Namespace) -> bool:
    """Tell whether the command names more than one table."""
    grouped = arguments.command == "fit" and (arguments.group or len(arguments.files) > 1)
    if getattr(arguments, "weights", None) and not grouped:
        raise UsageError("--weights is for many tables. Give several files, or --group.")
    return bool(grouped)


def fit_tables(arguments: argparse.Namespace, progress: bool) -> GroupResult:
    """Read and fit them. Files are labelled by their paths."""
    options, request, column = fit_options(arguments), request_of(arguments), arguments.group
    _check(arguments, options)
    keyed = replace(request, categorical=[*request.categorical, *filter(None, [column])])
    tables, labels = {}, {}
    for path in arguments.files:
        with samples_in(path, keyed, progress, "" if column else f"{path}: ") as (table, own):
            tables[path], labels[path] = Labelled(table.columns(slice(None)), table.nodes), own
    names = [*request.confounds, *request.categorical]
    confounds = {
        path: {name: own[name] for name in split(names, set(own))} or None
        for path, own in labels.items()
    }
    if column is None:
        return fit_groups(tables, confounds=confounds, progress=progress, **options)
    (path,) = tables
    groups = carried_on(labels[path][column], tables[path].values)
    return fit_groups(
        tables[path], groups=groups, confounds=confounds[path], progress=progress, **options
    )


def _check(arguments: argparse.Namespace, options: dict[str, Any]) -> None:
    if others := [flag_of(name) for name in options if name not in _OPTIONS]:
        raise UsageError(f"A fit of many tables does not take {', '.join(others)}. Leave that out.")
    if len(set(arguments.files)) < len(arguments.files):
        raise UsageError("A file is named twice. Name each table once.")
    if arguments.group is not None and len(arguments.files) > 1:
        raise UsageError("Give several files, or one file and the column of its tables as --group.")
    if arguments.group is not None and arguments.log_returns:
        raise UsageError(
            "With --group, --log-returns would join one table's last price to the next one's "
            "first. Put each table in a file of its own."
        )
