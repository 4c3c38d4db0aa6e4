"""Rows of numbers on disk, so that a file of any length is parsed once and held in flat memory."""

import tempfile
from collections.abc import Iterable, Iterator

import numpy as np

from .._common.arrays import Array
from .request import rows_per_chunk

# Up to this many bytes never touch the disk.
_IN_MEMORY = 2**23
# NumPy sums down so few columns far faster if each is contiguous.
_NARROW = 32


class Spool:
    """A float64 matrix that grows by rows. A memory map would keep every page read resident."""

    def __init__(self) -> None:
        self.width = 0
        self.n_rows = 0
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115

    def append(self, rows: Array) -> None:
        self.width = rows.shape[1]
        self._file.seek(8 * self.width * self.n_rows)
        try:
            self._file.write(np.ascontiguousarray(rows, dtype=np.float64).data)
        except OSError as error:
            raise OSError(
                f"Cannot keep the rows in {tempfile.gettempdir()} ({error.strerror}). "
                "Set TMPDIR to a folder with more room."
            ) from error
        self.n_rows += len(rows)

    def rows(self, span: slice) -> Array:
        first, last, _ = span.indices(self.n_rows)
        self._file.seek(8 * self.width * first)
        data = self._file.read(8 * self.width * max(0, last - first))
        return np.frombuffer(data).reshape(-1, self.width)

    def chunks(self) -> Iterator[Array]:
        step, end = rows_per_chunk(self.width), self.n_rows
        chunks = (self.rows(slice(top, top + step)) for top in range(0, end, step))
        return map(np.asfortranarray, chunks) if self.width < _NARROW else chunks

    def columns(self, places: list[int]) -> Array:
        return np.vstack([chunk[:, places] for chunk in self.chunks()])

    def rewrite(self, chunks: Iterable[Array]) -> None:
        """Replace the rows by these, which may be drawn from `chunks()` meanwhile."""
        end, total = 0, self.n_rows
        for chunk in chunks:
            self.n_rows = end
            self.append(chunk)
            end, self.n_rows = self.n_rows, total
        self.n_rows = end

    def close(self) -> None:
        self._file.close()
