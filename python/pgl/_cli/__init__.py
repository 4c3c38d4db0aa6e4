"""The ``pgl`` command."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence

from .._common.memory import out_of_memory
from .analysing import compare_files, predict_file, resample_file
from .arguments import in_flags, make_parser
from .fitting import demo, fit_files, fit_series_file
from .inputs import UsageError, tell
from .outputs import check_outputs
from .reporting import report_file

# Each writes its outputs, and returns whether its fit converged and the lines of its summary.
_COMMANDS = {
    "fit": fit_files,
    "compare": compare_files,
    "impute": predict_file,
    "residuals": predict_file,
    "bootstrap": resample_file,
    "report": report_file,
    "series": fit_series_file,
    "demo": demo,
}

_REFUSED, _BAD_USAGE, _NOT_CONVERGED = 1, 2, 3
# What a shell reports for a program ended by SIGINT and by SIGPIPE.
_INTERRUPTED, _PIPE_CLOSED = 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # A name must not crash a narrow terminal.
        sys.stdout.reconfigure(errors="backslashreplace")
    parser = make_parser()
    try:
        if (arguments := parser.parse_args(argv)).command is None:
            parser.print_help(sys.stderr)
            return _BAD_USAGE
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
    check_outputs(outputs, sources, is_report=arguments.command == "report")
    # Files come first, so that a reader of the summary that hangs up cannot cost them.
    progress = sys.stderr.isatty() and not arguments.quiet
    converged, lines = _COMMANDS[arguments.command](arguments, progress)
    if not arguments.quiet:
        print(*lines, sep="\n", file=sys.stderr if "-" in outputs else sys.stdout)
    sys.stdout.flush()
    return converged
