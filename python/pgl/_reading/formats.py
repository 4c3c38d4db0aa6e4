"""Opening a file of any supported format, however it is packed. Its first bytes tell which."""

import importlib
import os
import re
import shutil
import sys
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import PurePosixPath
from typing import IO

from . import arrays, columnar, grid, hdf5, limits, single_cell
from .request import Notes, Request, blaming, quoted
from .sheet import Sheet

_ZIP = b"PK\x03\x04"
_COMPRESSED = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ": "lzma"}
# Each binary format's first bytes, its reader, and the option that chooses a part of such a file.
_FORMATS: dict[bytes, tuple[Callable[[IO[bytes], Request, Notes], Sheet], str]] = {
    _ZIP + rb"|\xd0\xcf\x11\xe0": (grid.read_workbook, "sheet"),
    rb"\x89HDF|MATLAB 7\.3|CDF[\1\2\5]": (hdf5.read_hdf5, "array"),
    rb"MATLAB ": (arrays.read_mat, "array"),
    rb"\x93NUMPY": (arrays.read_npy, ""),
    rb"PAR1": (columnar.read_parquet, ""),
    rb"ARROW1|FEA1": (columnar.read_feather, ""),
    rb"\$FL[23]": (partial(columnar.read_statistical, "read_sav"), ""),
    # Before version 13, Stata begins with the number of the format and the byte order.
    rb"<stata_dta>|[h-s][\1\2]\x01": (partial(columnar.read_statistical, "read_dta"), ""),
    rb"\0{12}\xc2\xea\x81\x60": (partial(columnar.read_statistical, "read_sas7bdat"), ""),
    rb"HEADER RECORD\*{7}LIB": (partial(columnar.read_statistical, "read_xport"), ""),
}
_PARTS = {"sheet": "Excel workbooks", "array": ".npz, .mat, .h5ad and 10x files"}
_BINARY = re.compile(rb"[\x00-\x08\x0e-\x1a\x1c-\x1f]")
_SEPARATED = re.compile(rb"[\n\r\t,;|]|^.{1000}")
_TABLE = re.compile(
    r".*\.(csv|tsv|tab|txt|dat|xls[xmb]?|ods|parquet|feather|arrow|np[yz]|mat|h5(ad)?|mtx"
    r"|z?sav|dta|sas7bdat|xpt)(\.(gz|bz2|xz))?",
    re.IGNORECASE,
)
_ABOUT = re.compile(r"read_?me|licen[cs]e|citation|metadata|codebook", re.IGNORECASE)


@contextmanager
def open_sheet(
    path: str, request: Request, notes: Notes
) -> Iterator[tuple[Sheet, Callable[[], float]]]:
    """Yield the table in a file, or on standard input for "-", and a gauge of the share read."""
    path = single_cell.matrix_in(path) if path != "-" and os.path.isdir(path) else path
    try:
        with ExitStack() as stack:
            raw = sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb"))
            file = _on_disk(raw, stack) if path == "-" or not raw.seekable() else raw
            size = max(file.seek(0, os.SEEK_END), 1)
            sheet = _read(_unpack(file, request.member, notes, stack), path, request, notes)
            yield sheet, lambda: 1.0 if file.closed else file.tell() / size
    except Exception as error:  # Decompression may fail at any read.
        # The system's errors have a number, and the spool's have a cause.
        is_bare = isinstance(error, OSError) and not (error.errno or error.__cause__)
        is_own = type(error).__module__ in ("_lzma", "zipfile", "zlib")
        if not (is_bare or is_own or isinstance(error, EOFError)):
            raise
        with blaming("compressed"):
            raise


def _read(file: IO[bytes], path: str, request: Request, notes: Notes) -> Sheet:
    is_matrix_market = file.read(14).lower() == b"%%matrixmarket"
    first = _signature(file)
    read, part = next(
        (_FORMATS[at] for at in _FORMATS if re.match(at, first)), (grid.read_text, "")
    )
    if is_matrix_market:
        read, part = partial(single_cell.read_matrix_market, path), "array"
    elif first.startswith(_ZIP) and {name[-4:] for name in _members(file)} == {".npy"}:
        read, part = arrays.read_npz, "array"
    for option, formats in _PARTS.items():
        if option != part and getattr(request, option) is not None:
            raise ValueError(f"--{option} is for {formats}, and this is none.")
    return read(file, request, notes)


def _signature(file: IO[bytes]) -> bytes:
    """Return the first bytes; none for text, whose first name may spell any signature."""
    file.seek(0)
    probe = file.read(4096)
    file.seek(0)
    return b"" if not _BINARY.search(probe) and _SEPARATED.search(probe) else probe


def _on_disk(stream: IO[bytes], stack: ExitStack) -> IO[bytes]:
    """Copy a stream to a file in which a reader can move about, and which it can open by name."""
    folder = stack.enter_context(tempfile.TemporaryDirectory())
    file = stack.enter_context(open(f"{folder}/copy", "w+b"))  # noqa: SIM115
    shutil.copyfileobj(stream, file)
    file.seek(0)
    return file


def _unpack(file: IO[bytes], member: str | None, notes: Notes, stack: ExitStack) -> IO[bytes]:
    """Return the file inside. Text is unpacked as it is read, so that its limits apply at once."""
    for _ in range(limits.LAYERS + 1):
        first = _signature(file)
        module = next((own for mark, own in _COMPRESSED.items() if first.startswith(mark)), "")
        if module:
            file = stack.enter_context(importlib.import_module(module).open(file))
        elif first.startswith(_ZIP) and (name := _choose_member(_members(file), member, notes)):
            with blaming("ZIP"):
                archive = stack.enter_context(zipfile.ZipFile(file))
                file, member = stack.enter_context(archive.open(name)), None
        elif member is not None:
            raise ValueError("--member is for ZIP archives of files, and this is none.")
        else:
            return file
        if re.match(b"|".join(_FORMATS), _signature(file)):
            file = _on_disk(file, stack)
    raise ValueError(f"The file is packed more than {limits.LAYERS} times over. Unpack it first.")


def _members(file: IO[bytes]) -> list[str]:
    """List the files of a ZIP archive; none if it is too damaged to tell."""
    with blaming("ZIP"):
        names = zipfile.ZipFile(file).namelist() if zipfile.is_zipfile(file) else []
    file.seek(0)
    return [name for name in names if not name.endswith("/")]


def _choose_member(names: list[str], wanted: str | None, notes: Notes) -> str | None:
    """Find the table. Workbooks and NumPy archives are ZIP files too, with their own readers."""
    is_workbook = any(name.startswith("xl/") or name == "content.xml" for name in names)
    if is_workbook or (wanted is None and all(name.endswith(".npy") for name in names)):
        return None
    if "result.json" in names and any(name.endswith("location.npy") for name in names):
        raise ValueError("This is a saved result, which pgl.load reads. Give the table of samples.")
    files = {name: PurePosixPath(name).name for name in names if not name.startswith("__MACOSX")}
    files = {name: last for name, last in files.items() if not last.startswith(".")}
    if wanted is None:
        tables = [name for name, last in files.items() if _TABLE.fullmatch(last)]
        found = [name for name in tables if not _ABOUT.match(files[name])] or list(files)
    else:
        found = [wanted] if wanted in files else [name for name in files if files[name] == wanted]
    if len(found) != 1:
        raise ValueError(
            f"This ZIP archive holds {quoted(found or names)}. Name one of those with --member."
        )
    if wanted is None and len(files) > 1:
        notes.say(f"Read {found[0]!r} from the archive. For another file, give --member.")
    return found[0]
