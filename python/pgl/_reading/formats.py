"""Opening a file of any supported format. Its first bytes tell which, not its name."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import IO, TypeAlias

from . import arrays, columnar, hdf5, packing, single_cell
from .grid import read_grid
from .plan import Source
from .request import Notes, Request
from .text import Text
from .workbook import sheet_rows

_MATRIX_MARKET = b"%%matrixmarket"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_NETCDF = (b"CDF\1", b"CDF\2", b"CDF\5")
# Before version 13, Stata begins with the number of the format and the byte order.
_STATA = (b"<stata_dta>", *(bytes([own, order, 1]) for own in range(104, 116) for order in (1, 2)))
_Reader: TypeAlias = Callable[[IO[bytes], Request, Notes], Source]
# The readers by a file's first bytes: for formats with several matrices, and with one table.
_OF_MATRICES: dict[tuple[bytes, ...], _Reader] = {
    (b"\x89HDF", b"MATLAB 7.3"): hdf5.read_hdf5,
    (b"MATLAB ",): arrays.read_mat,
}
_OF_TABLES: dict[tuple[bytes, ...], _Reader] = {
    (b"PAR1",): columnar.read_parquet,
    (b"ARROW1", b"FEA1"): columnar.read_feather,
    (b"\x93NUMPY",): arrays.read_npy,
    (b"$FL2", b"$FL3"): partial(columnar.read_statistical, "read_sav"),
    _STATA: partial(columnar.read_statistical, "read_dta"),
    (bytes(12) + b"\xc2\xea\x81\x60",): partial(columnar.read_statistical, "read_sas7bdat"),
    (b"HEADER RECORD*******LIB",): partial(columnar.read_statistical, "read_xport"),
}
# The readers of these go back and forth, or need a path.
_SEEKING = sum([*_OF_MATRICES, *_OF_TABLES], (packing.ZIP, _OLD_EXCEL))


@contextmanager
def open_source(
    path: str, request: Request, notes: Notes
) -> Iterator[tuple[Source, Callable[[], float]]]:
    """Yield the table in a file, or on standard input for "-", and a gauge of the share read."""
    path = single_cell.matrix_in(path) if path != "-" and os.path.isdir(path) else path
    with ExitStack() as stack, packing.blaming_the_packing():
        raw = sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb"))
        file = packing.on_disk(raw, stack) if path == "-" or not raw.seekable() else raw
        size = max(file.seek(0, os.SEEK_END), 1)
        inner = packing.unpack(file, request.member, _SEEKING, notes, stack)
        yield _read(inner, path, request, notes), lambda: 1.0 if file.closed else file.tell() / size


def _read(file: IO[bytes], path: str, request: Request, notes: Notes) -> Source:
    is_matrix_market = file.read(len(_MATRIX_MARKET)).lower() == _MATRIX_MARKET
    first = packing.signature(file)
    members = packing.members(file) if first.startswith(packing.ZIP) else []
    is_npz = bool(members) and all(name.endswith(".npy") for name in members)
    is_workbook = first.startswith((packing.ZIP, _OLD_EXCEL)) and not is_npz
    if request.sheet is not None and not is_workbook:
        raise ValueError("--sheet is for Excel workbooks, and this is none.")
    if first.startswith(_NETCDF):
        raise ValueError(hdf5.NETCDF)
    if is_npz:
        return arrays.read_npz(file, request, notes)
    if is_matrix_market:
        return single_cell.read_10x_matrix(arrays.load_matrix_market(file), path, request, notes)
    for marks, read in (_OF_MATRICES | (_OF_TABLES if request.array is None else {})).items():
        if first.startswith(marks):
            return read(file, request, notes)
    if request.array is not None:
        raise ValueError("--array is for .npz, .mat, .h5ad and 10x files, and this is none.")
    if is_workbook:
        return read_grid([sheet_rows(file, request.sheet, notes)], request, notes)
    text = Text(file, request, notes)
    return read_grid(text.head(), request, notes, text)
