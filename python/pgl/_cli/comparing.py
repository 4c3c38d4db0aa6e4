"""`pgl compare`: two groups from two files, or from one by a column."""

import argparse

from .. import plot
from .._reading.request import quoted
from ..analysis import compare
from .inputs import Loaded, UsageError, fit_options, load_file, request_of
from .outputs import write_outputs

_MANY_GROUPS = "For more than two groups, call pgl.fit_groups({}).test() in Python."


def compare_files(arguments: argparse.Namespace, progress: bool) -> tuple[bool, list[str]]:
    """Write the outputs. Return whether both fits converged, and the lines of the summary."""
    paths, column, subject = arguments.files, arguments.group, arguments.subject
    if len(paths) != (2 if column is None else 1):
        remedy = f" {_MANY_GROUPS.format('tables')}" if len(paths) > 2 else ""
        raise UsageError(f"Give two files, or one file and its groups' column as --group.{remedy}")
    if arguments.paired and arguments.missing == "drop" and subject is None:
        raise UsageError(
            "--missing drop would break the pairs of rows that --paired needs. Give --missing use "
            "instead, or name each row's subject with --subject."
        )
    options, request = fit_options(arguments), request_of(arguments)
    files = [load_file(path, request, progress, f"{path}: ", column, subject) for path in paths]
    titles, (a, b) = (paths, files) if column is None else _divide(files[0], column)
    options |= {name: getattr(arguments, name) for name in ("paired", "alpha", "seed", "n_jobs")}
    options["subject"] = subject and (a.columns[subject], b.columns[subject])
    options["confounds"] = a.confounds, b.confounds
    compared = compare(a.table, b.table, arguments.permutations, progress=progress, **options)
    write_outputs(arguments.output, compared, compared._table, lambda: plot.comparison(compared))
    lines = [compared.summary(), "Group a is {!r}, and group b is {!r}.".format(*titles)]
    return compared.result_a.converged and compared.result_b.converged, lines


def _divide(both: Loaded, column: str) -> tuple[list[str], list[Loaded]]:
    titles = list(dict.fromkeys(both.columns[column]))
    if len(titles) != 2:
        remedy = " " + _MANY_GROUPS.format(f"table, groups={column!r}") if len(titles) > 2 else ""
        raise ValueError(
            f"--group needs a column of two labels, but {column!r} has {quoted(titles)}.{remedy}"
        )
    groups = []
    for rows in (both.columns[column] == title for title in titles):
        columns = {name: own[rows] for name, own in both.columns.items()}
        confounds = both.confounds and {name: columns[name] for name in both.confounds}
        table = both.table._replace(values=both.table.values[rows])
        groups.append(Loaded(table, columns, confounds))
    return titles, groups
