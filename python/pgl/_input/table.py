"""From the arrays and frames of any library to a `Table`. None of those is imported."""

import os
import sys
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common.arrays import Array, Nodes
from .._common.extras import require
from .._common.messages import name_columns
from .._common.table import NamedArray, Table
from .kinds import (
    Kind,
    is_instance,
    kind_of_objects,
    kind_of_type,
    kinds_of_schema,
    objects_to_floats,
    read_column,
)

# What cannot be a node, and what to do about it.
_FAULTS = {
    Kind.COMPLEX: ("complex numbers", "Pass real numbers, such as the real part or the magnitude."),
    Kind.DATES: ("dates or times", "Drop them, or move them to the index."),
    Kind.LABELS: (
        "text or other non-numeric values",
        "Drop them, or convert them to numbers or to ordered categories.",
    ),
}
GRID_REMEDY = (
    "Flatten a grid, such as time x latitude x longitude, to one column for each cell: "
    "reshape(n_times, -1) does so in NumPy, and stack(cell=('lat', 'lon')) in xarray."
)


def is_sparse(value: object) -> bool:
    """Tell whether this is a SciPy sparse array or matrix."""
    return any(is_instance(value, "scipy.sparse", name) for name in ("sparray", "spmatrix"))


def is_frame(value: object) -> bool:
    """Tell whether this is a pandas or Polars data frame."""
    return any(is_instance(value, module, "DataFrame") for module in ("pandas", "polars"))


def is_arrow(value: object) -> bool:
    """Tell whether this is an Arrow table or record batch."""
    return any(is_instance(value, "pyarrow", name) for name in ("Table", "RecordBatch"))


def is_dask_array(value: object) -> bool:
    """Tell whether this is a Dask array."""
    return is_instance(value, "dask.array", "Array")


def is_anndata(value: object) -> bool:
    """Tell whether this is an AnnData object."""
    return is_instance(value, "anndata", "AnnData")


def column_names(frame: Any) -> list[Any]:
    """List the columns of a frame or an Arrow table, without any index. Other data has none."""
    if is_arrow(frame):
        index = arrow_index(frame.schema)
        return [name for name in frame.schema.names if name not in index]
    return list(frame.columns) if is_frame(frame) else []


def in_memory(data: Any) -> Any:
    """Turn a table that has no reader here into a NumPy, pandas or Arrow one."""
    is_lazy = any(is_instance(data, "dask.dataframe", name) for name in ("DataFrame", "Series"))
    if is_lazy or is_dask_array(data):  # numpy.asarray would lose an array's mask.
        return data.compute()
    if is_instance(data, "xarray", "Dataset") and len(data.sizes) == 1:
        return data.reset_coords(drop=True).to_pandas()
    if is_instance(data, "xarray", "DataArray") and data.ndim in (1, 2):
        return data.to_pandas() if data.ndim == 2 else data.to_series()
    is_foreign = hasattr(data, "__arrow_c_stream__") and hasattr(data, "columns")
    if is_foreign and not (is_frame(data) or is_arrow(data)):
        return require("pyarrow", f"Reading a {type(data).__name__}").table(data)
    return data


def is_series(value: object) -> bool:
    """Tell whether this is a pandas Series."""
    return is_instance(value, "pandas", "Series")


def as_table(data: Any, name: str) -> Table:
    """Check the shape, names and types of the argument `name`, but not yet its values."""
    if isinstance(data, Table):
        return data
    if type(data) is np.ndarray:
        return _from_array(data, name)
    if isinstance(data, NamedArray):
        return replace(as_table(data.values, name), nodes=data.columns, joins_rows=data._joins_rows)
    data = in_memory(data)
    if is_instance(data, "pandas", "DataFrame"):
        return _from_pandas(data, name)
    if is_arrow(data):
        return _from_arrow(data, name)
    if is_anndata(data):
        return _from_anndata(data, name)
    if is_instance(data, "polars", "DataFrame"):
        return _from_polars(data, name)
    if is_instance(data, "polars", "LazyFrame"):
        raise TypeError(f"{name} is a lazy frame. Pass {name}.collect().")
    if is_sparse(data):
        return _from_sparse(data, name)
    if isinstance(data, str | bytes | os.PathLike):
        raise TypeError(f"{name} is text or a path. Read the file first, as with pgl.read_table.")
    if is_instance(data, "xarray", "Dataset"):
        raise ValueError(f"{name} has several axes. Choose one of its variables. {GRID_REMEDY}")
    if isinstance(data, Mapping):
        raise TypeError(f"{name} is a mapping. Make a data frame of it: pandas.DataFrame({name}).")
    return _from_array(data, name)


def labelled(values: Any, nodes: Nodes) -> Table:
    """Give names to the columns of an array or a sparse array."""
    return replace(as_table(values, "X"), nodes=nodes)


def _distinct(names: Iterable[Hashable], name: str) -> Nodes:
    nodes = tuple(names)
    if len(set(nodes)) < len(nodes):
        counts = Counter(nodes)
        repeated = name_columns(tuple(counts), [count > 1 for count in counts.values()])
        raise ValueError(f"{name} has duplicate names: {repeated}. Give each column its own name.")
    return nodes


def _from_pandas(frame: Any, name: str) -> Table:
    nodes = _distinct(frame.columns.tolist(), name)
    dtypes = frame.dtypes.tolist()
    of_type = {dtype: kind_of_type(dtype) for dtype in set(dtypes)}
    kinds = [of_type[own] or kind_of_objects(frame.iloc[:, at]) for at, own in enumerate(dtypes)]
    _refuse_faults(kinds, nodes, name)
    if Kind.ORDERED in of_type.values():
        frame = frame.copy(deep=False)
        for place in (at for at, kind in enumerate(kinds) if kind is Kind.ORDERED):
            frame.isetitem(place, read_column(frame.iloc[:, place]).numbers())
    has_objects = None in of_type.values()

    def rows(span: slice) -> Array:
        if has_objects:
            return objects_to_floats(frame.iloc[span].to_numpy(dtype=object))
        return np.asarray(frame.iloc[span].to_numpy(dtype=np.float64, na_value=np.nan))

    return Table(len(frame), nodes, rows, frame.index)


def _from_polars(frame: Any, name: str) -> Table:
    nodes, real = tuple(frame.columns), sys.modules["polars"].Float64
    kinds = [kind_of_type(dtype) for dtype in frame.dtypes]
    _refuse_faults(kinds, nodes, name)
    if ordered := [own for own, kind in zip(nodes, kinds, strict=True) if kind is Kind.ORDERED]:
        frame = frame.with_columns(frame[own].to_physical() for own in ordered)
    return Table(len(frame), nodes, lambda span: frame[span].cast(real).to_numpy())


def arrow_index(schema: Any) -> list[str]:
    """List the columns in which pandas has stored its index."""
    stored = (schema.pandas_metadata or {}).get("index_columns", [])
    return [column for column in stored if isinstance(column, str)]


def _from_arrow(table: Any, name: str) -> Table:
    nodes = _distinct(column_names(table), name)
    table = table.select(nodes)
    kinds = kinds_of_schema(table.schema)
    _refuse_faults(kinds, nodes, name)
    if Kind.ORDERED in kinds and hasattr(table, "unify_dictionaries"):
        table = table.unify_dictionaries()  # Each chunk may number the categories in its own way.

    def rows(span: slice) -> Array:
        return np.array([read_column(own).numbers() for own in table[span].columns]).T

    return Table(table.num_rows, nodes, rows)


def _from_sparse(matrix: Any, name: str) -> Table:
    _require_two_axes(matrix.shape, name)
    nodes = tuple(range(matrix.shape[1]))
    _refuse_faults([kind_of_type(matrix.dtype)] * len(nodes), nodes, name)
    by_rows = matrix.tocsr()
    return Table(matrix.shape[0], nodes, lambda span: by_rows[span].toarray(), matrix=by_rows)


def _from_anndata(data: Any, name: str) -> Table:
    nodes, values = _distinct(data.var_names.tolist(), name), data.X
    if values is None:
        raise ValueError(f"{name} is an AnnData without a matrix. Put one of its layers in .X.")
    if not data.isbacked:
        return replace(as_table(values, name), nodes=nodes, row_names=data.obs_names)

    def rows(span: slice) -> NDArray[Any]:
        return as_table(values[span], name).rows(slice(None))

    return Table(data.n_obs, nodes, rows, data.obs_names)


def _require_two_axes(shape: tuple[int, ...], name: str) -> None:
    if len(shape) != 2:
        raise ValueError(
            f"{name} must be 2-D, with one column for each node, but its shape is {shape}."
            + (f" {GRID_REMEDY}" if len(shape) > 2 else "")
        )


def _from_array(data: Any, name: str) -> Table:
    try:
        array = np.asarray(data)
    except ValueError as error:
        raise ValueError(f"The rows of {name} differ in length. Give each the same.") from error
    if array.dtype.names:
        raise TypeError(f"{name} is a structured array. Pass pandas.DataFrame({name}).")
    if array.ndim == 0:
        raise TypeError(f"{name} must be a 2-D array or a data frame, not {type(data).__name__}.")
    _require_two_axes(array.shape, name)
    if array.dtype.kind in "US" and not isinstance(data, np.ndarray):
        array = np.array(data, dtype=object)  # One word in a list turned every column to text.

    nodes = tuple(range(array.shape[1]))
    if array.dtype.kind == "O":
        _refuse_faults([kind_of_objects(column) for column in array.T], nodes, name)
    else:
        _refuse_faults([kind_of_type(array.dtype)] * len(nodes), nodes, name)
    masked = is_instance(data, "numpy.ma", "MaskedArray")

    def rows(span: slice) -> NDArray[Any]:
        chunk = objects_to_floats(array[span]) if array.dtype.kind == "O" else array[span]
        return np.where(np.ma.getmaskarray(data[span]), np.nan, chunk) if masked else chunk

    return Table(len(array), nodes, rows, matrix=data if masked else array)


def _refuse_faults(kinds: Sequence[Kind | None], nodes: Nodes, name: str) -> None:
    sentences = [
        f"{name} has {fault} in {name_columns(nodes, [own is kind for own in kinds])}. {remedy}"
        for kind, (fault, remedy) in _FAULTS.items()
        if kind in kinds
    ]
    if sentences:
        raise TypeError(" ".join(sentences))
