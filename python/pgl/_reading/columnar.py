"""Files of typed columns, all as Arrow tables: Parquet and Feather; SPSS, Stata and SAS."""

import base64
import codecs
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache
from typing import IO, Any, TypeAlias

import numpy as np

from .._common.arrays import Array
from .._common.extras import require
from .._input.kinds import Column, Kind, kinds_of_schema, read_column
from .._input.table import arrow_index
from . import names as naming
from .marks import Marks
from .plan import Source, make_plan, with_row_numbers
from .request import CHUNK_VALUES, Notes, Request, blaming

# Gives some columns, by their places, in record batches of a size.
_Batches: TypeAlias = Callable[[list[int], int], Iterable[Any]]
_LEAST_BATCH = 1024
# So many columns of text are searched for the labels of totals.
_LABELS = 5
# The formats in which Stata, SPSS and SAS show a number as a date or a time.
_DATE_FORMAT = re.compile(
    r"%-?[td].*|([AEJS]?DATE(TIME|AMPM)?|[DM]?TIME(AMPM)?|MOYR|QYR|WKYR|WKDAY|YMDHMS|[BE]8601\w\w"
    r"|IS8601\w\w|NLDAT[A-Z]*|EURDF[A-Z]+|(DT)?(MONYY|YEAR|YYQC?|WKDATX|DATE)|YYMM(DD)?|YYMON|YYQR"
    r"|(DD)?MMYY|MMDDYY|MONTH|MONNAME|QTRR?|WEEK(DA[TY]|[UV])|DAY|DOWNAME|JUL(IAN|DAY)|WORDDAT"
    r"|MDYAMPM|HHMM|MMSS|HOUR|TOD)[BCDENPSX]?[\d.]*"
)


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
        names = schema.names
        heading = _heading(written if written and written.names == names else schema)

    def batches(columns: list[int], size: int) -> Iterator[Any]:
        with blaming("Parquet"):
            yield from table.iter_batches(size, columns=[names[at] for at in columns])

    return _source(heading, batches, request, notes, {})


def read_feather(file: IO[bytes], request: Request, notes: Notes) -> Source:
    """Read the whole table."""
    feather = require("pyarrow.feather", "Reading Feather")
    with blaming("Feather"):
        table = feather.read_table(file, use_threads=False)
        table.validate(full=True)  # The reader trusts the offsets in the file.
        heading = _heading(table.schema)
    return _source(heading, lambda at, size: table.select(at).to_batches(size), request, notes, {})


def read_statistical(reader: str, file: IO[bytes], request: Request, notes: Notes) -> Source:
    """Read the whole table. The values that the file declares as missing arrive as gaps."""
    library, arrow = (
        require(own, "Reading SPSS, Stata and SAS") for own in ("pyreadstat", "pyarrow")
    )
    encoding = request.encoding and codecs.lookup(request.encoding).name  # As iconv spells it.
    with blaming("SPSS, Stata or SAS"):
        data, about = getattr(library, reader)(file.name, output_format="dict", encoding=encoding)
        table = arrow.table(
            {name: arrow.array(own, from_pandas=True) for name, own in data.items()}
        )
    heading, ordered = _heading(table.schema), []
    labels = {at: about.variable_value_labels.get(name, {}) for at, name in enumerate(data)}
    for place, name in enumerate(data):
        if heading.faults[place]:
            continue
        if _DATE_FORMAT.fullmatch(about.original_variable_types.get(name) or ""):
            heading.faults[place] = naming.COUNTED_DATES
        elif labels[place] and {*table.column(place).unique().to_pylist()} <= {
            *labels[place],
            None,
        }:
            ordered.append(place)
    heading = heading._replace(ordered=ordered)
    return _source(
        heading, lambda at, size: table.select(at).to_batches(size), request, notes, labels
    )


def _heading(schema: Any) -> naming.Heading:
    kinds, index = kinds_of_schema(schema), arrow_index(schema)
    pairs = zip(schema.names, kinds, strict=True)
    faults = [naming.INDEX if name in index else naming.FAULTS.get(kind) for name, kind in pairs]
    ordered = [place for place, kind in enumerate(kinds) if kind is Kind.ORDERED]
    return naming.Heading(naming.complete(map(naming.label, schema.names)), faults, ordered=ordered)


def _source(
    heading: naming.Heading,
    batches: _Batches,
    request: Request,
    notes: Notes,
    labels: Mapping[int, Mapping[Any, str]],
) -> Source:
    """`labels` has the words that the values of some columns stand for."""

    @cache
    def first_entries(column: int) -> list[Any]:
        batch = next(iter(batches([column], CHUNK_VALUES)), None)
        return [] if batch is None else read_column(batch.column(0)).entries()

    def peek(column: int) -> list[str]:
        return [str(own) for own in first_entries(column) if own is not None]

    plan = make_plan(heading._replace(peek=peek), request, notes)

    def numbers(place: int, column: Column) -> Array:
        if place in plan.levels and (words := labels.get(plan.columns[place])):
            column = read_column([words.get(own, own) for own in column.entries()])
        return plan.numbers(place, column)

    def blocks() -> Iterator[Array]:
        for batch in batches(plan.columns, max(_LEAST_BATCH, CHUNK_VALUES // len(plan.columns))):
            yield np.array(
                [numbers(at, read_column(own)) for at, own in enumerate(batch.columns)]
            ).T

    marks = Marks()  # A table that is longer than the first entries is not made by hand.
    texts = [at for at, own in enumerate(heading.faults) if own in (naming.TEXT, naming.INDEX)]
    for column in texts[:_LABELS]:
        marks.see(column, entries if len(entries := first_entries(column)) < CHUNK_VALUES else ())
    every = range(len(heading.names))
    parts = [*batches([*every], CHUNK_VALUES)] if request.missing == "keep" else []

    def originals(taken: set[int], lines: list[int]) -> list[tuple[str, list[Any]]]:
        others = [at for at in every if at not in taken]
        cells = {
            at: [own for part in parts for own in part.column(at).to_pylist()] for at in others
        }
        return [(heading.names[at], [cells[at][line - 1] for line in lines]) for at in others]

    return Source(plan, with_row_numbers(blocks()), marks=marks, originals=originals)
