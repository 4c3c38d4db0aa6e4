"""`pgl impute` and `pgl residuals`: a table in, and a table of the same rows out."""

import argparse
import shutil
import sys
import tempfile
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._common.arrays import Array, Nodes
from .._common.messages import harmless
from .._input.table import Labelled
from .._load import load
from .._reading.names import split
from .._reading.request import Notes, Request
from .._reading.samples import read_samples
from .._result.result import Result
from .._solve.fit import fit
from .arguments import FIT_FLAGS, flag_of
from .inputs import UsageError, fit_options, request_of, tell
from .outputs import files_first, write_rows
from .wording import with_flags

_LARGEST = 5


class _File(NamedTuple):
    """`others` has the columns that are not nodes, the confounds among them."""

    values: Array
    nodes: Nodes
    others: dict[str, Any]


def predict_file(arguments: argparse.Namespace, progress: bool) -> tuple[bool, list[str]]:
    """Write the outputs. Return whether the fit converged, and the lines of the summary."""
    is_imputing = arguments.command == "impute"
    if is_imputing and arguments.missing == "drop":
        raise UsageError("--missing drop would leave no missing value to fill. Leave it out.")
    options, model = fit_options(arguments), _load_model(arguments)
    request = replace(request_of(arguments), missing=arguments.missing or "keep")
    regression = model and model._transforms and model._transforms.regression
    if regression and not (request.confounds or request.categorical):
        kinds = dict(zip(regression.names, regression.levels, strict=True))
        request = replace(request, confounds=[*kinds], categorical=[*filter(kinds.get, kinds)])
    file = _read(arguments.file, request, model, progress)
    named = split([*request.confounds, *request.categorical], set(file.others))
    confounds = {name: file.others[name] for name in named} or None
    table: Any = Labelled(file.values, file.nodes)
    n_gaps, lines = int(np.isnan(file.values).sum()), []
    if (result := model) is None:
        options["missing"] = "use"
        result = fit(table, confounds=confounds, progress=progress, **options)
        lines.append(with_flags(result).summary())

    if not is_imputing:
        found = result.residuals(table, confounds=confounds)
        lines += _largest(found, file)
    elif arguments.std:
        found, deviations = result.impute(table, confounds=confounds, return_std=True)
        write_rows(file.others, file.nodes, deviations, arguments.std)
    else:
        found = result.impute(table, confounds=confounds)
    for path in files_first(arguments.output):
        write_rows(file.others, file.nodes, found, path)
    if is_imputing:
        lines.append(f"Filled {n_gaps:,} of {file.values.size:,} values.")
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


def _read(path: str, request: Request, model: Result | None, progress: bool) -> _File:
    """Read the nodes, and then once more for the columns that a fit leaves out, such as dates."""
    with ExitStack() as stack:
        if path == "-":
            if sys.stdin.isatty():
                raise UsageError("FILE is -, but nothing is piped in.")
            path = str(Path(stack.enter_context(tempfile.TemporaryDirectory()), "input"))
            with open(path, "wb") as copy:
                shutil.copyfileobj(sys.stdin.buffer, copy)
        notes = Notes()
        try:
            file = _read_once(path, request, notes, progress)
        finally:  # They may explain an error, too.
            for line in notes.lines():
                tell("note", line)
        rest = [name for why, own in notes.left_out.items() if why != "as asked" for name in own]
        wanted = {str(node) for node in model.nodes} if model else set()
        if rest:
            # To a model that is already fitted, an empty or constant column is a node all the same.
            numbers = [*request.confounds, *(name for name in rest if name in wanted)]
            labels = [*request.categorical, *(name for name in rest if name not in wanted)]
            whole = replace(request, confounds=numbers, categorical=labels)
            with suppress(ValueError):  # In a transposed or long table they belong to no sample.
                again = _read_once(path, whole, Notes(), progress)
                file = again if len(again.values) == len(file.values) else file
    return _with_nodes(file, model.nodes) if model else file


def _read_once(path: str, request: Request, notes: Notes, progress: bool) -> _File:
    with read_samples(path, request, notes, progress) as (table, others):
        if table.row_names is not None:
            others = {"sample": np.array([*table.row_names], dtype=object), **others}
        return _File(table.columns(slice(None)), table.nodes, others)


def _with_nodes(file: _File, nodes: Nodes) -> _File:
    """Take as the nodes the columns of these names, if all are there."""
    columns = file.others | dict(zip(map(str, file.nodes), file.values.T, strict=True))
    wanted = {str(node): node for node in nodes}
    if not all(name in columns and columns[name].dtype.kind == "f" for name in wanted):
        return file
    values = np.column_stack([columns.pop(name) for name in wanted])
    return _File(values, nodes, columns)


def _largest(residuals: Array, file: _File) -> list[str]:
    sizes = np.nan_to_num(np.abs(residuals), nan=-1).ravel()
    places = [place for place in np.argsort(-sizes, kind="stable")[:_LARGEST] if sizes[place] >= 0]
    return ["Largest residuals, with rows counted from 0:"] + [
        f"  row {row}, {harmless(file.nodes[node])}: {residuals[row, node]:.1f}"
        for row, node in (divmod(int(place), len(file.nodes)) for place in places)
    ]
