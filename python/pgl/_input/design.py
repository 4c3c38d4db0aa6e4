"""Confounds whose levels keep their labels, so that those of new rows can be matched to a fit's."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common.arrays import Array
from .._common.messages import name_some
from .._common.table import Table
from .._common.transforms import Regression
from .confounds import Confounds, read_confounds
from .table import in_memory, is_arrow, is_frame

# A saved array may always have this many values.
_PART_VALUES = 2**20


@dataclass(frozen=True, eq=False, kw_only=True)
class LabelledConfounds(Confounds):
    """`labels` has, for each confound, the text of each number that stands for a level."""

    labels: tuple[dict[float, str], ...]


def read_labelled(given: Any, table: Table) -> LabelledConfounds:
    """Read confounds so that equal entries of two tables mean the same."""
    if isinstance(given, LabelledConfounds):
        return given
    read = read_confounds(given, table)
    columns = list(read.values.T) if isinstance(given, Confounds) else _split(in_memory(given))
    values, labels = read.values.copy(), []
    for numbers, column, is_category in zip(values.T, columns, read.categorical, strict=True):
        codes, rows = np.unique(numbers if is_category else [], return_index=True)
        entries: Any = np.asarray(column, dtype=object)[rows] if is_category else []
        pairs = zip(codes.tolist(), entries, strict=True)
        labels.append({code: _text(entry) for code, entry in pairs if code == code})
        if not is_category and _holds_times(column):
            times = np.asarray(column, dtype=f"{'m' if _holds_spans(column) else 'M'}8[us]")
            numbers[:] = np.where(np.isnan(numbers), np.nan, times.astype(np.int64))
    return LabelledConfounds(values, read.names, read.categorical, labels=tuple(labels))


def _split(given: Any) -> list[Any]:
    if isinstance(given, Mapping):
        return [column for part in given.values() for column in _split(in_memory(part))]
    if is_arrow(given):
        return list(given.columns)
    if is_frame(given):
        return [own for _, own in given.items()] if hasattr(given, "iloc") else given.get_columns()
    if isinstance(given, list | tuple):
        given = np.asarray(given, dtype=object)
    return list(np.asarray(given).T) if np.ndim(given) == 2 else [given]


def _holds_times(column: Any) -> bool:
    return getattr(getattr(column, "dtype", None), "kind", "") in ("m", "M")


def _holds_spans(column: Any) -> bool:
    return bool(column.dtype.kind == "m")


def _text(label: object) -> str:
    """Spell a label so that 1, 1.0 and "1" are one level."""
    is_whole = isinstance(label, float | np.floating) and float(label).is_integer()
    return str(int(label) if is_whole else label)  # type: ignore[call-overload]


def record_regression(
    confounds: LabelledConfounds, weights: Array, slopes: Array, centred: bool
) -> Regression:
    """Describe the design that these are the slopes of, in the rows that have weight."""
    live = weights > 0
    design, shares = confounds.design()[live], weights[live] / weights.sum()
    means = shares @ design
    levels = [
        tuple(labels[code] for code in np.unique(column[np.isfinite(column)]).tolist())
        if labels
        else ()
        for column, labels in zip(confounds.values.T, confounds.labels, strict=True)
    ]
    step = max(1, _PART_VALUES // slopes.shape[1])
    return Regression(
        names=tuple(map(str, confounds.names)),
        levels=tuple(levels),
        origin=np.zeros_like(means) if centred else means,
        spreads=np.sqrt(shares @ (design - means) ** 2),
        parts=tuple(np.split(slopes, range(step, len(slopes), step))),
    )


def design_of(
    regression: Regression, given: Any, table: Table
) -> tuple[Array, dict[tuple[str, str], NDArray[np.bool_]]]:
    """Spell out the confounds of new rows as the fit's were, with NaN where one is missing.

    A level that the fit has not seen counts as the mean. Its rows are returned too, under the names
    of its confound and its own.
    """
    confounds = read_labelled(given, table)
    names = [str(name) for name in confounds.names]
    unnamed = [str(place) for place in range(len(names))]
    by_name = set(regression.names) <= set(names)
    by_place = len(names) == len(regression.names) and unnamed in (names, list(regression.names))
    if not (by_name or by_place):
        raise ValueError(
            f"The fit's confounds were {name_some(list(map(repr, regression.names)))}, but these "
            f"are {name_some(list(map(repr, names)))}. Give the same ones."
        )
    parts, unseen, first = [np.empty((table.n_rows, 0))], {}, 0
    for place, (name, levels) in enumerate(zip(regression.names, regression.levels, strict=True)):
        place = names.index(name) if by_name else place
        column, labels = confounds.values[:, place], confounds.labels[place]
        if labels and not levels:
            raise ValueError(f"The confound {name!r} held numbers in the fit. Give it as numbers.")
        part = column[:, None].copy()
        if levels:
            part = np.zeros((table.n_rows, len(levels)))
            known = {own: at for at, own in enumerate(levels)}
            for code in np.unique(column[np.isfinite(column)]).tolist():
                label, rows = labels.get(code, _text(code)), column == code
                if label in known:
                    part[rows, known[label]] = 1
                else:
                    part[rows] = regression.origin[first : first + len(levels)]
                    unseen[name, label] = rows
        part[~np.isfinite(column)] = np.nan
        parts.append(part)
        first += part.shape[1]
    return np.hstack(parts), unseen
