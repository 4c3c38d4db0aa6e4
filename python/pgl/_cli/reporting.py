"""`pgl report`: one page about a table, many tables, time series or a saved result."""

import argparse
import os
from typing import Any

from .._input.table import labelled
from .._load import load
from .._reading.request import Notes
from .._solve.fit import fit
from ..analysis import bootstrap, stability
from .fitting import fit_tables, series_in
from .inputs import UsageError, fit_options, groups_of, read_node_groups, request_of, samples_in


def report_file(arguments: argparse.Namespace, progress: bool) -> tuple[bool, list[str]]:
    """Write the page. Return whether the fit converged, and the lines of the summary."""
    kind = _kind_of(arguments)
    known = arguments.node_groups and read_node_groups(arguments.node_groups)
    notes = ["The data were the log returns of prices."] * arguments.log_returns
    notes += ["Any rows with missing values were left out."] * (arguments.missing == "drop")
    parts: dict[str, Any] = {"title": arguments.title, "notes": notes}
    fitted: Any
    if kind == "a saved result":
        fitted = load(arguments.files[0])
    elif kind == "many tables":
        fitted = fit_tables(arguments, progress)
    elif kind == "time series":
        fitted = series_in(arguments, progress)
    else:
        fitted = _fit_table(arguments, progress, parts)
    if known:
        parts["groups"] = groups_of(fitted.nodes, known, arguments.node_groups)
    if arguments.name_tables and hasattr(fitted, "labels"):
        parts["table_names"] = fitted.labels
        if len(arguments.files) > 1:
            folder = os.path.commonpath([os.path.abspath(path) for path in arguments.files])
            parts["table_names"] = [os.path.relpath(path, folder) for path in arguments.files]
    for path in arguments.output:
        fitted.report(path, partial_correlations=arguments.partial_correlations, **parts)
    results = getattr(fitted, "tables", [getattr(fitted, "contemporaneous", fitted)])
    return all(own.converged for own in results), [fitted.summary()]


def _kind_of(arguments: argparse.Namespace) -> str:
    """Tell what the report is of, and refuse the flags that do not go with that."""
    if not arguments.output or "-" in arguments.output:
        raise UsageError("Name the page to write, as in -o report.html.")
    arguments.file, options = arguments.files[0], fit_options(arguments)
    timing = (arguments.time, arguments.subject, arguments.segments, arguments.lags)
    signs = {
        "a saved result": any(path.lower().endswith(".pgl") for path in arguments.files),
        "many tables": arguments.group or len(arguments.files) > 1,
        "time series": arguments.series or any(own is not None for own in timing),
        "--resamples": arguments.resamples is not None,
    }
    kind, *others = [name for name, sign in signs.items() if sign] or ["one table"]
    if kind == "time series" and options.keys() - {"fdr", "time_limit"}:
        others.append("flags for the model, other than --fdr and --time-limit")
    reads = any(own and own != "use" for own in vars(request_of(arguments)).values())
    if kind == "a saved result" and (options or reads):
        others.append("flags for reading or for the model")
    if others:
        raise UsageError(f"A report of {kind} cannot be combined with {others[0]}.")
    if kind == "--resamples" and arguments.resamples < 10:
        raise UsageError("--resamples must be at least 10.")
    return kind


def _fit_table(arguments: argparse.Namespace, progress: bool, parts: dict[str, Any]) -> Any:
    """Fit one table, and add to the report's `parts` what was left out and any resamples."""
    options, notes = fit_options(arguments), Notes()
    with samples_in(arguments.file, request_of(arguments), progress, notes=notes) as samples:
        table: Any = samples.table
        options |= {"confounds": samples.confounds or None, "progress": progress}
        if count := sum(map(len, notes.left_out.values())):
            parts["notes"].append(f"We left out {count:,} of the file's columns.")
        if arguments.resamples is None:
            return fit(table, **options)
        table = labelled(table.columns(slice(None)), table.nodes)
    options |= {"seed": arguments.seed, "n_jobs": arguments.n_jobs}
    parts["resampled"] = bootstrap(table, arguments.resamples, **options)
    parts["stability"] = stability(table, arguments.resamples, **options)
    return parts["resampled"].result
