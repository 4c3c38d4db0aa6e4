"""New rows in the model's terms: matched to its nodes, and centred as the fitted rows were."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._common.arrays import Array, Indices, Nodes
from .._common.messages import refuse_columns
from .._common.named_array import NamedArray
from .._common.table import Table
from .._common.transforms import Whitening
from .._input.alignment import order_of_columns
from .._input.confounds import separate_confounds
from .._input.table import as_table, in_memory, is_anndata, is_arrow, is_frame
from .._input.transforms import refuse_joined_rows
from .design import design_of
from .fields import Fields


class NewRows(NamedTuple):
    """`table` has the nodes' columns in the result's order, and `order` their places in `names`."""

    table: Table
    names: Nodes
    order: Indices
    confounds: Any


def read_new_rows(result: Fields, X: Any, confounds: Any) -> NewRows:
    """Check the shape of X. The fit's confounds are taken from X, if it has them by name."""
    if result._transforms and result._transforms.pooled:
        raise ValueError(
            "This is the shared result of many tables, each of which has its own means and units. "
            "It cannot judge or fill rows: use the result of their table, fitted[label]. For a "
            "new table, add it to pgl.fit_groups."
        )
    regression = result._transforms.regression if result._transforms else None
    if confounds is not None and regression is None:
        raise ValueError("This result has no record of any confounds, so leave out confounds.")
    X = in_memory(X)
    if confounds is None and regression and set(regression.names) <= other_columns(X, result):
        confounds = list(regression.names)
    X, confounds = separate_confounds(X, confounds)
    given, nodes = as_table(X, "X"), result.nodes
    if result._transforms and result._transforms.whitening:
        refuse_joined_rows(given)
    if len(given.nodes) != len(nodes) or given.n_rows == 0:
        raise ValueError(
            f"X has shape {(given.n_rows, len(given.nodes))}, but the result has {len(nodes)} "
            "nodes. Give at least one row, with one column for each node."
        )
    order = np.array(order_of_columns(given, nodes, "X"))
    columns = slice(None) if (np.diff(order) == 1).all() else order
    codes: Any = [(own.columns, own.value) for own in result._steps if own.name == "missing-code"]

    def rows(span: slice) -> Array:
        with np.errstate(over="ignore"):  # A long double that overflows counts as infinite.
            chunk = np.asarray(given.rows(span)[:, columns], dtype=np.float64)
        remedy = "Replace them by NaN, if they stand for missing values."
        refuse_columns(nodes, np.isinf(chunk).any(axis=0), "X has infinite values", remedy)
        for places, code in codes:  # It may have been rounded to single precision.
            is_code = np.zeros(chunk.shape, dtype=bool)
            is_code[:, places] = np.isclose(chunk[:, places], code, rtol=1e-7, atol=0)
            chunk = np.where(is_code, np.nan, chunk)
        return chunk

    return NewRows(
        replace(given, nodes=nodes, rows=rows, matrix=None), given.nodes, order, confounds
    )


def other_columns(X: Any, result: Fields) -> set[Any]:
    """Name the columns of X that are no nodes."""
    if isinstance(X, NamedArray):
        names = [*X.columns, *(X.confounds or {})]
    elif is_anndata(X):
        names = X.obs.columns
    else:
        names = X.schema.names if is_arrow(X) else X.columns if is_frame(X) else []
    return set(names) - set(result.nodes)


def expected_rows(
    result: Fields, new: NewRows, rows: Array, *, learns_levels: bool = False
) -> tuple[Array, Array | None]:
    """Return the mean of these rows: one for all, or with confounds one for each.

    A missing confound counts as its mean. If there is one, the design's offsets are returned too.
    With `learns_levels`, a level that the fit has not seen gets its mean from these rows.
    """
    record = result._transforms
    means = record.whitening.means if record and record.whitening else result.location
    if new.confounds is None:
        return means, None
    assert record is not None and record.regression is not None
    regression = record.regression
    design, unseen = design_of(regression, new.confounds, new.table)
    if unseen and not learns_levels:
        name, label = next(iter(unseen))
        raise ValueError(
            f"The fit has not seen the level {label!r} of the confound {name!r}, so it does not "
            "know that level's mean. Fit again with some of its rows."
        )
    offsets = design - regression.origin
    expected = means + np.nan_to_num(offsets) @ regression.slopes
    for members in unseen.values():
        left = (rows - expected)[members]
        counts = np.maximum(np.isfinite(left).sum(axis=0), 1)
        expected[members] += np.nansum(left, axis=0) / counts
    return expected, offsets if np.isnan(offsets).any() else None


def centre(
    result: Fields, new: NewRows, rows: Array, *, learns_levels: bool = False
) -> tuple[Array, Array]:
    """Return the rows less their means, and those means.

    If a confound is missing, the confounds' effect stays in, and their design follows the nodes.
    """
    expected, offsets = expected_rows(result, new, rows, learns_levels=learns_levels)
    if offsets is None:
        return rows - expected, expected
    assert result._transforms is not None and result._transforms.regression is not None
    expected = expected - np.nan_to_num(offsets) @ result._transforms.regression.slopes
    return np.hstack([rows - expected, offsets]), expected


def drift_of(result: Fields, whitening: Whitening, width: int) -> Array:
    """Return the mean of the rows that are centred and then filtered."""
    return np.pad(result.location - whitening.level, (0, width - len(result.nodes)))
