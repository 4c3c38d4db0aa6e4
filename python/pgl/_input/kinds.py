"""What a column holds: numbers, ordered categories, labels or dates.

This is decided here alone, for nodes and confounds, in memory and in files. No library is imported.
"""

import datetime
import math
import numbers
import sys
from collections.abc import Hashable, Iterable, Sequence
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._common.arrays import Array
from .dates import seconds_of


class Kind(Enum):
    NUMBERS = auto()
    ORDERED = auto()  # As a node it counts as numbers, and as a confound by its labels.
    LABELS = auto()
    DATES = auto()  # Times of day and durations too.
    COMPLEX = auto()


_OF_CODE = dict.fromkeys("biuf", Kind.NUMBERS) | {
    "c": Kind.COMPLEX,
    "M": Kind.DATES,
    "m": Kind.DATES,
}
_TIMES = (datetime.date, datetime.time, datetime.timedelta, np.datetime64, np.timedelta64)


class Column(NamedTuple):
    """`values` are places in `levels`, with -1 for a missing value, if there are levels."""

    kind: Kind
    values: NDArray[Any]
    levels: Sequence[Any] | None = None

    def numbers(self) -> Array:
        """Convert missing values to NaN, and dates to Unix seconds.

        Ordered categories that are rising numbers keep their values. Others count by their order.
        """
        values = self.values
        if self.levels is not None:
            if self.kind is Kind.DATES:
                return np.append([*map(seconds_of, self.levels)], np.nan).take(values)
            if self.kind is Kind.ORDERED and _are_rising_numbers(self.levels):
                return np.array([*self.levels, np.nan], dtype=np.float64).take(values)
            return np.where(values < 0, np.nan, values)
        if values.dtype.kind in "mM":
            whole = values.astype(f"{values.dtype.kind}8[us]").astype(np.int64)
            return np.where(np.isnat(values), np.nan, whole / 1e6)
        return objects_to_floats(values) if values.dtype.kind == "O" else values.astype(np.float64)

    def coded(self) -> "Column":
        """Return the same column with the levels that occur, in the order in which they do."""
        if self.levels is not None:
            used, firsts = np.unique(self.values[self.values >= 0], return_index=True)
            used, places = used[firsts.argsort()], np.full(len(self.levels) + 1, -1)
            places[used] = np.arange(len(used))
            return Column(self.kind, places[self.values], [self.levels[at] for at in used.tolist()])
        values = self.values
        if values.dtype.kind in "mM":  # Finer units would become plain integers.
            values = values.astype(f"{values.dtype.kind}8[us]")
        return _with_levels(self.kind, values.tolist())

    def entries(self) -> list[Any]:
        """List each row's label or number, with None for a missing value."""
        _, places, levels = self.coded()
        known = [*(levels or ()), None]
        return [known[place] for place in places.tolist()]


def _are_rising_numbers(levels: Sequence[Any]) -> bool:
    return kind_of_objects(levels) is Kind.NUMBERS and list(levels) == sorted(levels)


def is_instance(value: object, module: str, name: str) -> bool:
    """Test for a class without importing its library: unless that is loaded, it has no objects."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def kind_of_type(dtype: Any) -> Kind | None:
    """Judge a type of NumPy, pandas, Polars or Arrow. None means that only the values can tell."""
    if isinstance(dtype, np.dtype):
        return None if dtype.kind == "O" else _OF_CODE.get(dtype.kind, Kind.LABELS)
    if is_instance(dtype, "polars", "DataType"):
        polars = sys.modules["polars"]
        if dtype.is_numeric() or dtype in (polars.Boolean, polars.Null):
            return Kind.NUMBERS
        if dtype == polars.Enum:
            return Kind.ORDERED
        return Kind.DATES if dtype.is_temporal() else Kind.LABELS
    dtype = getattr(dtype, "pyarrow_dtype", dtype)
    if hasattr(dtype, "ordered"):
        return Kind.ORDERED if dtype.ordered else Kind.LABELS
    if is_instance(dtype, "pyarrow", "DataType"):
        types = sys.modules["pyarrow"].types
        real = ("floating", "integer", "decimal", "boolean", "null")
        if any(getattr(types, f"is_{name}")(dtype) for name in real):
            return Kind.NUMBERS
        is_period = getattr(dtype, "extension_name", "") == "pandas.period"
        return Kind.DATES if types.is_temporal(dtype) or is_period else Kind.LABELS
    return _OF_CODE.get(dtype.kind)


def kind_of_objects(column: Iterable[object]) -> Kind:
    """Judge Python objects by their types. Numbers among text are labels too."""
    kinds = set()
    for value in {type(value): value for value in column}.values():
        if isinstance(value, _TIMES) or is_instance(value, "pandas", "Period"):
            kinds.add(Kind.DATES)
        elif isinstance(value, complex | np.complexfloating):
            kinds.add(Kind.COMPLEX)
        elif not (isinstance(value, numbers.Number | np.bool_) or _is_null(value)):
            kinds.add(Kind.LABELS)
    return Kind.LABELS if len(kinds) > 1 else next(iter(kinds), Kind.NUMBERS)


def kinds_of_schema(schema: Any) -> list[Kind]:
    """Judge an Arrow table's columns. Parquet keeps categories of numbers only in pandas' notes."""
    noted = {
        own.get("field_name", own["name"]): (own.get("metadata") or {}).get("ordered")
        for own in (schema.pandas_metadata or {}).get("columns", [])
        if own["pandas_type"] == "categorical"
    }
    kinds = [kind_of_type(own) or Kind.LABELS for own in schema.types]
    for place, name in enumerate(schema.names):
        if name in noted and kinds[place] is Kind.NUMBERS:
            kinds[place] = Kind.ORDERED if noted[name] else Kind.LABELS
    return kinds


def is_column(value: object) -> bool:
    """Tell whether this is one column of pandas, Polars or Arrow."""
    classes = {
        "pandas": ("Series", "Index"),
        "pandas.api.extensions": ("ExtensionArray",),
        "polars": ("Series",),
        "pyarrow": ("Array", "ChunkedArray"),
    }
    return any(is_instance(value, own, name) for own, names in classes.items() for name in names)


def read_column(data: Any, kind: Kind | None = None) -> Column:
    """Read one column of any library, or a list. `kind` is what its table says of it."""
    if is_instance(data, "polars", "Series"):
        column = _from_polars(data)
    elif is_instance(data, "pyarrow", "Array") or is_instance(data, "pyarrow", "ChunkedArray"):
        column = _from_arrow(data)
    elif is_column(data):
        column = _from_pandas(getattr(data, "array", data))
    else:
        column = _from_numpy(data)
    return column if kind is None else column._replace(kind=kind)


def _from_numpy(data: Any) -> Column:
    if np.ma.is_masked(data):
        data = data.tolist()
    values = np.asarray(data) if hasattr(data, "dtype") else np.fromiter(data, object, len(data))
    kind = kind_of_type(values.dtype) or kind_of_objects(values)
    has_levels = kind is Kind.LABELS or (kind is Kind.DATES and values.dtype.kind == "O")
    return _with_levels(kind, values.tolist()) if has_levels else Column(kind, values)


def _from_pandas(array: Any) -> Column:
    dtype = array.dtype
    if hasattr(dtype, "pyarrow_dtype"):
        return _from_arrow(array.__arrow_array__())
    if hasattr(dtype, "categories"):
        return Column(kind_of_type(dtype) or Kind.LABELS, array.codes, dtype.categories.tolist())
    if dtype.kind in "mM":
        return Column(Kind.DATES, array.to_numpy(f"{dtype.kind}8[us]"))
    return _from_numpy(np.asarray(array))


def _from_polars(series: Any) -> Column:
    kind = kind_of_type(series.dtype)
    if kind is Kind.ORDERED:
        places = series.to_physical().cast(int).fill_null(-1).to_numpy()
        return Column(kind, places, series.dtype.categories.to_list())
    return _from_numpy(series.to_list() if kind is Kind.LABELS else series.to_numpy())


def _from_arrow(array: Any) -> Column:
    kind = kind_of_type(array.type) or Kind.LABELS
    if str(array.type) in ("string", "large_string"):
        array = array.dictionary_encode()
    if hasattr(array.type, "ordered"):
        array = array.combine_chunks() if hasattr(array, "chunks") else array
        places = array.indices.cast("int64").fill_null(-1).to_numpy()
        return Column(kind, places, array.dictionary.to_pylist())
    if kind is Kind.LABELS:
        return _with_levels(kind, array.to_pylist())
    if kind is Kind.NUMBERS and "int" not in str(array.type):  # A long id must keep its digits.
        array = array.cast("float64", safe=False)
    return _from_numpy(array.to_numpy(zero_copy_only=False))._replace(kind=kind)


def _with_levels(kind: Kind, entries: list[Any]) -> Column:
    levels: dict[Hashable, int] = {}
    keys = (own if isinstance(own, Hashable) else str(own) for own in entries)
    places = [
        -1 if _is_null(key) or key != key else levels.setdefault(key, len(levels)) for key in keys
    ]
    return Column(kind, np.array(places, dtype=np.intp), list(levels))


def _is_null(value: object) -> bool:
    return value is None or type(value).__name__ == "NAType"  # The type of pandas.NA.


def objects_to_floats(objects: NDArray[np.object_]) -> Array:
    """Convert Python numbers, with NaN for None."""
    values = (math.nan if _is_null(value) else value for value in objects.flat)
    return np.fromiter(values, np.float64, objects.size).reshape(objects.shape)
