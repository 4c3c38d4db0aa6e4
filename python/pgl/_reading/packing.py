"""Taking a file out of its compression and its ZIP archive."""

import importlib
import re
import shutil
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import PurePosixPath
from typing import IO

from . import limits
from .request import Notes, blaming, quoted

ZIP = b"PK\x03\x04"
_COMPRESSED = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ": "lzma"}
_PROBE_BYTES = 4096
_BINARY = re.compile(rb"[\x00-\x08\x0e-\x1a\x1c-\x1f]")
_SEPARATED = re.compile(rb"[\n\r\t,;|]|^.{1000}")
_TABLE = re.compile(
    r".*\.(csv|tsv|tab|txt|dat|xls[xmb]?|ods|parquet|feather|arrow|np[yz]|mat|h5(ad)?|mtx"
    r"|z?sav|dta|sas7bdat|xpt)(\.(gz|bz2|xz))?",
    re.IGNORECASE,
)
_ABOUT = re.compile(r"read_?me|licen[cs]e|citation|metadata|codebook", re.IGNORECASE)


def signature(file: IO[bytes]) -> bytes:
    """Return the first bytes; none for text, whose first name may spell any signature."""
    file.seek(0)
    probe = file.read(_PROBE_BYTES)
    file.seek(0)
    return b"" if not _BINARY.search(probe) and _SEPARATED.search(probe) else probe


def on_disk(stream: IO[bytes], stack: ExitStack) -> IO[bytes]:
    """Copy a stream to a file in which a reader can move about, and which it can open by name."""
    folder = stack.enter_context(tempfile.TemporaryDirectory())
    file = stack.enter_context(open(f"{folder}/copy", "w+b"))  # noqa: SIM115
    shutil.copyfileobj(stream, file)
    file.seek(0)
    return file


def unpack(
    file: IO[bytes], member: str | None, seeking: tuple[bytes, ...], notes: Notes, stack: ExitStack
) -> IO[bytes]:
    """Return the file inside. Text is unpacked as it is read, so that its limits apply at once."""
    for _ in range(limits.LAYERS + 1):
        first = signature(file)
        module = next((own for mark, own in _COMPRESSED.items() if first.startswith(mark)), "")
        if module:
            file = stack.enter_context(importlib.import_module(module).open(file))
        elif first.startswith(ZIP) and (name := _choose_member(members(file), member, notes)):
            with blaming("ZIP"):
                archive = stack.enter_context(zipfile.ZipFile(file))
                file, member = stack.enter_context(archive.open(name)), None
        elif member is not None:
            raise ValueError("--member is for ZIP archives of files, and this is none.")
        else:
            return file
        if signature(file).startswith(seeking):
            file = on_disk(file, stack)
    raise ValueError(f"The file is packed more than {limits.LAYERS} times over. Unpack it first.")


def members(file: IO[bytes]) -> list[str]:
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
    if "result.json" in names and "location.npy" in names:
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


@contextmanager
def blaming_the_packing() -> Iterator[None]:
    """Explain the errors of decompression, which may come at any read."""
    try:
        yield
    except Exception as error:
        # The system's errors have a number, and the spool's have a cause.
        is_bare = isinstance(error, OSError) and not (error.errno or error.__cause__)
        is_own = type(error).__module__ in ("_lzma", "zipfile", "zlib")
        if not (is_bare or is_own or isinstance(error, EOFError)):
            raise
        with blaming("compressed"):
            raise
