"""`pgl compare`: two groups from two files, or from one by a column."""

import argparse
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._common.arrays import Array, Nodes
from .._common.scalars import rate, whole
from .._input.table import Labelled
from .._reading.names import split
from .._reading.request import Request, quoted
from ..analysis import Comparison, compare
from .inputs import UsageError, carried_on, fit_options, request_of, samples_in


class _Group(NamedTuple):
    """`labels` has the confounds, and the columns of the groups and the subjects."""

    title: str
    values: Array
    nodes: Nodes
    labels: dict[str, Any]


def compare_files(arguments: argparse.Namespace, progress: bool) -> tuple[Comparison, list[str]]:
    """Return the comparison, and a line that says which group is which."""
    _check(arguments)
    options, request = fit_options(arguments), request_of(arguments)
    keys = [name for name in (arguments.group, arguments.subject) if name is not None]
    keyed = replace(request, categorical=[*request.categorical, *keys])
    groups = [_read(path, keyed, progress) for path in arguments.files]
    for group in groups:
        group.labels.update({key: carried_on(group.labels[key], group.values) for key in keys})
    a, b = groups if arguments.group is None else _divide(groups[0], arguments.group)
    confounds = split([*request.confounds, *request.categorical], set(a.labels))
    tables: list[Any] = [Labelled(group.values, group.nodes) for group in (a, b)]
    compared = compare(
        tables[0],
        tables[1],
        arguments.permutations,
        paired=arguments.paired,
        subject=arguments.subject and tuple(group.labels[arguments.subject] for group in (a, b)),
        alpha=arguments.alpha,
        seed=arguments.seed,
        n_jobs=arguments.n_jobs,
        progress=progress,
        confounds=tuple(
            {name: group.labels[name] for name in confounds} or None for group in (a, b)
        ),
        **options,
    )
    return compared, [f"Group a is {a.title!r}, and group b is {b.title!r}."]


def _check(arguments: argparse.Namespace) -> None:
    if len(arguments.files) != (2 if arguments.group is None else 1):
        remedy = f" {_many_groups('tables')}" if len(arguments.files) > 2 else ""
        raise UsageError(
            f"Give two files, or one file and the column of its groups as --group.{remedy}"
        )
    if arguments.paired and arguments.missing == "drop" and arguments.subject is None:
        raise UsageError(
            "--missing drop would break the pairs of rows that --paired needs. Give --missing use "
            "instead, or name each row's subject with --subject."
        )
    try:
        whole("--permutations", arguments.permutations, least=1)
        whole("--seed", arguments.seed, least=0)
        rate("--alpha", arguments.alpha)
    except ValueError as error:
        raise UsageError(str(error)) from error


def _many_groups(given: str) -> str:
    return f"To compare more than two groups, call pgl.fit_groups({given}).test() in Python."


def _read(path: str, request: Request, progress: bool) -> _Group:
    with samples_in(path, request, progress, f"{path}: ") as (table, labels):
        return _Group(path, table.columns(slice(None)), table.nodes, labels)


def _divide(both: _Group, column: str) -> list[_Group]:
    titles = list(dict.fromkeys(both.labels[column]))
    if len(titles) != 2:
        remedy = f" {_many_groups(f'table, groups={column!r}')}" if len(titles) > 2 else ""
        raise ValueError(
            f"--group needs a column of two labels, but {column!r} has {quoted(titles)}.{remedy}"
        )
    groups = []
    for title in titles:
        rows = np.flatnonzero(both.labels[column] == title)
        labels = {name: own[rows] for name, own in both.labels.items()}
        groups.append(_Group(title, both.values[rows], both.nodes, labels))
    return groups
