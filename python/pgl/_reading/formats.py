"""Opening a file of any supported format. Its first bytes tell which, not its name."""

import importlib
import os
import shutil
import sys
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, Any

import numpy as np

from .._common.arrays import Array
from .._common.extras import require
from . import names as naming
from .cells import is_blank
from .grid import read_grid
from .header import label
from .request import CHUNK_VALUES, Cell, Notes, Request, Row, Source
from .text import read_text

_COMPRESSED = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ": "lzma"}
_ZIP, _OLD_EXCEL, _PARQUET, _NPY = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1", b"\x93NUMPY"


@contextmanager
def open_source(
    path: str, request: Request, notes: Notes
) -> Iterator[tuple[Source, Callable[[], float]]]:
    """Yield the table in a file, or on standard input for "-", and a gauge of the share read."""
    with ExitStack() as stack:
        raw = sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb"))
        if path == "-" or not raw.seekable():  # The readers go back to the start.
            pipe, raw = raw, stack.enter_context(tempfile.TemporaryFile())
            shutil.copyfileobj(pipe, raw)
        file: IO[bytes] = raw
        with _blaming("compressed"):
            if packed := _open_compressed(raw):
                file = stack.enter_context(tempfile.TemporaryFile())
                shutil.copyfileobj(stack.enter_context(packed), file)
        size = file.seek(0, os.SEEK_END)
        yield _read(file, request, notes), lambda: 1.0 if file.closed else file.tell() / size


def _open_compressed(file: IO[bytes]) -> Any:
    signature = _signature(file)
    for mark, module in _COMPRESSED.items():
        if signature.startswith(mark):
            return importlib.import_module(module).open(file)
    if signature.startswith(_ZIP) and zipfile.is_zipfile(file):
        archive = zipfile.ZipFile(file)
        members = [name for name in archive.namelist() if not name.startswith("__MACOSX")]
        if len(members) == 1:
            return archive.open(members[0])
    return None


def _signature(file: IO[bytes]) -> bytes:
    file.seek(0)
    signature = file.read(8)
    file.seek(0)
    return signature


def _read(file: IO[bytes], request: Request, notes: Notes) -> Source:
    signature = _signature(file)
    if signature.startswith((_ZIP, _OLD_EXCEL)):
        return read_grid(_sheet_rows(file, request.sheet, notes), request, notes)
    if request.sheet is not None:
        raise ValueError("--sheet is for Excel workbooks, and this is none.")
    if signature.startswith(_PARQUET):
        return _read_parquet(file, request, notes)
    if signature.startswith(_NPY):
        return _read_npy(file, request, notes)
    text = read_text(file, request, notes)
    return read_grid(text.rows(), request, notes, text)


@contextmanager
def _blaming(format_name: str) -> Iterator[None]:
    """Turn whatever a library raises at a damaged file into one plain message."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        raise ValueError(
            f"Cannot read this {format_name} file ({error}). It may be damaged, cut short or "
            "locked: save or download it again."
        ) from error


def _sheet_rows(file: IO[bytes], wanted: str | None, notes: Notes) -> Iterator[Row]:
    if zipfile.is_zipfile(file):
        with _blaming("ZIP"):
            members = zipfile.ZipFile(file).namelist()
        if not any(name.startswith("xl/") or name == "content.xml" for name in members):
            raise ValueError(
                "This is a ZIP archive of several files, such as a saved result, and no workbook. "
                "Give the table of samples itself."
            )
    calamine = require("python_calamine", "Reading Excel")
    file.seek(0)
    with _blaming("Excel"):
        book = calamine.CalamineWorkbook.from_filelike(file)
    titles = book.sheet_names
    if wanted is not None and wanted not in titles:
        raise ValueError(f"No sheet is named {wanted!r}. There are {', '.join(map(repr, titles))}.")
    for title in titles if wanted is None else [wanted]:
        with _blaming("Excel"):
            sheet = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
        rows = [Row(line, list(map(_cell, cells))) for line, cells in enumerate(sheet, 1)]
        # A cover sheet has at most a row or so with two numbers in it.
        if sum(sum(isinstance(cell, float) for cell in row.cells) >= 2 for row in rows[:1000]) >= 2:
            break
    if wanted is None and len(titles) > 1:
        others = ", ".join(repr(other) for other in titles if other != title)
        notes.say(f"Read the sheet {title!r}. For another ({others}), give --sheet.")
    return (row for row in rows if not all(map(is_blank, row.cells)))


def _cell(value: object) -> Cell:
    return float(value) if isinstance(value, int | float) else str(value)


def _read_parquet(file: IO[bytes], request: Request, notes: Notes) -> Source:
    parquet = require("pyarrow.parquet", "Reading Parquet")
    types = require("pyarrow.types", "Reading Parquet")
    with _blaming("Parquet"):
        # Without these two settings, the reader holds on to all that it has read.
        table = parquet.ParquetFile(file, pre_buffer=False, buffer_size=2**16)
    schema = table.schema_arrow
    index = (schema.pandas_metadata or {}).get("index_columns", [])

    def fault(field: Any) -> str | None:
        if field.name in index:
            return "an index"
        if types.is_temporal(field.type):
            return "dates or times"
        tests = (types.is_floating, types.is_integer, types.is_decimal, types.is_boolean)
        return None if any(test(field.type) for test in tests) else "text"

    names = naming.complete([label(name) for name in schema.names])
    kept = naming.choose(names, [fault(field) for field in schema], request, notes)

    def blocks() -> Iterator[Array]:
        columns = [schema.names[column] for column in kept]
        with _blaming("Parquet"):
            for batch in table.iter_batches(max(1024, CHUNK_VALUES // len(kept)), columns=columns):
                floats = (column.cast("float64", safe=False) for column in batch.columns)
                yield np.column_stack([each.to_numpy(zero_copy_only=False) for each in floats])

    return Source([names[column] for column in kept], _with_row_numbers(blocks()))


def _read_npy(file: IO[bytes], request: Request, notes: Notes) -> Source:
    npy: Any = np.lib.format
    with _blaming(".npy"):
        is_first = npy.read_magic(file) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0
        shape, by_columns, dtype = read_header(file)
    if len(shape) != 2 or dtype.kind not in "biuf":
        raise ValueError(
            "The array must be 2-D and real, with samples in rows, "
            f"but it has the shape {shape} and the type {dtype}."
        )
    (n_rows, width), origin = shape, file.tell()
    if file.seek(0, os.SEEK_END) < origin + n_rows * width * dtype.itemsize:
        raise ValueError(f"The file is cut short: it is too small for its shape, {shape}.")
    names = naming.numbered(width)
    kept = naming.choose(names, [None] * width, request, notes)

    def read(first: int, size: int) -> Any:
        file.seek(origin + first * dtype.itemsize)
        return np.frombuffer(file.read(size * dtype.itemsize), dtype)

    def blocks() -> Iterator[Array]:
        step = max(256, CHUNK_VALUES // width)
        for top in range(0, n_rows, step):
            height = min(step, n_rows - top)
            if by_columns:
                yield np.column_stack([read(column * n_rows + top, height) for column in kept])
            else:
                yield read(top * width, height * width).reshape(height, width)[:, kept]

    return Source([names[column] for column in kept], _with_row_numbers(blocks()))


def _with_row_numbers(blocks: Iterator[Array]) -> Iterator[Array]:
    first = 1
    for block in blocks:
        yield np.column_stack([np.arange(first, first + len(block), dtype=np.float64), block])
        first += len(block)
