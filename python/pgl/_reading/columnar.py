"""Parquet and Feather files, which PyArrow reads."""

from collections.abc import Callable, Iterable, Iterator
from typing import IO, Any

import numpy as np

from .._common.arrays import Array
from .._common.extras import require
from .._input.table import arrow_fault, arrow_index
from . import names as naming
from .plan import Levels, Source, make_plan, with_row_numbers
from .request import CHUNK_VALUES, Notes, Request, blaming

_LEAST_BATCH = 1024


def read_parquet(file: IO[bytes], request: Request, notes: Notes) -> Source:
    """Read a few rows at a time."""
    parquet = require("pyarrow.parquet", "Reading Parquet")
    with blaming("Parquet"):
        # Without these two settings, the reader holds on to all that it has read.
        table = parquet.ParquetFile(file, pre_buffer=False, buffer_size=2**16)
        schema = table.schema_arrow

    def batches(columns: list[int], size: int) -> Any:
        return table.iter_batches(size, columns=[schema.names[column] for column in columns])

    return _source(schema, batches, "Parquet", request, notes)


def read_feather(file: IO[bytes], request: Request, notes: Notes) -> Source:
    """Read the whole table."""
    feather = require("pyarrow.feather", "Reading Feather")
    with blaming("Feather"):
        table = feather.read_table(file, use_threads=False)
        table.validate(full=True)  # The reader trusts the offsets in the file.

    def batches(columns: list[int], size: int) -> Any:
        return table.select(columns).to_batches(size)

    return _source(table.schema, batches, "Feather", request, notes)


def _source(
    schema: Any,
    batches: Callable[[list[int], int], Iterable[Any]],
    format_name: str,
    request: Request,
    notes: Notes,
) -> Source:
    with blaming(format_name):
        index, labels = arrow_index(schema), schema.names

    def fault(field: Any) -> str | None:
        if field.name in index:
            return naming.INDEX
        own = arrow_fault(field.type)
        return own if own in (None, naming.DATES) else "text"

    names = naming.complete([naming.label(name) for name in labels])
    plan = make_plan(names, [fault(field) for field in schema], request, notes)

    def blocks() -> Iterator[Array]:
        size = max(_LEAST_BATCH, CHUNK_VALUES // len(plan.columns))
        with blaming(format_name):
            for batch in batches(plan.columns, size):
                columns = enumerate(batch.columns)
                yield np.array([_numbers(own, plan.levels.get(at)) for at, own in columns]).T

    return Source(plan, with_row_numbers(blocks()))


def _numbers(column: Any, levels: Levels | None) -> Any:
    if levels is None:
        return column.cast("float64", safe=False).to_numpy(zero_copy_only=False)
    plain = column.dictionary_decode() if hasattr(column, "dictionary") else column
    coded = plain.dictionary_encode()  # With only the labels that occur, in their order.
    codes = [levels.code("" if own is None else str(own)) for own in coded.dictionary.to_pylist()]
    return np.array([*codes, np.nan])[coded.indices.cast("int64").fill_null(-1).to_numpy()]
