"""The command line's reader, for Python."""

import os
import re
from collections.abc import Iterable
from typing import Any, Literal

import numpy as np

from .._common.memory import require_doubles
from .._common.messages import warn
from .._common.options import one_of
from .._common.table import NamedArray
from .request import Notes, Request
from .samples import read_samples

# A quoted name, or a flag with the value that a message may give it.
_FLAG = re.compile(
    r"'[^']*'|--(no-)?([a-z][a-z-]+)(?: (-?\d+(?:\.\d+)?|use|drop|[.,](?=$| )|'[^']*'))?"
)


def read_table(
    path: str | os.PathLike[str],
    *,
    columns: Iterable[str] = (),
    drop: Iterable[str] = (),
    confounds: Iterable[str] = (),
    categorical: Iterable[str] = (),
    log_returns: bool = False,
    missing: Literal["use", "drop", "raise"] = "use",
    missing_codes: Iterable[str | float] = (),
    transpose: bool | None = None,
    index_column: str | None = None,
    name_column: str | None = None,
    value_column: str | None = None,
    header_line: int | None = None,
    field: str | None = None,
    stack: bool = False,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    member: str | None = None,
    array: str | None = None,
) -> NamedArray:
    """Read samples from a file as the command line does. No option is needed.

    Parameters
    ----------
    path : str or path-like
        Delimited text, a workbook, Parquet, Feather, .npy, .npz, .mat, .h5ad, Matrix Market, 10x,
        SPSS, Stata or SAS, plain or compressed. The content tells which.
    columns, drop : list of str, optional
        The only columns to read, and columns to leave out.
    confounds, categorical : list of str, optional
        Columns to set aside as the result's `confounds`. Text is read as categories, and so are
        the numbers in `categorical`.
    log_returns : bool
        Give the change in each column's logarithm from one row to the next.
    missing : {"use", "drop", "raise"}, default "use"
        Give missing values as NaN, skip their rows, or refuse them. With "use", a row without any
        value stays in its place, as an outage of a series does.
    missing_codes : list of numbers or words, optional
        Further spellings of a missing value.
    transpose : bool, optional
        Whether the variables are in rows. By default that is guessed from the names.
    index_column, name_column, value_column : str, optional
        The sample or time, the variable and the number, in a table with one value in each row.
        With `transpose`, `name_column` holds the rows' names.
    header_line : int, optional
        The line with the names, counted from 1; 0 for none.
    field : str, optional
        Under a header of several rows, read only the columns of this group.
    stack : bool
        Read on through later tables that have the same columns.
    separator, decimal, encoding : str, optional
        Those of a text file, where they are guessed wrongly.
    sheet, member, array : str, optional
        The sheet of a workbook, the file in a ZIP archive, and the matrix among several.

    Returns
    -------
    NamedArray
        The values, their names and the reader's notes. :func:`pgl.fit` takes it as it is.

    Raises
    ------
    ValueError
        If the file is damaged, ambiguous or past a limit. The message names the option to give.

    Warns
    -----
    UserWarning
        For each guess that could be wrong, and for skipped rows.
    """
    options = {name: value for name, value in locals().items() if name != "path"}
    one_of("missing", missing, choices=("raise", "use", "drop"))
    for name in ("columns", "drop", "confounds", "categorical", "missing_codes"):
        options[name] = _listed(options[name])
    options["missing"] = None if missing == "raise" else missing
    notes = Notes()
    try:
        with read_samples(os.fsdecode(path), Request(**options), notes) as (table, found):
            shape = (table.n_rows, len(table.nodes))
            remedy = "The pgl command fits such a file from the disk."
            require_doubles(shape[0] * shape[1], "The table needs", remedy)
            values = np.empty(shape)
            for span, chunk in table.spans():
                values[span] = chunk
    except ValueError as error:
        explained = ValueError(_in_keywords(str(error)))
        for line in notes.lines():
            explained.add_note(_in_keywords(line))
        raise explained from error.__cause__
    for remark in notes.remarks:
        warn(_in_keywords(remark))
    return NamedArray(
        values=values,
        columns=tuple(map(str, table.nodes)),
        confounds=found or None,
        notes=tuple(map(_in_keywords, notes.lines())),
        _joins_rows=notes.joins_rows,
    )


def _listed(given: Any) -> list[str]:
    if given is None:
        return []
    is_one = isinstance(given, str) or not isinstance(given, Iterable)
    return [str(own) for own in ([given] if is_one else given)]


def _in_keywords(message: str) -> str:
    """Reword a message that names flags."""

    def reword(match: re.Match[str]) -> str:
        negated, flag, value = match.groups()
        if flag is None:
            return match[0]
        name = flag.replace("-", "_").replace("missing_code", "missing_codes")
        if name in ("transpose", "stack", "log_returns"):
            return f"{name}={not negated}{f' {value}' if value else ''}"
        if value is None:
            return name
        return f"{name}={value!r}" if value in ("use", "drop", ".", ",") else f"{name}={value}"

    return _FLAG.sub(reword, message)
