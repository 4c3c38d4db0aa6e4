"""Opening a file of any supported format. Its first bytes tell which, not its name."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import IO

from . import arrays, columnar, hdf5, packing
from .grid import read_grid
from .plan import Source
from .request import Notes, Request
from .text import read_text
from .workbook import sheet_rows

_MATRIX_MARKET = b"%%matrixmarket"


@contextmanager
def open_source(
    path: str, request: Request, notes: Notes
) -> Iterator[tuple[Source, Callable[[], float]]]:
    """Yield the table in a file, or on standard input for "-", and a gauge of the share read."""
    with ExitStack() as stack:
        raw = sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb"))
        file = packing.on_disk(raw, stack) if path == "-" or not raw.seekable() else raw
        size = max(file.seek(0, os.SEEK_END), 1)
        source = _read(packing.unpack(file, request.member, notes, stack), request, notes)
        yield source, lambda: 1.0 if file.closed else file.tell() / size


def _read(file: IO[bytes], request: Request, notes: Notes) -> Source:
    first = packing.signature(file)
    members = packing.members(file) if first.startswith(packing.ZIP) else []
    is_npz = bool(members) and all(name.endswith(".npy") for name in members)
    is_workbook = first.startswith((packing.ZIP, packing.OLD_EXCEL)) and not is_npz
    if request.sheet is not None and not is_workbook:
        raise ValueError("--sheet is for Excel workbooks, and this is none.")
    if is_npz:
        return arrays.read_npz(file, request, notes)
    if first.startswith((packing.HDF5, packing.MATLAB + b"7.3")):
        return hdf5.read(file, request, notes, is_matlab=first.startswith(packing.MATLAB))
    if first.startswith(packing.MATLAB):
        return arrays.read_mat(file, request, notes)
    if request.array is not None:
        raise ValueError("--array is for .npz, .mat and .h5ad files, and this is none.")
    if is_workbook:
        return read_grid(sheet_rows(file, request.sheet, notes), request, notes)
    if first.startswith(packing.PARQUET):
        return columnar.read_parquet(file, request, notes)
    if first.startswith(packing.FEATHER):
        return columnar.read_feather(file, request, notes)
    if first.startswith(packing.NPY):
        return arrays.read_npy(file, request, notes)
    banner = file.read(len(_MATRIX_MARKET))
    file.seek(0)
    if banner.lower() == _MATRIX_MARKET:
        return arrays.read_matrix_market(file, request, notes)
    text = read_text(file, request, notes)
    return read_grid(text.rows(), request, notes, text)
