"""Named columns of real numbers: as a fit reads them by rows, and as `read_table` returns them."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .arrays import Array, Indices, Nodes
from .extras import require

# A chunk of this many values stays in cache...
_CHUNK_VALUES = 2**17
# ...but BLAS needs this many rows at a time to reach its full speed.
_LEAST_CHUNK_ROWS = 512
# More values than this would be a large part of a wide table.
_MOST_CHUNK_VALUES = 2**22
# With a larger share of stored values, dense products are as fast as sparse ones.
_MOST_STORED = 0.125
# Sums about zero lose digits where a variance is under this share of the mean square.
_LEAST_SPREAD = 1e-5


def is_numbered(labels: Iterable[Any]) -> bool:
    """Tell whether these are 0, 1, 2, ..., the labels of something that was given none."""
    return all(isinstance(label, Integral) and label == place for place, label in enumerate(labels))


@dataclass(frozen=True)
class _CoreRows:
    """Rows that the core computes. It reads them back without a call into Python."""

    rows: _core.data.Rows
    count: int

    def __call__(self, span: slice) -> Array:
        return self.rows.read(*span.indices(self.count)[:2]).T


@dataclass(frozen=True)
class Table:
    """Columns of real numbers. The source is neither copied whole nor changed.

    `rows` gives a range of rows in any real dtype, with NaN for missing values. It may return a
    view of the source. `row_names` is the index of a pandas frame, and `matrix` the array or
    sparse array that `rows` slices, if there is one.
    """

    n_rows: int
    nodes: Nodes
    rows: Callable[[slice], NDArray[Any]]
    row_names: Iterable[Any] | None = None
    matrix: Any = None
    joins_rows: bool = False  # Whether a reader skipped rows between these.

    @property
    def is_unnamed(self) -> bool:
        """Whether the nodes are only positions, as in an array. A frame's numbers are labels."""
        return self.row_names is None and is_numbered(self.nodes)

    def chunks(self, first: int = 0, last: int | None = None) -> Iterator[NDArray[Any]]:
        """Yield the rows from `first` up to `last`, a few at a time."""
        last = self.n_rows if last is None else last
        step = max(_LEAST_CHUNK_ROWS, _CHUNK_VALUES // len(self.nodes))
        step = min(step, max(16, _MOST_CHUNK_VALUES // len(self.nodes)))
        for top in range(first, last, step):
            yield self.rows(slice(top, min(top + step, last)))

    def to_square(self) -> Array:
        """Copy a square table, with its rows in the columns' order if both have the same names."""
        with np.errstate(over="ignore"):  # A long double that overflows is reported as infinite.
            matrix = np.array(self.rows(slice(None)), dtype=np.float64, order="C")
        if self.row_names is not None:
            position = {name: row for row, name in enumerate(self.row_names)}
            if position.keys() == set(self.nodes):
                return matrix[[position[node] for node in self.nodes]]
        return matrix

    def spans(self) -> Iterator[tuple[slice, NDArray[Any]]]:
        """Yield each chunk after the range of its rows."""
        top = 0
        for chunk in self.chunks():
            yield slice(top, top + len(chunk)), chunk
            top += len(chunk)

    def columns(self, chosen: Any, first: int = 0, last: int | None = None) -> Array:
        """Copy a few columns, given by position."""
        if self.stays_sparse:
            return np.asarray(self.matrix[first:last, chosen].toarray(), dtype=np.float64)
        parts = [chunk[:, chosen] for chunk in self.chunks(first, last)]
        return np.concatenate(parts, dtype=np.float64, casting="unsafe")

    def of_columns(self, chosen: Indices) -> "Table":
        """Keep some of the columns, given by position."""
        nodes = tuple(self.nodes[place] for place in chosen)
        matrix = self.matrix[:, chosen] if hasattr(self.matrix, "indptr") else None
        return replace(
            self, nodes=nodes, rows=lambda span: self.rows(span)[:, chosen], matrix=matrix
        )

    def with_rows(self, rows: _core.data.Rows) -> "Table":
        """Take the rows that a step of the core has made of these."""
        return replace(self, rows=_CoreRows(rows, self.n_rows), matrix=None)

    def values(self) -> Any:
        """Return all the rows, as a sparse array if they are sparse."""
        if isinstance(self.rows, _CoreRows) and self.rows.rows.is_sparse:
            from scipy import sparse

            return sparse.csr_array(sparse.vstack(list(map(sparse.csr_array, self.chunks()))))
        return self.rows(slice(None)) if self.matrix is None else self.matrix

    def lend(self) -> _core.data.Rows:
        """Let the core read the rows."""
        if isinstance(self.rows, _CoreRows):
            return self.rows.rows

        def read(first: int, last: int) -> Array:
            chunk = self.rows(slice(first, last))
            if chunk.itemsize <= 8:
                return chunk
            with np.errstate(over="ignore"):  # A long double that overflows counts as infinite.
                return chunk.astype(np.float64)

        def read_sparse(first: int, last: int) -> tuple[object, ...]:
            chunk = self.matrix[first:last].astype(np.float64)  # A copy.
            chunk.sum_duplicates()
            return chunk.indptr, chunk.indices, chunk.data

        if self.stays_sparse:
            return _core.data.Rows(self.n_rows, len(self.nodes), read, read_sparse, self.matrix.nnz)
        return _core.data.Rows(self.n_rows, len(self.nodes), read, None, 0)

    @cached_property
    def stays_sparse(self) -> bool:
        """Whether the core can sum the stored values alone, quickly and accurately."""
        matrix, n_nodes = self.matrix, len(self.nodes)
        if not hasattr(matrix, "indptr") or matrix.nnz > _MOST_STORED * self.n_rows * n_nodes:
            return False
        means, squares = np.zeros((2, n_nodes))
        with np.errstate(all="ignore"):
            for first in range(0, matrix.nnz, _MOST_CHUNK_VALUES):
                part = slice(first, min(first + _MOST_CHUNK_VALUES, matrix.nnz))
                values = matrix.data[part].astype(np.float64)
                means += np.bincount(matrix.indices[part], values, n_nodes) / self.n_rows
                squares += np.bincount(matrix.indices[part], values**2, n_nodes) / self.n_rows
            return bool((np.isfinite(squares) & (means**2 <= (1 - _LEAST_SPREAD) * squares)).all())


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class NamedArray:
    """Samples in rows, with a name for each column, as :func:`pgl.read_table` returns them.

    :func:`pgl.fit` and NumPy accept it directly.

    Attributes
    ----------
    values : ndarray
        The numbers, in the shape (n_samples, n_nodes), with NaN for missing values.
    columns : tuple of str
        The column names.
    confounds : dict or None
        The columns that were read as confounds, by name, in the form that :func:`pgl.fit` takes.
    notes : tuple of str
        What the reader guessed, skipped or left out.
    """

    values: Array
    columns: tuple[str, ...]
    confounds: dict[str, NDArray[Any]] | None = None
    notes: tuple[str, ...] = ()
    _joins_rows: bool = False  # Whether rows were skipped between these.

    @property
    def shape(self) -> tuple[int, ...]:
        """The numbers of samples and of nodes."""
        return self.values.shape

    def to_pandas(self) -> Any:
        """Copy the values into a data frame.

        Returns
        -------
        pandas.DataFrame of shape (n_samples, n_nodes)
        """
        return require("pandas", "to_pandas").DataFrame(
            self.values, columns=self.columns, copy=True
        )

    def __len__(self) -> int:
        return len(self.values)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.values, dtype) if copy else np.asarray(self.values, dtype)

    def __repr__(self) -> str:
        return "\n".join([f"{len(self):,} samples of {len(self.columns):,} nodes", *self.notes])
