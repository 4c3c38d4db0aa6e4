"""`pgl compare`, `pgl bootstrap`, `pgl impute` and `pgl residuals`."""

import argparse
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .. import plot
from .._common.arrays import Array, Nodes
from .._common.messages import harmless
from .._input.table import labelled
from .._load import load
from .._reading.request import Notes, quoted
from .._result.result import Result
from .._solve.fit import fit
from ..analysis import bootstrap, compare, stability
from .arguments import FIT_FLAGS, flag_of, with_flags
from .inputs import Loaded, UsageError, fit_options, load_file, request_of, samples_in
from .outputs import files_first, write_outputs, write_rows, write_table

_MANY_GROUPS = "For more than two groups, call pgl.fit_groups({}).test() in Python."
_LARGEST = 5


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
    write_outputs(arguments.output, compared, compared.to_pandas, lambda: plot.comparison(compared))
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
        table = labelled(both.table.values()[rows], both.table.nodes)
        groups.append(Loaded(table, columns, confounds))
    return titles, groups


def resample_file(arguments: argparse.Namespace, progress: bool) -> tuple[bool, list[str]]:
    """Write the outputs. Return whether the full fit converged, and the lines of the summary."""
    if arguments.stability and arguments.resamples < 10:
        raise UsageError("With --stability, --resamples must be at least 10.")
    options = fit_options(arguments) | {"seed": arguments.seed, "n_jobs": arguments.n_jobs}
    table, _, confounds = load_file(arguments.file, request_of(arguments), progress)
    options |= {"confounds": confounds, "progress": progress}
    resampled = bootstrap(table, arguments.resamples, block=arguments.block, **options)
    result, level = resampled.result, arguments.level
    edges = resampled.to_pandas(level=level)
    lines = [
        with_flags(result).summary(),
        f"In {resampled.n_resamples - resampled.n_failed:,} resamples, the {level * 100:g}% "
        f"intervals of {(edges.low * edges.high > 0).sum():,} of the "
        f"{len(edges):,} edges exclude 0.",
    ]
    if arguments.stability:
        found = stability(table, arguments.resamples, **options)
        write_table(arguments.stability, found.to_pandas())
        lines.append(f"The strengths' stability (the CS-coefficient) is {found.coefficient:.2f}.")
    if arguments.node_table:
        write_table(arguments.node_table, resampled.strengths(level=level))
    draw = partial(plot.intervals, resampled, level=level)
    write_outputs(arguments.output, resampled, lambda: edges, draw)
    return result.converged, lines


def predict_file(arguments: argparse.Namespace, progress: bool) -> tuple[bool, list[str]]:
    """Write the outputs. Return whether the fit converged, and the lines of the summary."""
    is_imputing = arguments.command == "impute"
    if is_imputing and arguments.missing == "drop":
        raise UsageError("--missing drop would leave no missing value to fill. Leave it out.")
    options, model = fit_options(arguments), _load_model(arguments)
    request = replace(
        request_of(arguments), missing="keep", nodes=[*map(str, model.nodes if model else ())]
    )
    regression = model and model._transforms and model._transforms.regression
    if regression and not (request.confounds or request.categorical):
        kinds = dict(zip(regression.names, regression.levels, strict=True))
        request = replace(request, confounds=[*kinds], categorical=[*filter(kinds.get, kinds)])
    with samples_in(arguments.file, request, progress, notes=(notes := Notes())) as (read, given):
        values, nodes, confounds = read.columns(slice(None)), read.nodes, given or None
    table: Any = labelled(values, nodes)
    n_gaps, lines = int(np.isnan(values).sum()), []
    if (result := model) is None:
        result = fit(table, confounds=confounds, progress=progress, **options)
        lines.append(with_flags(result).summary())

    if not is_imputing:
        found = result.residuals(table, confounds=confounds)
        lines += _largest(found, nodes)
    elif arguments.std:
        found, deviations = result.impute(table, confounds=confounds, return_std=True)
        write_rows(arguments.std, notes.others, nodes, deviations)
    else:
        found = result.impute(table, confounds=confounds)
    for path in files_first(arguments.output):
        write_rows(path, notes.others, nodes, found)
    if is_imputing:
        lines.append(f"Filled {n_gaps:,} of {values.size:,} values.")
    return model is not None or result.converged, lines


def _load_model(arguments: argparse.Namespace) -> Result | None:
    if arguments.model is None:
        return None
    if given := [flag_of(name) for name in FIT_FLAGS if getattr(arguments, name) is not None]:
        raise UsageError(f"--model is already fitted, so leave out {', '.join(given)}.")
    model = load(arguments.model)
    if not isinstance(model, Result):
        raise ValueError(f"{arguments.model} must hold the result of one table, for --model.")
    return model


def _largest(residuals: Array, nodes: Nodes) -> list[str]:
    sizes = np.nan_to_num(np.abs(residuals), nan=-1).ravel()
    places = [place for place in np.argsort(-sizes, kind="stable")[:_LARGEST] if sizes[place] >= 0]
    return ["Largest residuals, with rows counted from 0:"] + [
        f"  row {row}, {harmless(nodes[node])}: {residuals[row, node]:.1f}"
        for row, node in (divmod(int(place), len(nodes)) for place in places)
    ]
