"""Files that hold matrices: .npy, .npz, .mat and Matrix Market."""

import io
import os
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import IO, Any

import numpy as np

from .._common.arrays import Array
from .._common.memory import require_doubles
from .._files.npy import read_array, read_header
from . import limits
from . import names as naming
from .plan import Source, make_plan, with_row_numbers
from .request import CHUNK_VALUES, Notes, Request, blaming, quoted, rows_per_chunk

# A sparse file of a few bytes can claim any shape.
_MOST_EMPTY_ROWS = 1_000_000
_LONGEST_BANNER, _LONGEST_ENTRY = 2**20, 100


def read_npy(file: IO[bytes], request: Request, notes: Notes) -> Source:
    """Read a few rows at a time."""
    with blaming(".npy"):
        shape, by_columns, dtype = read_header(file)
    _require_matrix(shape, dtype)
    (n_rows, width), origin = shape, file.tell()
    if file.seek(0, os.SEEK_END) < origin + n_rows * width * dtype.itemsize:
        raise ValueError(f"The file is cut short: it is too small for its shape, {shape}.")
    plan = make_plan(naming.numbered(width), [None] * width, request, notes)

    def read(first: int, size: int) -> Any:
        file.seek(origin + first * dtype.itemsize)
        return np.frombuffer(file.read(size * dtype.itemsize), dtype)

    def blocks() -> Iterator[Array]:
        step, kept = max(256, CHUNK_VALUES // width), plan.columns
        for top in range(0, n_rows, step):
            height = min(step, n_rows - top)
            if by_columns:
                yield np.array([read(column * n_rows + top, height) for column in kept]).T
            else:
                yield read(top * width, height * width).reshape(height, width)[:, kept]

    return Source(plan, with_row_numbers(map(plan.coded, blocks())))


def read_npz(file: IO[bytes], request: Request, notes: Notes) -> Source:
    """Read what numpy.savez or scipy.sparse.save_npz wrote."""
    found = {}
    with blaming(".npz"), zipfile.ZipFile(file) as archive:
        for entry in archive.infolist():
            with archive.open(entry) as member:
                holds_objects = read_header(member)[2].hasobject  # Only a pickle could read those.
            if not holds_objects:
                found[entry.filename.removesuffix(".npy")] = read_array(archive, entry)
        if {"format", "shape", "data"} <= found.keys():
            from scipy import sparse

            file.seek(0)
            found = {"matrix": sparse.load_npz(file)}
    return _from_arrays(found, request, notes)


def read_mat(file: IO[bytes], request: Request, notes: Notes) -> Source:
    """Read the variables of a MATLAB file before version 7.3, and the fields of its structures."""
    from scipy.io import loadmat

    def flat(record: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
        for name, value in record.items():
            if isinstance(value, dict):
                yield from flat(value, f"{prefix}{name}.")
            elif hasattr(value, "dtype"):
                is_text = value.dtype == object and all(isinstance(own, str) for own in value.flat)
                yield prefix + name, value.astype(str) if is_text else value

    with blaming(".mat"):
        found = dict(flat(loadmat(file, simplify_cells=True), ""))
    return _from_arrays(found, request, notes)


def read_matrix_market(file: IO[bytes], request: Request, notes: Notes) -> Source:
    """Read a sparse or dense matrix."""
    from scipy.io import mminfo, mmread

    with blaming("Matrix Market"):
        n_rows, width, n_entries, *_ = mminfo(io.BytesIO(file.read(_LONGEST_BANNER) + b"\n"))
    require_room((n_rows, width), n_entries)
    file.seek(0)
    pieces = iter(partial(file.read, _LONGEST_BANNER), b"")
    text = b"".join(islice(pieces, 2 + _LONGEST_ENTRY * n_entries // _LONGEST_BANNER))
    if len(text) < n_entries or b"\0" in text:
        raise ValueError(
            f"The file is damaged or cut short: it lacks some of {n_entries:,} entries."
        )
    with blaming("Matrix Market"):
        matrix = mmread(io.BytesIO(text + b"\n"))
    return _from_arrays({"matrix": matrix}, request, notes)


def is_matrix(value: Any) -> bool:
    """Tell whether an array could be a table of samples."""
    return len(value.shape) == 2 and min(value.shape) >= 2 and value.dtype.kind in "biuf"


def choose_array(shapes: Mapping[str, Any], wanted: str | None) -> str:
    """Return the name of the only matrix, or of the one that is wanted."""
    listing = ", ".join(f"{name!r} ({rows} x {width})" for name, (rows, width) in shapes.items())
    if not shapes:
        raise ValueError("The file holds no 2-D array of real numbers, with samples in rows.")
    if wanted is None and len(shapes) == 1:
        return next(iter(shapes))
    if wanted is None or wanted not in shapes:
        raise ValueError(f"The file's matrices are {listing}. Name one of those with --array.")
    return wanted


def require_room(shape: Sequence[int], n_entries: int) -> None:
    """Refuse a matrix that is too large with its zeros filled in."""
    limits.check_width(min(shape))
    if max(shape) > n_entries + _MOST_EMPTY_ROWS:
        raise ValueError(
            f"The matrix is {shape[0]:,} x {shape[1]:,}, but has only {n_entries:,} entries. "
            f"The limit is {_MOST_EMPTY_ROWS:,} empty rows or columns."
        )
    require_doubles(
        shape[0] * shape[1],
        f"With its zeros, the {shape[0]:,} x {shape[1]:,} matrix needs",
        "Load it in Python and pass it to pgl.fit, which keeps it sparse.",
    )


def _require_matrix(shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
    if len(shape) != 2 or dtype.kind not in "biuf":
        raise ValueError(
            "The array must be 2-D and real, with samples in rows, "
            f"but it has the shape {shape} and the type {dtype}."
        )
    limits.check_width(shape[1])


def _from_arrays(found: dict[str, Any], request: Request, notes: Notes) -> Source:
    """Choose the matrix, and take its names from a list of text that is as long as it is wide."""
    shapes = {name: value.shape for name, value in found.items() if is_matrix(value)}
    matrix = found[choose_array(shapes, request.array)]
    width = matrix.shape[0 if request.transpose else 1]
    lists = {
        name: value.astype(str) if value.dtype.kind == "U" else np.char.decode(value, "latin-1")
        for name, value in found.items()
        if value.dtype.kind in "US" and value.shape in ((width,), (width, 1), (1, width))
    }
    lists = {name: own for name, own in lists.items() if len(np.unique(own)) == width}
    if len(lists) > 1:
        notes.say(f"Took the nodes' names from the first of {quoted(lists)}.")
    labels = next((own.ravel().tolist() for own in lists.values()), None)
    return from_matrix(matrix, labels, request, notes)


def from_matrix(
    matrix: Any,
    labels: list[str] | None,
    request: Request,
    notes: Notes,
    extras: Mapping[str, Any] | None = None,
) -> Source:
    """Read a dense or sparse matrix. `labels` name the nodes, and `extras` are further columns."""
    if is_sparse := hasattr(matrix, "nnz"):
        require_room(matrix.shape, matrix.nnz)
        if hasattr(matrix, "check_format"):
            with blaming("sparse matrix"):
                matrix.check_format()
    matrix = matrix.T if request.transpose else matrix
    matrix = matrix.tocsr() if is_sparse else matrix
    (n_rows, width), extras = matrix.shape, extras or {}
    limits.check_width(width)
    names = naming.numbered(width) if labels is None else naming.complete(map(naming.label, labels))
    faults = [None] * width + [
        None if own.dtype.kind in "biuf" else "text" for own in extras.values()
    ]
    request = replace(request, transpose=False)
    plan = make_plan([*names, *extras], faults, request, notes)

    def blocks() -> Iterator[Array]:
        step = rows_per_chunk(width)
        for top in range(0, n_rows, step):
            block = matrix[top : top + step].toarray() if is_sparse else matrix[top : top + step]
            more = [own[top : top + step] for own in extras.values()]
            kind = object if "text" in faults[width:] else np.float64
            yield plan.coded(np.column_stack([block.astype(kind), *more])[:, plan.columns])

    return Source(plan, with_row_numbers(blocks()))
