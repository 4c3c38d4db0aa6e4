"""Arrays in NumPy's format, read without trusting the size that their header claims."""

import math
import zipfile
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from .._common.memory import require_doubles

# Deflate shrinks nothing by more than this.
_BEST_RATIO = 1100


def read_header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    """Return the shape, whether the values go by columns, and their type."""
    npy: Any = np.lib.format
    is_first = npy.read_magic(file) == (1, 0)
    header = (npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0)(file)
    if min(header[0], default=0) < 0:
        raise ValueError(f"its shape is {header[0]}")
    return header  # type: ignore[no-any-return]


def check_entry(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> None:
    """Refuse a member that claims more bytes than the archive can hold."""
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"{entry.filename!r} is compressed in an unknown way")
    ratio = 1 if entry.compress_type == zipfile.ZIP_STORED else _BEST_RATIO
    if entry.file_size > ratio * min(entry.compress_size, archive.start_dir):
        raise ValueError(f"{entry.filename!r} claims more bytes than the file has")


def read_array(
    archive: zipfile.ZipFile, entry: zipfile.ZipInfo, most: float = math.inf
) -> NDArray[Any]:
    """Read a member of at most so many values. Sizes are checked before any memory is taken."""
    check_entry(archive, entry)
    with archive.open(entry) as member:
        shape, _, dtype = read_header(member)
        size = math.prod(shape) * dtype.itemsize
        if dtype.hasobject or not dtype.itemsize or member.tell() + size != entry.file_size:
            raise ValueError(f"{entry.filename!r} does not hold the {shape} values that it claims")
        if math.prod(shape) > most:
            raise ValueError(f"{entry.filename!r} has the shape {shape}, which is too large")
        require_doubles(size // 8, f"The array {entry.filename!r} needs", "Use a larger machine.")
        member.seek(0)
        return np.lib.format.read_array(member)
