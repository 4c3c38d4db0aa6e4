"""`pgl impute` and `pgl residuals`: a table in, and a table of the same rows out."""

import argparse
from dataclasses import replace
from typing import Any

import numpy as np

from .._common.arrays import Array, Nodes
from .._common.messages import harmless
from .._input.table import Labelled
from .._load import load
from .._reading.request import Notes
from .._result.result import Result
from .._solve.fit import fit
from .arguments import FIT_FLAGS, flag_of
from .inputs import UsageError, fit_options, request_of, samples_in
from .outputs import files_first, write_rows
from .wording import with_flags

_LARGEST = 5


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
    table: Any = Labelled(values, nodes)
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
