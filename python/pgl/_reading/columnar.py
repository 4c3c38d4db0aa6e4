"""Files of typed columns: Parquet and Feather, through PyArrow; SPSS, Stata and SAS."""

import base64
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from typing import IO

import numpy as np

from .._common.arrays import Array
from .._common.extras import require
from .._input.kinds import Column, Kind, kinds_of_schema, read_column
from .._input.table import arrow_index
from . import names as naming
from .plan import Source, make_plan, with_row_numbers
from .request import CHUNK_VALUES, Notes, Request, blaming

_LEAST_BATCH = 1024


def read_parquet(file: IO[bytes], request: Request, notes: Notes) -> Source:
    """Read a few rows at a time."""
    parquet, arrow = (require(name, "Reading Parquet") for name in ("pyarrow.parquet", "pyarrow"))
    with blaming("Parquet"):
        # Without these two settings, the reader holds on to all that it has read.
        table = parquet.ParquetFile(file, pre_buffer=False, buffer_size=2**16)
        schema = table.schema_arrow
        # The reader forgets that numbers were categories, which the writer's schema still says.
        if written := (table.metadata.metadata or {}).get(b"ARROW:schema"):
            written = arrow.ipc.read_schema(arrow.py_buffer(base64.b64decode(written)))
        kinds = kinds_of_schema(written if written and written.names == schema.names else schema)
        names, index = schema.names, arrow_index(schema)

    def batches(columns: list[int], size: int) -> Iterator[Iterable[Column]]:
        with blaming("Parquet"):
            for batch in table.iter_batches(size, columns=[names[at] for at in columns]):
                yield list(map(read_column, batch.columns))

    return _source(names, kinds, index, batches, request, notes)


def read_feather(file: IO[bytes], request: Request, notes: Notes) -> Source:
    """Read the whole table."""
    feather = require("pyarrow.feather", "Reading Feather")
    with blaming("Feather"):
        table = feather.read_table(file, use_threads=False)
        table.validate(full=True)  # The reader trusts the offsets in the file.
        names, kinds = table.column_names, kinds_of_schema(table.schema)
        index = arrow_index(table.schema)

    def batches(columns: list[int], _: int) -> Iterator[Iterable[Column]]:
        with blaming("Feather"):
            yield [read_column(table.column(at)) for at in columns]

    return _source(names, kinds, index, batches, request, notes)


def read_statistical(reader: str, file: IO[bytes], request: Request, notes: Notes) -> Source:
    """Read the whole table. The values that the file declares as missing arrive as gaps."""
    library = require("pyreadstat", "Reading SPSS, Stata and SAS")
    with blaming("SPSS, Stata or SAS"):
        read = getattr(library, reader)
        data, about = read(file.name, output_format="dict", encoding=request.encoding)
    found = [read_column(own) for own in data.values()]
    kinds = [own.kind for own in found]
    for place, name in enumerate(data):
        labels = about.variable_value_labels.get(name)
        if labels and kinds[place] is Kind.NUMBERS and {*found[place].entries()} <= {*labels, None}:
            kinds[place] = Kind.ORDERED
    return _source([*data], kinds, [], lambda at, _: [map(found.__getitem__, at)], request, notes)


def _source(
    labels: list[str],
    kinds: list[Kind],
    index: Sequence[str],
    batches: Callable[[list[int], int], Iterable[Iterable[Column]]],
    request: Request,
    notes: Notes,
) -> Source:
    @cache
    def peek(column: int) -> list[str]:
        first = next((own for batch in batches([column], CHUNK_VALUES) for own in batch), None)
        return [str(own) for own in (first.entries() if first else ()) if own is not None]

    pairs = zip(labels, kinds, strict=True)
    faults = [naming.INDEX if name in index else naming.FAULTS.get(kind) for name, kind in pairs]
    ordered = [place for place, kind in enumerate(kinds) if kind is Kind.ORDERED]
    names = naming.complete(naming.label(own or "") for own in labels)
    plan = make_plan(naming.Heading(names, faults, peek, ordered), request, notes)

    def blocks() -> Iterator[Array]:
        for batch in batches(plan.columns, max(_LEAST_BATCH, CHUNK_VALUES // len(plan.columns))):
            yield np.array([plan.numbers(place, own) for place, own in enumerate(batch)]).T

    return Source(plan, with_row_numbers(blocks()))
