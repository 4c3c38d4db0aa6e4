"""Files of typed columns, all as Arrow tables: Parquet and Feather; SPSS, Stata and SAS."""

import base64
import codecs
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache
from itertools import chain
from typing import IO, Any, TypeAlias

import numpy as np

from .._common.extras import require
from .._input.kinds import Kind, kinds_of_schema, read_column
from .._input.table import arrow_index
from .cells import label
from .limits import CHUNK_VALUES
from .names import complete
from .request import Notes, Request, blaming
from .sheet import COUNTED_DATES, DATES, INDEX, TEXT, Block, Sheet
from .summaries import marks_of

# Gives some columns, by their places, in record batches of a size.
_Batches: TypeAlias = Callable[[list[int], int], Iterable[Any]]
_FAULTS = {Kind.LABELS: TEXT, Kind.DATES: DATES, Kind.COMPLEX: "complex numbers"}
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


def read_parquet(file: IO[bytes], request: Request, notes: Notes) -> Sheet:
    """Read a few rows at a time."""
    parquet, arrow = (require(name, "Reading Parquet") for name in ("pyarrow.parquet", "pyarrow"))

    def batches(columns: list[int], size: int) -> Iterator[Any]:
        with blaming("Parquet"):
            yield from table.iter_batches(size, columns=[names[at] for at in columns])

    with blaming("Parquet"):
        # Without these two settings, the reader holds on to all that it has read.
        table = parquet.ParquetFile(file, pre_buffer=False, buffer_size=2**16)
        schema, names = table.schema_arrow, table.schema_arrow.names
        # The reader forgets that numbers were categories, which the writer's schema still says.
        if written := (table.metadata.metadata or {}).get(b"ARROW:schema"):
            written = arrow.ipc.read_schema(arrow.py_buffer(base64.b64decode(written)))
    return _sheet(written if written and written.names == names else schema, batches, {})


def read_feather(file: IO[bytes], request: Request, notes: Notes) -> Sheet:
    """Read the whole table."""
    feather = require("pyarrow.feather", "Reading Feather")
    with blaming("Feather"):
        table = feather.read_table(file, use_threads=False)
        table.validate(full=True)  # The reader trusts the offsets in the file.
    return _sheet(table.schema, lambda at, size: table.select(at).to_batches(size), {})


def read_statistical(reader: str, file: IO[bytes], request: Request, notes: Notes) -> Sheet:
    """Read the whole table. The values that the file declares as missing arrive as gaps."""
    read = getattr(require("pyreadstat", "Reading SPSS, Stata and SAS"), reader)
    arrow = require("pyarrow", "Reading SPSS, Stata and SAS")
    encoding = request.encoding and codecs.lookup(request.encoding).name  # As iconv spells it.
    with blaming("SPSS, Stata or SAS"):
        data, about = read(file.name, output_format="dict", encoding=encoding)
        table = arrow.table({name: arrow.array(data[name], from_pandas=True) for name in data})
    words = {at: about.variable_value_labels.get(name, {}) for at, name in enumerate(data)}
    sheet = _sheet(table.schema, lambda at, size: table.select(at).to_batches(size), words)
    for at, name in enumerate(data):
        if _DATE_FORMAT.fullmatch(about.original_variable_types.get(name) or ""):
            sheet.faults[at] = sheet.faults[at] or COUNTED_DATES
        elif words[at] and {*table.column(at).drop_null().unique().to_pylist()} <= {*words[at]}:
            sheet.ordered.add(at)
    return sheet


def _sheet(schema: Any, batches: _Batches, words: Mapping[int, Mapping[Any, str]]) -> Sheet:
    """`words` has the labels that the values of some columns stand for."""

    @cache
    def first_entries(column: int) -> list[Any]:
        batch = next(iter(batches([column], CHUNK_VALUES)), None)
        return [] if batch is None else read_column(batch.column(0)).entries()

    def peek(column: int) -> list[str]:
        return [str(own) for own in first_entries(column) if own is not None]

    def in_words(values: Any, column: int) -> Any:
        known = words.get(column)
        return [known.get(own, own) for own in values.to_pylist()] if known else values

    def read(numeric: list[int], labelled: list[int]) -> Iterator[Block]:
        end = 1
        for batch in batches(numeric + labelled, max(_LEAST_BATCH, CHUNK_VALUES // len(numeric))):
            numbers = [read_column(own).numbers() for own in batch.columns[: len(numeric)]]
            labels = [*map(in_words, batch.columns[len(numeric) :], labelled)]
            yield Block(np.arange(end, end := end + len(batch)), np.array(numbers).T, labels)

    def cells(columns: list[int], lines: list[int]) -> list[list[Any]]:
        parts = [batch.columns for batch in batches(columns, CHUNK_VALUES)]
        whole = (chain(*(part.to_pylist() for part in own)) for own in zip(*parts, strict=True))
        return [[own[line - 1] for line in lines] for own in map(list, whole)]

    with blaming("Parquet or Feather"):
        kinds, index = kinds_of_schema(schema), arrow_index(schema)
    pairs = zip(schema.names, kinds, strict=True)
    faults = [INDEX if name in index else _FAULTS.get(kind) for name, kind in pairs]
    texts = [at for at, fault in enumerate(faults) if fault in (TEXT, INDEX)][:_LABELS]
    sheet = Sheet(complete(map(label, schema.names)), faults, read, cells, peek)
    sheet.ordered = {place for place, kind in enumerate(kinds) if kind is Kind.ORDERED}
    # A table that is longer than the first entries is not made by hand.
    sheet.marks = marks_of(own for own in map(first_entries, texts) if len(own) < CHUNK_VALUES)
    return sheet
