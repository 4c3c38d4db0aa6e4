"""Files that hold matrices: .npy, .npz and .mat.

SciPy returns a sparse matrix or a sparse array, depending on its version. Either will do here.
"""

import math
import os
import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import IO, Any

import numpy as np

from .._files.archive import read_array, read_header
from .._input.kinds import Column, Kind
from . import limits
from .cells import label
from .names import complete, numbered, told_apart
from .request import Notes, Request, blaming, quoted
from .reshaping import tell_of_doubt
from .sheet import Sheet, of_matrix

_FLATTEN = "Flatten a grid to one row for each time, as X.reshape(len(X), -1) does."


def read_npy(file: IO[bytes], request: Request, notes: Notes) -> Sheet:
    """Read a few rows at a time."""
    with blaming(".npy"):
        shape, by_columns, dtype = read_header(file)
    if len(shape) != 2 or dtype.kind not in "biuf":
        raise ValueError(
            "The array must be 2-D and real, with samples in rows, "
            f"but it has the shape {shape} and the type {dtype}.{f' {_FLATTEN}' * (len(shape) > 2)}"
        )
    (n_rows, width), origin = shape, file.tell()
    if file.seek(0, os.SEEK_END) < origin + n_rows * width * dtype.itemsize:
        raise ValueError(f"The file is cut short: it is too small for its shape, {shape}.")
    limits.check_width(width)

    def read(first: int, size: int) -> Any:
        file.seek(origin + first * dtype.itemsize)
        return np.frombuffer(file.read(size * dtype.itemsize), dtype)

    def rows(span: slice) -> Any:
        top, height = span.start, span.stop - span.start
        if by_columns:
            return np.array([read(column * n_rows + top, height) for column in range(width)]).T
        return read(top * width, height * width).reshape(height, width)

    return of_matrix(rows, n_rows, numbered(width), least_rows=256)


def read_npz(file: IO[bytes], request: Request, notes: Notes) -> Sheet:
    """Read what numpy.savez or scipy.sparse.save_npz wrote."""
    found: dict[str, Any] = {}
    with blaming(".npz"), zipfile.ZipFile(file) as archive:
        for entry in archive.infolist():
            with archive.open(entry) as member:
                shape, _, dtype = read_header(member)
            # Only a pickle could read objects, so a stand-in tells their size.
            unread = np.broadcast_to(np.void(b""), max(math.prod(shape), entry.file_size // 64))
            name = entry.filename.removesuffix(".npy")
            found[name] = unread if dtype.hasobject else read_array(archive, entry)
        if {"format", "shape", "data"} <= found.keys():
            from scipy import sparse

            file.seek(0)
            found = {"matrix": sparse.load_npz(file)}
    return from_variables(found, request, notes)


def read_mat(file: IO[bytes], request: Request, notes: Notes) -> Sheet:
    """Read a MATLAB file before version 7.3."""
    from scipy.io import loadmat

    with blaming(".mat"):
        found = loadmat(file, simplify_cells=True)
    return from_variables(found, request, notes)


def is_matrix(value: Any) -> bool:
    """Tell whether this could be a table of samples."""
    shape = getattr(value, "shape", ())
    return len(shape) == 2 and min(shape) >= 2 and value.dtype.kind in "biuf"


def choose_array(
    shapes: Mapping[str, Any], wanted: str | None, notes: Notes, main: str | None = None
) -> str:
    """Return the name of the matrix that is wanted, or else of the main or the only one."""
    if not shapes:
        raise ValueError("The file holds no 2-D array of real numbers, with samples in rows.")
    name = wanted or (next(iter(shapes)) if len(shapes) == 1 else main)
    if name is None or name not in shapes:
        listing = ", ".join(f"{own!r} ({size[0]} x {size[1]})" for own, size in shapes.items())
        raise ValueError(f"The file's matrices are {listing}. Name one of those with --array.")
    if wanted is None and (others := [own for own in shapes if own != name]):
        notes.say(f"Read {name!r}. For another matrix ({quoted(others)}), give --array.")
    elif wanted is None and main not in (None, name):
        notes.say(f"Read {name!r}, as the file has no {main!r}.")
    return name


def _flat(record: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """List variables, and the fields of structures."""
    for name, value in record.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{name}.")
        elif not name.startswith("__"):
            yield prefix + name, value


def from_variables(
    variables: Mapping[str, Any], request: Request, notes: Notes, *, by_columns: bool = False
) -> Sheet:
    """Choose the matrix, and take its names from a list of text that is as long as it is wide."""
    found = dict(_flat(variables))
    shapes = {name: value.shape for name, value in found.items() if is_matrix(value)}
    if request.array is None:
        _refuse_a_stand_in(found, shapes)
    matrix = found[choose_array(shapes, request.array, notes)]
    limits.require_room(matrix.shape, max(matrix.shape))
    encoding = request.encoding or "utf-8"
    with blaming("HDF5"):  # Its arrays are read only now.
        matrix = matrix if hasattr(matrix, "nnz") else matrix[()]
        matrix = matrix.T if by_columns else matrix
        of_rows, of_columns = (_lists_of_names(found, size, encoding) for size in matrix.shape)
    lists = of_rows if request.transpose else of_columns
    if len(lists) > 1:
        notes.say(f"Took the nodes' names from the first of {quoted(lists)}.")
    if request.transpose is None and of_rows != lists:
        tell_of_doubt(of_rows, notes)
    labels = next(iter(lists.values()), None)
    return from_matrix(matrix, (labels, labels), request, notes)


def _refuse_a_stand_in(found: Mapping[str, Any], matrices: Mapping[str, Any]) -> None:
    """The largest array is the data. If it is no matrix, a smaller one will not do in its place."""
    sizes = {name: _size(own) for name, own in found.items()}
    main = max(sizes, key=sizes.__getitem__, default="")
    is_grid = len(getattr(found.get(main), "shape", ())) > 2
    if sizes.get(main, 0) > max(
        map(sizes.__getitem__, matrices), default=0 if is_grid else math.inf
    ):
        remedy = _FLATTEN if is_grid else "Save its numbers as a matrix, or as CSV."
        other = f" To read {quoted(matrices)} instead, give --array." if matrices else ""
        raise ValueError(f"The main array, {main!r}, is no 2-D array of numbers. {remedy}{other}")


def _size(value: Any) -> float:
    """Count the values. A MATLAB table, which no library reads, may be of any size."""
    if value is None or type(value).__name__ == "MatlabOpaque":
        return math.inf if value is None or "table" in str(value.tolist()) else 0
    if isinstance(value, np.ndarray) and value.dtype == object:
        value = list(value.flat)
    if isinstance(value, list | dict):
        return sum(map(_size, value.values() if isinstance(value, dict) else value))
    return math.prod(getattr(value, "shape", ()))


def _lists_of_names(found: Mapping[str, Any], size: int, encoding: str) -> dict[str, list[str]]:
    lists = {}
    for name, value in found.items():
        shape = (len(value),) if isinstance(value, list) else getattr(value, "shape", None)
        if shape in ((size,), (size, 1), (1, size)) and not hasattr(value, "nnz"):
            cells = value if isinstance(value, list) else value[()].ravel().tolist()
            if all(isinstance(own, str | bytes) for own in cells) and len(set(cells)) == size:
                lists[name] = [
                    own if isinstance(own, str) else own.decode(encoding, "replace")
                    for own in cells
                ]
    return lists


def from_matrix(
    matrix: Any,
    labels: tuple[Any, Any],
    request: Request,
    notes: Notes,
    extras: Mapping[str, Column] | None = None,
) -> Sheet:
    """Read a dense or sparse matrix with the labels of both axes, and `extras` as more columns."""
    if is_sparse := hasattr(matrix, "nnz"):
        check_sparse(matrix)
    given, extras = labels[0 if request.transpose else 1], extras or {}
    matrix = matrix.T if request.transpose else matrix
    matrix = matrix.tocsr() if is_sparse else matrix
    limits.check_width(matrix.shape[1])
    names = numbered(matrix.shape[1]) if given is None else complete(map(label, given))
    # The extras come first, so that they keep their names.
    names = told_apart([*extras, *names], notes)
    coded = [own if own.kind is Kind.NUMBERS else own.coded() for own in extras.values()]
    more = [own.numbers() if own.levels is None else own.values for own in coded]

    def rows(span: slice) -> Any:
        block = matrix[span].toarray() if is_sparse else matrix[span]
        return np.column_stack([*(own[span] for own in more), block]) if more else block

    sheet = of_matrix(rows, matrix.shape[0], names, [own.levels for own in coded])
    return replace(sheet, is_oriented=True)


def check_sparse(matrix: Any) -> None:
    """Refuse a sparse matrix that is too large, or whose indices point outside it."""
    limits.require_room(matrix.shape, matrix.nnz)
    if hasattr(matrix, "check_format"):
        with blaming("sparse matrix"):
            matrix.check_format()
