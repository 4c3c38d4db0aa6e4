"""The ``pgl`` command."""

import argparse
import dataclasses
import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import datasets, metrics
from .._common.memory import out_of_memory
from .._result.result import Result
from .._solve.fit import fit
from .arguments import make_parser
from .comparing import compare_files
from .grouping import fit_tables, is_grouped
from .inputs import UsageError, fit_options, request_of, samples_in, tell
from .node_groups import groups_of, read_node_groups
from .outputs import (
    ResultWriter,
    check_outputs,
    files_first,
    write_comparison,
    write_nodes,
    write_weights,
)
from .predicting import predict_file
from .resampling import resample_file
from .series import fit_series_file
from .wording import in_flags, with_flags

_REFUSED, _BAD_USAGE, _NOT_CONVERGED = 1, 2, 3
# What a shell reports for a program ended by SIGINT and by SIGPIPE.
_INTERRUPTED, _PIPE_CLOSED = 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # A name must not crash a narrow terminal.
        sys.stdout.reconfigure(errors="backslashreplace")
    parser = make_parser()
    arguments = parser.parse_args(argv)
    if arguments.command is None:
        parser.print_help(sys.stderr)
        return _BAD_USAGE
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("default", UserWarning)
            try:
                converged = _run(arguments)
            finally:
                for warning in caught:
                    tell("warning", in_flags(str(warning.message)))
    except KeyboardInterrupt:
        tell("error", "Interrupted.")
        return _INTERRUPTED
    except BrokenPipeError:
        # Python flushes once more as it exits, and would complain again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    except (UsageError, ValueError, OSError, MemoryError, ImportError) as error:
        if isinstance(error, OSError) and error.filename:
            tell("error", f"{error.filename}: {error.strerror}.")
        else:
            tell("error", in_flags(str(error)) or out_of_memory("Reading the file"))
        return _BAD_USAGE if isinstance(error, UsageError) else _REFUSED
    return 0 if converged else _NOT_CONVERGED


def _run(arguments: argparse.Namespace) -> bool:
    def given(*names: str) -> list[str]:
        return [path for name in names if (path := getattr(arguments, name, None))]

    if arguments.command in ("impute", "residuals"):
        arguments.output = arguments.output or ["-"]
    sources = [*getattr(arguments, "files", []), *given("file", "model", "node_groups")]
    outputs = [*arguments.output, *given("node_table", "std", "stability", "weights")]
    check_outputs(outputs, sources)
    command = {
        "compare": _compare,
        "bootstrap": resample_file,
        "series": fit_series_file,
        "impute": predict_file,
        "residuals": predict_file,
    }.get(arguments.command, _fit)
    # Files come first, so that a reader of the summary that hangs up cannot cost them.
    converged, lines = command(arguments, sys.stderr.isatty() and not arguments.quiet)
    if not arguments.quiet:
        print(*lines, sep="\n", file=sys.stderr if "-" in outputs else sys.stdout)
    sys.stdout.flush()
    return converged


def _compare(arguments: argparse.Namespace, progress: bool) -> tuple[bool, list[str]]:
    compared, ending = compare_files(arguments, progress)
    for path in files_first(arguments.output):
        write_comparison(compared, path)
    converged = compared.result_a.converged and compared.result_b.converged
    return converged, [compared.summary(), *ending]


def _fit(arguments: argparse.Namespace, progress: bool) -> tuple[bool, list[str]]:
    known = arguments.node_groups and read_node_groups(arguments.node_groups)
    fitted = fit_tables(arguments, progress) if is_grouped(arguments) else None
    fit_one = _fit_file if arguments.command == "fit" else _demo
    result, ending = (fitted.shared, []) if fitted else fit_one(arguments, progress)
    groups = groups_of(result.nodes, known, arguments.node_groups) if known else None
    writer = ResultWriter(
        result, groups, details=arguments.details, centrality=arguments.centrality, fitted=fitted
    )
    if arguments.node_table:
        write_nodes(result.nodes, writer.node_columns, arguments.node_table)
    for path in files_first(arguments.output):
        writer.write(path)
    if fitted:
        if arguments.weights:
            write_weights(fitted, arguments.weights)
        return all(own.converged for own in (result, *fitted)), [fitted.summary()]
    return result.converged, [] if arguments.quiet else [with_flags(result).summary(), *ending]


def _fit_file(arguments: argparse.Namespace, progress: bool) -> tuple[Result, list[str]]:
    options = fit_options(arguments)
    with samples_in(arguments.files[0], request_of(arguments), progress) as samples:
        table: Any = samples.table
        return fit(table, confounds=samples.confounds or None, progress=progress, **options), []


def _demo(arguments: argparse.Namespace, progress: bool) -> tuple[Result, list[str]]:
    for name, least in (("nodes", 2), ("samples", 2), ("seed", 0)):
        if getattr(arguments, name) < least:
            raise UsageError(f"--{name} must be at least {least}.")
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
    return dataclasses.replace(result, nodes=tuple(map(str, result.nodes))), score
