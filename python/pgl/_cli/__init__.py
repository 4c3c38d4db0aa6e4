"""The ``pgl`` command."""

import argparse
import dataclasses
import io
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

import numpy as np

from .. import datasets, metrics
from .._common.memory import out_of_memory
from .._common.options import ROW_OPTIONS, check_options, choose_solver
from .._input.row_options import check_row_options
from .._reading.request import Notes, Request
from .._reading.samples import read_samples
from .._result.result import Result
from .._solve.fit import fit
from .arguments import FIT_FLAGS, make_parser
from .outputs import check_output, write_output
from .wording import in_flags, with_flags

_REFUSED, _BAD_USAGE, _NOT_CONVERGED = 1, 2, 3
# What a shell reports for a program ended by SIGINT and by SIGPIPE.
_INTERRUPTED, _PIPE_CLOSED = 130, 141


class _UsageError(Exception):
    """The flags are wrong, whatever the data."""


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
                    _tell("warning", in_flags(str(warning.message)))
    except KeyboardInterrupt:
        _tell("error", "Interrupted.")
        return _INTERRUPTED
    except BrokenPipeError:
        # Python flushes once more as it exits, and would complain again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    except (_UsageError, ValueError, OSError, MemoryError, ImportError) as error:
        if isinstance(error, OSError) and error.filename:
            _tell("error", f"{error.filename}: {error.strerror}.")
        else:
            _tell("error", in_flags(str(error)) or out_of_memory("Reading the file"))
        return _BAD_USAGE if isinstance(error, _UsageError) else _REFUSED
    return 0 if converged else _NOT_CONVERGED


def _tell(level: str, message: str) -> None:
    print(f"pgl: {level}: {message}", file=sys.stderr)


def _run(arguments: argparse.Namespace) -> bool:
    for path in arguments.output:
        check_output(path, getattr(arguments, "file", None))
    progress = sys.stderr.isatty() and not arguments.quiet
    command = _fit_file if arguments.command == "fit" else _demo
    result, ending = command(arguments, progress)
    # Files come first, so that a reader of the summary that hangs up cannot cost them.
    for path in sorted(arguments.output, key=lambda path: path == "-"):
        write_output(result, path)
    if not arguments.quiet:
        stream = sys.stderr if "-" in arguments.output else sys.stdout
        print(with_flags(result).summary(), *ending, sep="\n", file=stream)
    sys.stdout.flush()
    return result.converged


def _fit_file(arguments: argparse.Namespace, progress: bool) -> tuple[Result, list[str]]:
    options = _fit_options(arguments)
    if arguments.file == "-" and sys.stdin.isatty():
        raise _UsageError("FILE is -, but nothing is piped in.")
    fields = dataclasses.fields(Request)
    request = Request(**{field.name: getattr(arguments, field.name) for field in fields})
    notes = Notes()
    with ExitStack() as stack:
        try:
            samples = stack.enter_context(read_samples(arguments.file, request, notes, progress))
        finally:  # They may explain an error, too.
            for line in notes.lines():
                _tell("note", line)
        table: Any = samples.table
        return fit(table, confounds=samples.confounds or None, progress=progress, **options), []


def _fit_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Collect the options of `fit` that were given, and check them before the file is read."""
    options = {name: value for name in FIT_FLAGS if (value := getattr(arguments, name)) is not None}
    if arguments.missing == "use":
        options["missing"] = "use"
    try:
        check_row_options(**{name: options.get(name) for name in ROW_OPTIONS})
        checked = check_options(
            {name: options[name] for name in options.keys() - {"solver", *ROW_OPTIONS}}
        )
        choose_solver(options.get("solver", "auto"), checked)
    except ValueError as error:
        raise _UsageError(str(error)) from error
    return options


def _demo(arguments: argparse.Namespace, progress: bool) -> tuple[Result, list[str]]:
    for name, least in (("nodes", 2), ("samples", 2), ("seed", 0)):
        if getattr(arguments, name) < least:
            raise _UsageError(f"--{name} must be at least {least}.")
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
