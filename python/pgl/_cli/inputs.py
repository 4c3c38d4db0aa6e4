"""From flags to checked options, and from a file to samples."""

import argparse
import dataclasses
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common.arrays import Array
from .._common.options import ROW_OPTIONS, check_options, choose_solver
from .._input.row_options import check_row_options
from .._reading.request import Notes, Request
from .._reading.samples import Samples, read_samples
from .arguments import FIT_FLAGS


class UsageError(Exception):
    """The flags are wrong, whatever the data."""


def tell(level: str, message: str) -> None:
    """Write a note, a warning or an error."""
    print(f"pgl: {level}: {message}", file=sys.stderr)


def fit_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Collect the options of `fit` that were given, and check them before the file is read."""
    options = {name: value for name in FIT_FLAGS if (value := getattr(arguments, name)) is not None}
    try:
        check_row_options(**{name: options.get(name) for name in ROW_OPTIONS})
        checked = check_options(
            {name: options[name] for name in options.keys() - {"solver", *ROW_OPTIONS}}
        )
        choose_solver(options.get("solver", "auto"), checked)
    except ValueError as error:
        raise UsageError(str(error)) from error
    return options


def request_of(arguments: argparse.Namespace) -> Request:
    """Collect the options for reading."""
    names = {field.name for field in dataclasses.fields(Request)} & vars(arguments).keys()
    in_order = bool(arguments.prewhiten or getattr(arguments, "paired", False))
    given = {name: getattr(arguments, name) for name in names}
    given["missing"] = arguments.missing or "use"
    return Request(**given, in_order=in_order)


def carried_on(labels: NDArray[Any], values: Array) -> NDArray[Any]:
    """Give an empty row without a label that of the row before, or else the first."""
    known = np.flatnonzero(np.not_equal(labels, np.array(None)) | ~np.isnan(values).all(axis=1))
    return np.asarray(
        labels[known[(known.searchsorted(np.arange(len(labels)), "right") - 1).clip(0)]]
    )


@contextmanager
def samples_in(
    path: str, request: Request, progress: bool, prefix: str = "", notes: Notes | None = None
) -> Iterator[Samples]:
    """Read a file, and tell its notes."""
    if path == "-" and sys.stdin.isatty():
        raise UsageError("FILE is -, but nothing is piped in.")
    notes = notes or Notes()
    with ExitStack() as stack:
        try:
            samples = stack.enter_context(read_samples(path, request, notes, progress))
        except ValueError as error:
            raise ValueError(f"{prefix}{error}") from error
        finally:  # They may explain an error, too.
            for line in notes.lines():
                tell("note", prefix + line)
        yield samples
