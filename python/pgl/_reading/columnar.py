"""Files of typed columns: Parquet and Feather, through PyArrow; SPSS, Stata and SAS."""

import base64
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from itertools import chain
from typing import IO, Any

import numpy as np

from .._common.arrays import Array
from .._common.extras import require
from .._input.kinds import Kind, kinds_of_schema, read_column
from .._input.table import arrow_index
from . import names as naming
from .plan import Source, make_plan, with_row_numbers
from .request import CHUNK_VALUES, Notes, Request, blaming
from .summaries import Marks

_LEAST_BATCH = 1024
# So many columns of text are searched for the labels of totals.
_LABELS = 5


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

    def batches(columns: list[int], size: int) -> Iterator[Iterable[Any]]:
        with blaming("Parquet"):
            for batch in table.iter_batches(size, columns=[names[at] for at in columns]):
                yield batch.columns

    return _source(names, kinds, index, batches, request, notes)


def read_feather(file: IO[bytes], request: Request, notes: Notes) -> Source:
    """Read the whole table."""
    feather = require("pyarrow.feather", "Reading Feather")
    with blaming("Feather"):
        table = feather.read_table(file, use_threads=False)
        table.validate(full=True)  # The reader trusts the offsets in the file.
        names, kinds = table.column_names, kinds_of_schema(table.schema)
        index = arrow_index(table.schema)

    def batches(columns: list[int], _: int) -> Iterator[Iterable[Any]]:
        with blaming("Feather"):
            yield [table.column(at) for at in columns]

    return _source(names, kinds, index, batches, request, notes)


def read_statistical(reader: str, file: IO[bytes], request: Request, notes: Notes) -> Source:
    """Read the whole table. The values that the file declares as missing arrive as gaps."""
    library = require("pyreadstat", "Reading SPSS, Stata and SAS")
    with blaming("SPSS, Stata or SAS"):
        read = getattr(library, reader)
        data, about = read(file.name, output_format="dict", encoding=request.encoding)
    given = [*data.values()]
    found = [read_column(own) for own in given]
    kinds = [own.kind for own in found]
    for place, name in enumerate(data):
        labels = about.variable_value_labels.get(name)
        if labels and kinds[place] is Kind.NUMBERS and {*found[place].entries()} <= {*labels, None}:
            kinds[place] = Kind.ORDERED
    return _source([*data], kinds, [], lambda at, _: [map(given.__getitem__, at)], request, notes)


def _source(
    labels: list[str],
    kinds: list[Kind],
    index: Sequence[str],
    batches: Callable[[list[int], int], Iterable[Iterable[Any]]],
    request: Request,
    notes: Notes,
) -> Source:
    @cache
    def first_entries(column: int) -> list[Any]:
        first: Any = next((own for batch in batches([column], CHUNK_VALUES) for own in batch), [])
        return read_column(first[:CHUNK_VALUES]).entries()

    def peek(column: int) -> list[str]:
        return [str(own) for own in first_entries(column) if own is not None]

    pairs = zip(labels, kinds, strict=True)
    faults = [naming.INDEX if name in index else naming.FAULTS.get(kind) for name, kind in pairs]
    ordered = [place for place, kind in enumerate(kinds) if kind is Kind.ORDERED]
    names = naming.complete(naming.label(own or "") for own in labels)
    plan = make_plan(naming.Heading(names, faults, peek, ordered), request, notes)

    def blocks() -> Iterator[Array]:
        for batch in batches(plan.columns, max(_LEAST_BATCH, CHUNK_VALUES // len(plan.columns))):
            columns = enumerate(map(read_column, batch))
            yield np.array([plan.numbers(place, own) for place, own in columns]).T

    marks = Marks()  # A table that is longer than the first entries is not made by hand.
    for column in [place for place, kind in enumerate(kinds) if kind is Kind.LABELS][:_LABELS]:
        marks.see(column, entries if len(entries := first_entries(column)) < CHUNK_VALUES else ())
    parts: list[list[Any]] = []
    if request.missing == "keep":
        parts = [[*batch] for batch in batches([*range(len(names))], CHUNK_VALUES)]

    def originals(taken: set[int], lines: list[int]) -> list[tuple[str, list[Any]]]:
        found = []
        for place in sorted(set(range(len(names))) - taken):
            pieces = (part[place] for part in parts)
            cells = [
                *chain(*(own.to_pylist() if hasattr(own, "to_pylist") else own for own in pieces))
            ]
            found.append((names[place], [cells[line - 1] for line in lines]))
        return found

    return Source(plan, with_row_numbers(blocks()), marks=marks, originals=originals)
