"""One view of arrays, lists and data frames: named columns of real numbers, read by rows."""

import math
import numbers
import os
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common.arrays import Array, Nodes
from .._common.messages import name_columns

# A chunk of this many values stays in cache...
_CHUNK_VALUES = 2**17
# ...but BLAS needs this many rows at a time to reach its full speed.
_LEAST_CHUNK_ROWS = 512
# More values than this would be a large part of a wide table.
_MOST_CHUNK_VALUES = 2**22

_REAL_KINDS = "biuf"
_COMPLEX, _DATES, _TEXT = "complex numbers", "dates or times", "text or other non-numeric values"
_FAULT_OF_KIND = {"c": _COMPLEX, "M": _DATES, "m": _DATES}
_REMEDIES = {
    _COMPLEX: "Pass real numbers, such as the real part or the magnitude.",
    _DATES: "Drop them, or move them to the index.",
    _TEXT: "Drop them, or convert them to numbers.",
}


@dataclass(frozen=True)
class Table:
    """Columns of real numbers. The source is neither copied whole nor changed.

    `rows` gives a range of rows in any real dtype, with NaN for missing values. It may return a
    view of the source. `row_names` is the index of a pandas frame.
    """

    n_rows: int
    nodes: Nodes
    rows: Callable[[slice], NDArray[Any]]
    row_names: Iterable[Any] | None = None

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


def _is_instance(value: object, module: str, name: str) -> bool:
    """Test for a class without importing its library: unless that is loaded, it has no objects."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def is_sparse(value: object) -> bool:
    """Tell whether this is a SciPy sparse array or matrix."""
    return any(_is_instance(value, "scipy.sparse", name) for name in ("sparray", "spmatrix"))


def is_frame(value: object) -> bool:
    """Tell whether this is a pandas or Polars data frame."""
    return any(_is_instance(value, module, "DataFrame") for module in ("pandas", "polars"))


def is_series(value: object) -> bool:
    """Tell whether this is a pandas Series."""
    return _is_instance(value, "pandas", "Series")


def read_table(data: Any, name: str) -> Table:
    """Check the shape, names and types of the argument `name`, but not yet its values."""
    if isinstance(data, Table):
        return data
    if _is_instance(data, "pandas", "DataFrame"):
        return _from_pandas(data, name)
    if _is_instance(data, "polars", "DataFrame"):
        return _from_polars(data, name)
    if _is_instance(data, "polars", "LazyFrame"):
        raise TypeError(f"{name} is a lazy frame. Pass {name}.collect().")
    if is_sparse(data):
        raise TypeError(f"{name} is a sparse matrix. Pass {name}.toarray().")
    if isinstance(data, str | bytes | os.PathLike):
        raise TypeError(f"{name} is text or a path. Read the file first, as with pandas.read_csv.")
    if isinstance(data, Mapping):
        raise TypeError(f"{name} is a mapping. Make a data frame of it: pandas.DataFrame({name}).")
    return _from_array(data, name)


def _from_pandas(frame: Any, name: str) -> Table:
    nodes = tuple(frame.columns.tolist())
    if len(set(nodes)) < len(nodes):
        counts = Counter(nodes)
        repeated = name_columns(tuple(counts), [count > 1 for count in counts.values()])
        raise ValueError(f"{name} has duplicate names: {repeated}. Give each column its own name.")
    dtypes = frame.dtypes.tolist()
    faults = [
        _fault_of_objects(frame.iloc[:, column])
        if dtype.kind == "O" and dtype.name != "category"
        else _fault_of_kind(dtype.kind)
        for column, dtype in enumerate(dtypes)
    ]
    _refuse_faults(faults, nodes, name)
    has_objects = any(dtype.kind == "O" for dtype in dtypes)

    def rows(span: slice) -> Array:
        if has_objects:
            return _objects_to_floats(frame.iloc[span].to_numpy(dtype=object))
        return np.asarray(frame.iloc[span].to_numpy(dtype=np.float64, na_value=np.nan))

    return Table(len(frame), nodes, rows, frame.index)


def _from_polars(frame: Any, name: str) -> Table:
    polars = sys.modules["polars"]

    def fault(dtype: Any) -> str | None:
        if dtype.is_numeric() or dtype in (polars.Boolean, polars.Null):
            return None
        return _DATES if dtype.is_temporal() else _TEXT

    nodes = tuple(frame.columns)
    _refuse_faults([fault(dtype) for dtype in frame.dtypes], nodes, name)
    return Table(len(frame), nodes, lambda span: frame[span].cast(polars.Float64).to_numpy())


def _from_array(data: Any, name: str) -> Table:
    try:
        array = np.asarray(data)
    except ValueError as error:
        raise ValueError(f"The rows of {name} differ in length. Give each the same.") from error
    if array.dtype.names:
        raise TypeError(f"{name} is a structured array. Pass pandas.DataFrame({name}).")
    if array.ndim == 0:
        raise TypeError(f"{name} must be a 2-D array or a data frame, not {type(data).__name__}.")
    if array.ndim != 2:
        raise ValueError(
            f"{name} must be 2-D, with one column for each node, but its shape is {array.shape}."
        )
    if array.dtype.kind in "US" and not isinstance(data, np.ndarray):
        array = np.array(data, dtype=object)  # One word in a list turned every column to text.

    nodes = tuple(range(array.shape[1]))
    if array.dtype.kind == "O":
        _refuse_faults([_fault_of_objects(column) for column in array.T], nodes, name)
    else:
        _refuse_faults([_fault_of_kind(array.dtype.kind)] * len(nodes), nodes, name)
    masked = _is_instance(data, "numpy.ma", "MaskedArray")

    def rows(span: slice) -> NDArray[Any]:
        chunk = _objects_to_floats(array[span]) if array.dtype.kind == "O" else array[span]
        return np.where(np.ma.getmaskarray(data[span]), np.nan, chunk) if masked else chunk

    return Table(len(array), nodes, rows)


def _is_missing(value: object) -> bool:
    return value is None or type(value).__name__ == "NAType"  # The type of pandas.NA.


def _objects_to_floats(objects: NDArray[np.object_]) -> Array:
    values = (math.nan if _is_missing(value) else value for value in objects.flat)
    return np.fromiter(values, np.float64, objects.size).reshape(objects.shape)


def _fault_of_kind(kind: str) -> str | None:
    return None if kind in _REAL_KINDS else _FAULT_OF_KIND.get(kind, _TEXT)


def _fault_of_objects(column: Iterable[object]) -> str | None:
    for value in {type(value): value for value in column}.values():
        if isinstance(value, complex | np.complexfloating):
            return _COMPLEX
        if not (isinstance(value, numbers.Number | np.bool_) or _is_missing(value)):
            return _TEXT
    return None


def _refuse_faults(faults: list[str | None], nodes: Nodes, name: str) -> None:
    sentences = [
        f"{name} has {fault} in {name_columns(nodes, [own == fault for own in faults])}. {remedy}"
        for fault, remedy in _REMEDIES.items()
        if fault in faults
    ]
    if sentences:
        raise TypeError(" ".join(sentences))
