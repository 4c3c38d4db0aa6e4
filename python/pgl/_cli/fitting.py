"""`pgl fit`, on one table or on many, `pgl series` and `pgl demo`."""

import argparse
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .. import datasets, metrics, plot
from .._groups.fit import fit_groups
from .._groups.result import GroupResult
from .._reading.request import Notes
from .._result.result import Result
from .._series.fit import fit_series
from .._series.result import KEYS, SeriesResult
from .._solve.fit import fit
from ..analysis import node_table
from .arguments import flag_of, with_flags
from .inputs import (
    UsageError,
    fit_options,
    groups_of,
    load_file,
    read_node_groups,
    request_of,
    samples_in,
    tell,
)
from .outputs import files_first, suffix_of, write_graph, write_outputs, write_rows, write_table

_OPTIONS_OF_MANY = ("signed", "fdr", "ranks", "prewhiten", "time_limit")


def fit_files(arguments: argparse.Namespace, progress: bool) -> tuple[bool, list[str]]:
    """Write the outputs. Return whether the fit converged, and the lines of the summary."""
    known = arguments.node_groups and read_node_groups(arguments.node_groups)
    if arguments.group or len(arguments.files) > 1:
        fitted = fit_tables(arguments, progress)
        _write(arguments, fitted, known)
        if arguments.weights:
            weights = fitted.to_pandas()
            write_rows(arguments.weights, [("table", fitted.labels)], (*weights,), weights.values)
        return all(own.converged for own in (fitted.shared, *fitted)), [fitted.summary()]
    if arguments.weights:
        raise UsageError("--weights is for many tables. Give several files, or --group.")
    options = fit_options(arguments)
    with samples_in(arguments.files[0], request_of(arguments), progress) as samples:
        table: Any = samples.table
        result = fit(table, confounds=samples.confounds or None, progress=progress, **options)
    _write(arguments, result, known)
    return result.converged, [] if arguments.quiet else [with_flags(result).summary()]


def fit_tables(arguments: argparse.Namespace, progress: bool) -> GroupResult:
    """Fit several files, which are labelled by their paths, or the parts of one."""
    paths, column = arguments.files, arguments.group
    options, request = fit_options(arguments), request_of(arguments)
    if others := [flag_of(name) for name in options if name not in _OPTIONS_OF_MANY]:
        raise UsageError(f"A fit of many tables does not take {', '.join(others)}. Leave that out.")
    if len(set(paths)) < len(paths):
        raise UsageError("A file is named twice. Name each table once.")
    if column is None:
        files = {path: load_file(path, request, progress, f"{path}: ") for path in paths}
        tables = {path: own.table for path, own in files.items()}
        confounds = [own.confounds for own in files.values()]
        return fit_groups(tables, confounds=confounds, progress=progress, **options)
    if len(paths) > 1:
        raise UsageError("Give several files, or one file and the column of its tables as --group.")
    if arguments.log_returns:
        raise UsageError(
            "With --group, --log-returns would join one table's last price to the next one's "
            "first. Put each table in a file of its own."
        )
    table, columns, own = load_file(paths[0], request, progress, "", column)
    return fit_groups(table, groups=columns[column], confounds=own, progress=progress, **options)


def demo(arguments: argparse.Namespace, progress: bool) -> tuple[bool, list[str]]:
    """Fit rows that are drawn on a random graph, and score the result."""
    known = arguments.node_groups and read_node_groups(arguments.node_groups)
    rng = np.random.default_rng(arguments.seed)
    graph = datasets.make_graph("ba", arguments.nodes, seed=rng)
    covariance = datasets.make_covariance(graph, "poly", seed=rng)
    result = fit(datasets.draw_samples(covariance, arguments.samples, seed=rng), progress=progress)
    true, found = np.triu(graph) != 0, np.triu(result.adjacency) != 0
    score = [
        f"Truth:  a random Barabasi-Albert graph with {true.sum()} edges; "
        f"{(true & found).sum()} found, {(found & ~true).sum()} false",
        f"Score:  F1 {metrics.f1(graph, result.adjacency):.3f} (1 is perfect), "
        f"error of the weights {metrics.nme(graph, result.adjacency):.2g} (0 is perfect)",
    ]
    result = replace(result, nodes=tuple(map(str, result.nodes)))
    _write(arguments, result, known)
    return result.converged, [with_flags(result).summary(), *score]


def _write(arguments: argparse.Namespace, fitted: Result | GroupResult, known: Any) -> None:
    """Of many tables, a saved file and a picture hold all, and other formats the shared graph."""
    result = fitted if isinstance(fitted, Result) else fitted.shared
    groups = groups_of(result.nodes, known, arguments.node_groups) if known else None
    graphs = [path for path in arguments.output if suffix_of(path) in (".graphml", ".json")]
    if graphs or arguments.node_table:
        nodes = node_table(result, centrality=arguments.centrality)
        nodes = nodes if groups is None else nodes.assign(group=groups)
    if arguments.node_table:
        write_table(arguments.node_table, nodes)
    picture: Any = plot.graph if fitted is result else plot.groups
    draw = partial(picture, fitted, groups=groups)
    for path in files_first(arguments.output):
        if path in graphs:
            write_graph(path, result, nodes, result.to_pandas(details=arguments.details))
        elif suffix_of(path) == ".html":
            plot.interactive(result, path, groups=groups)
        else:
            write_outputs([path], fitted, partial(_edge_table, result, arguments.details), draw)


def _edge_table(result: Result, details: bool) -> Any:
    """The plain table is made without pandas, whose import takes longer than most fits."""
    if details:
        return result.to_pandas(details=True)
    edges, headings = result.edges(), ("source", "target", "weight")
    return {name: [edge[place] for edge in edges] for place, name in enumerate(headings)}


def series_in(arguments: argparse.Namespace, progress: bool) -> SeriesResult:
    """Read the file and fit it."""
    options, request, notes = fit_options(arguments), request_of(arguments), Notes()
    names = {key: name for key in KEYS if (name := getattr(arguments, key))}
    if request.log_returns and names:
        raise UsageError("--log-returns needs one series in order of time, so it takes no labels.")
    labels = [*request.categorical, *(name for key, name in names.items() if key != "time")]
    numbers = [*request.confounds, *filter(None, [arguments.time])]
    keyed = replace(request, categorical=labels, confounds=numbers, in_order=True)
    with samples_in(arguments.file, keyed, progress, notes=notes) as (table, columns):
        if (dates := notes.left_out.get("dates or times")) and not arguments.time:
            if not request.log_returns and arguments.file != "-":
                tell("note", f"The rows are taken in the order of the column {dates[0]!r}.")
                arguments.time = dates[0]
                return series_in(arguments, progress)
            tell("warning", "The rows count as successive, oldest first, whatever their dates.")
        options |= {key: columns[name] for key, name in names.items()}
        confounds = {name: own for name, own in columns.items() if name not in names.values()}
        options |= {"confounds": confounds or None, "lags": arguments.lags, "progress": progress}
        return fit_series(table, **options)


def fit_series_file(arguments: argparse.Namespace, progress: bool) -> tuple[bool, list[str]]:
    """Fit the file and write the outputs. Return whether the fit converged, and its summary."""
    fitted = series_in(arguments, progress)
    write_outputs(arguments.output, fitted, fitted.to_pandas, lambda: plot.series(fitted))
    return fitted.contemporaneous.converged, [fitted.summary()]
