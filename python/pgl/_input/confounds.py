"""Reading confounds: numbers and categories, with one entry for each row."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common.arrays import Array, Nodes
from .._common.memory import require_doubles
from .._common.messages import name_some
from .._common.table import NamedArray, Table
from .alignment import refuse_other_rows
from .dates import readings
from .kinds import Column, Kind, is_column, kinds_of_schema, read_column
from .table import in_memory, is_anndata, is_arrow, is_frame


@dataclass(frozen=True, eq=False)
class Confounds:
    """A column for each confound, with NaN for missing values. Categories are numbered.

    `labels` has the text of each number, by the confound's position. Dates have none, because they
    are in seconds from 1970 even as categories.
    """

    values: Array
    names: Nodes
    categorical: tuple[bool, ...]
    labels: Mapping[int, tuple[str, ...]] = field(default_factory=dict)

    def label(self, place: int, code: float) -> str:
        """Spell a value of the confound at this position, as the same level in any table."""
        return self.labels[place][int(code)] if place in self.labels else _text(code)

    def levels(self, place: int) -> tuple[str, ...]:
        """Spell the levels of the confound at this position, in the order of the design."""
        return tuple(self.label(place, code) for code in self._codes(place).tolist())

    def _codes(self, place: int) -> Array:
        column = self.values[:, place]
        return np.unique(column[np.isfinite(column) & self.categorical[place]])

    def take(self, rows: slice | NDArray[np.intp]) -> "Confounds":
        """Select rows by position."""
        return replace(self, values=self.values[rows])

    def joined(self, others: "Confounds | None") -> "Confounds":
        """Put other confounds of the same rows, if there are any, after these."""
        if others is None:
            return self
        moved = {place + len(self.names): own for place, own in others.labels.items()}
        return Confounds(
            np.hstack([self.values, others.values]),
            self.names + others.names,
            self.categorical + others.categorical,
            {**self.labels, **moved},
        )

    def design(self) -> Array:
        """Spell each category out as one indicator for each of its levels."""
        parts = [np.empty((len(self.values), 0))]
        for place, name in enumerate(self.names):
            column, codes = self.values[:, [place]], self._codes(place)
            subject = f"The {len(codes):,} levels of the confound {name!r} need"
            require_doubles(4 * len(codes) * len(column), subject, "Merge some of them.")
            indicators = np.where(np.isnan(column), np.nan, column == codes)
            parts.append(indicators if self.categorical[place] else column)
        return np.hstack(parts)


def names_in(given: Any) -> list[str] | None:
    """Take the name of a column, or a list of such names. Anything else gives None."""
    names = [given] if isinstance(given, str) else given
    is_names = isinstance(names, list | tuple) and all(isinstance(name, str) for name in names)
    return list(names) if is_names else None


def known_names(X: Any) -> list[Any]:
    """List the columns of X, or of an AnnData's obs, that an option can name."""
    if isinstance(X, NamedArray):
        return [*X.columns, *(X.confounds or {})]
    frame = X.obs if is_anndata(X) else X
    return list(frame.schema.names if is_arrow(frame) else frame.columns if is_frame(frame) else ())


def separate_confounds(X: Any, given: Any, option: str = "confounds") -> tuple[Any, Any]:
    """If `given` names columns of X, or of an AnnData's obs, return the rest of X and those."""
    if not (names := names_in(given)):
        return X, given if names is None else None
    known = dict.fromkeys(known_names(X := in_memory(X)))
    if absent := [repr(name) for name in names if name not in known]:
        if not isinstance(given, str) and len(names) == np.shape(X)[0]:  # A label for each row.
            return X, given
        raise ValueError(
            f"{option} names {name_some(absent)}, but X has no such column. Name columns of a "
            "data frame, or pass the values themselves, with one row for each row of X."
        )
    names, rest = list(dict.fromkeys(names)), [name for name in known if name not in names]
    if isinstance(X, NamedArray):
        return _separate_named(X, names)
    if is_arrow(X):
        return X.select(rest), X.select(names)
    return (X, X.obs[names]) if is_anndata(X) else (X[rest], X[names])


def _separate_named(X: NamedArray, names: Sequence[str]) -> tuple[NamedArray, dict[str, Any]]:
    known = dict(zip(X.columns, X.values.T, strict=True)) | (X.confounds or {})
    kept = [place for place, name in enumerate(X.columns) if name not in names]
    columns = tuple(X.columns[place] for place in kept)
    rest = replace(X, values=X.values[:, kept], columns=columns, confounds=None)
    return rest, {name: known[name] for name in names}


def read_confounds(given: Any, table: Table) -> Confounds:
    """Check an array, series or frame against the rows."""
    if isinstance(given, Confounds):
        return given
    given = in_memory(given)
    refuse_other_rows(given, table.row_names, "confounds")
    named = list(_columns(given))
    values, kinds, labels = np.empty((table.n_rows, len(named)), order="F"), [], {}
    for place, (name, column) in enumerate(named):
        if len(column.values) != table.n_rows:
            raise ValueError(
                f"confounds has {len(column.values)} rows, but X has {table.n_rows}. "
                "Give one row of confounds for each row of X."
            )
        values[:, place], is_category, levels = _as_confound(column, name)
        kinds.append(is_category)
        if levels:
            labels[place] = tuple(map(_text, levels))
    return Confounds(values, tuple(name for name, _ in named), tuple(kinds), labels)


def labels_of(given: Any, n_rows: int, option: str) -> list[Hashable]:
    """List one column's entries, which must all be there."""
    columns = [column.entries() for _, column in _columns(given)]
    if len(columns) != 1 or len(columns[0]) != n_rows:
        raise ValueError(f"{option} must have one label for each of a group's {n_rows} rows.")
    labels: list[Hashable] = columns[0]
    if gaps := [row for row, label in enumerate(labels) if label is None]:
        raise ValueError(f"{option} is missing in row {gaps[0]}. Fill it in, or drop the row.")
    return labels


def _columns(given: Any) -> Iterator[tuple[Hashable, Column]]:
    given = in_memory(given)
    if is_column(given):
        yield getattr(given, "name", None) or 0, read_column(given)
    elif hasattr(given, "iloc"):
        yield from ((name, read_column(column)) for name, column in given.items())
    elif is_arrow(given):
        columns = map(read_column, given.columns, kinds_of_schema(given.schema))
        yield from zip(given.schema.names, columns, strict=True)
    elif is_frame(given):
        yield from ((column.name, read_column(column)) for column in given.get_columns())
    elif isinstance(given, Mapping):
        yield from ((name, own) for name, part in given.items() for _, own in _columns(part))
    else:
        array = np.asanyarray(given, dtype=object if isinstance(given, list | tuple) else None)
        if array.ndim not in (1, 2):
            raise ValueError(f"confounds must be 1-D or 2-D, but its shape is {array.shape}.")
        array = array if np.ma.is_masked(array) else np.asarray(array)
        yield from enumerate(map(read_column, array.T if array.ndim == 2 else [array]))


def _as_confound(column: Column, name: Hashable) -> tuple[Array, bool, Sequence[Any]]:
    """Return a column's numbers, whether they stand for categories, and the labels of those.

    Dates are a trend, unless most of them repeat, as the days of batches do.
    """
    if column.kind is Kind.COMPLEX:
        raise TypeError(f"confounds has complex numbers in column {name!r}. Pass real numbers.")
    if column.kind is Kind.NUMBERS:
        return column.numbers(), False, ()
    coded = column.coded()._replace(kind=Kind.LABELS)
    places, levels = coded.values, coded.levels or ()
    repeats = bool(2 * len(levels) <= np.count_nonzero(places >= 0))
    if column.kind is Kind.DATES:
        return column.numbers(), repeats, ()
    found = readings(levels) if levels and all(isinstance(own, str) for own in levels) else []
    if len(found) > 1 and not repeats:
        raise ValueError(
            f"The dates of the confound {name!r}, such as {levels[0]!r}, may have the day or "
            "the month first. Write them as in 2024-12-31."
        )
    if len(found) == 1:
        return np.append(found[0], np.nan)[places], repeats, ()
    return coded.numbers(), True, levels


def _text(label: object) -> str:
    """Spell a label so that 1, 1.0 and "1" are one level."""
    is_whole = isinstance(label, float | np.floating) and float(label).is_integer()
    return str(int(label) if is_whole else label)  # type: ignore[call-overload]
