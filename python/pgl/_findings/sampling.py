"""A small part of a table, on which a check that the scan has prompted takes a closer look."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common.arrays import Array
from .._common.problem import Source
from .._common.table import Table

_MOST_VALUES = 2**21
_LEAST_ROWS = 32


def spread_over(count: int, most: int) -> NDArray[np.intp]:
    """Choose up to `most` of 0, ..., count - 1, evenly spaced."""
    return np.arange(min(count, most)) * count // min(count, most)


def first_rows(source: Source, table: Table, columns: Any, most: int) -> Array:
    """Copy some columns of the first rows. A row without weight is all NaN."""
    values = table.columns(columns, 0, min(most, table.n_rows))
    if source.weights is not None:
        values[source.weights[: len(values)] == 0] = np.nan
    return values


def whole_rows(source: Source, *tables: Table) -> list[Array]:
    """Copy the same few evenly spread rows of each table, with column means for missing values."""
    n_rows, width = source.given.n_rows, len(source.given.nodes)
    size = max(_LEAST_ROWS, min(512, _MOST_VALUES // width)) // 8
    live = np.arange(n_rows) if source.weights is None else np.flatnonzero(source.weights)
    tops = live[spread_over(len(live), 8)] if len(live) > 8 * size else live[::size]
    spans = [slice(top, min(top + size, n_rows)) for top in tops]
    found = []
    for table in tables:
        values = np.concatenate([table.rows(span) for span in spans]).astype(np.float64)
        if source.weights is not None:
            values = values[np.concatenate([source.weights[span] for span in spans]) > 0]
        found.append(filled(values))
    return found


def filled(values: Array) -> Array:
    """Replace each missing value by its column's mean."""
    there = np.isfinite(values)
    return np.where(there, values, values.sum(axis=0, where=there) / np.maximum(there.sum(0), 1))


def standardised(values: Array) -> Array:
    """Give each column the mean 0, and the variance 1 unless it is constant."""
    values = values - values.mean(axis=0)
    return np.asarray(values / np.maximum(np.sqrt(np.mean(values**2, axis=0)), 1e-300))
