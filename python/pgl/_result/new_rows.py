"""New rows: matched to the nodes, centred as the fitted rows were, and given back in their form."""

import sys
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._common.arrays import Array, Indices, Nodes
from .._common.messages import name_some, refuse_columns
from .._common.records import Regression, Whitening
from .._common.table import NamedArray, Table
from .._input.alignment import order_of_columns
from .._input.confounds import known_names, read_confounds, separate_confounds
from .._input.preparation import refuse_joined_rows
from .._input.table import as_table, in_memory, is_anndata, is_arrow, is_frame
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
    others = {*known_names(X := in_memory(X))} - {*result.nodes}
    if confounds is None and regression and set(regression.names) <= others:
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


def design_of(
    regression: Regression, given: Any, table: Table
) -> tuple[Array, dict[tuple[str, str], NDArray[np.bool_]]]:
    """Spell out the confounds of new rows as the fit's were, with NaN where one is missing.

    A level that the fit has not seen counts as the mean. Its rows are returned too, under the names
    of its confound and its own. A level whose rows the fit left out counts as missing.
    """
    confounds = read_confounds(given, table)
    names = [str(name) for name in confounds.names]
    unnamed = [str(place) for place in range(len(names))]
    by_place = len(names) == len(regression.names) and unnamed in (names, list(regression.names))
    is_plain = by_place and isinstance(given, np.ndarray | list | tuple)
    by_name = set(regression.names) <= set(names) and not is_plain
    if not (by_name or by_place):
        raise ValueError(
            f"The fit's confounds were {name_some(list(map(repr, regression.names)))}, but these "
            f"are {name_some(list(map(repr, names)))}. Give the same ones."
        )
    parts, unseen, first = [np.empty((table.n_rows, 0))], {}, 0
    for place, (name, levels) in enumerate(zip(regression.names, regression.levels, strict=True)):
        place = names.index(name) if by_name else place
        column = confounds.values[:, place]
        if place in confounds.labels and not levels:
            raise ValueError(f"The confound {name!r} held numbers in the fit. Give it as numbers.")
        part = column[:, None].copy()
        if levels:
            part = np.zeros((table.n_rows, len(levels)))
            known = {own: at for at, own in enumerate(levels)}
            for code in np.unique(column[np.isfinite(column)]).tolist():
                label, rows = confounds.label(place, code), column == code
                if label in known:
                    part[rows, known[label]] = 1
                else:
                    part[rows] = regression.origin[first : first + len(levels)]
                    unseen[name, label] = rows
            is_left_out = regression.spreads[first : first + len(levels)] == 0
            if not is_left_out.all():
                part[(part[:, is_left_out] == 1).any(axis=1)] = np.nan
        part[~np.isfinite(column)] = np.nan
        parts.append(part)
        first += part.shape[1]
    return np.hstack(parts), unseen


def shaped_like(
    X: Any, new: NewRows, values: Array, unchanged: NDArray[np.bool_] | None = None
) -> Any:
    """Give `values`, which are in the nodes' order, the order, names and index of X.

    With `unchanged`, which marks nodes, they are to stand in for X. A frame then keeps those
    columns with their types, and any confounds.
    """
    back = np.argsort(new.order)
    values = values if (np.diff(back) == 1).all() else values[:, back]
    if type(X).__module__.startswith("xarray") and hasattr(X, "ndim") and X.shape == values.shape:
        return X.copy(data=values)
    X, names = in_memory(X), new.names
    if isinstance(X, NamedArray):
        return replace(X, values=values, columns=tuple(map(str, names)))
    if is_anndata(X):
        return sys.modules["pandas"].DataFrame(values, X.obs_names, X.var_names)
    if not (is_frame(X) or is_arrow(X)):
        return values
    changed = np.arange(len(names)) if unchanged is None else np.flatnonzero(~unchanged[back])
    if hasattr(X, "iloc"):
        return _like_pandas(X, [names[at] for at in changed], values[:, changed], unchanged is None)
    columns = {names[at]: values[:, at] for at in changed}
    if unchanged is not None:
        every = X.schema.names if is_arrow(X) else X.columns
        columns = {name: columns[name] if name in columns else X[name] for name in every}
    return type(X).from_pydict(columns) if is_arrow(X) else type(X)(columns)


def _like_pandas(X: Any, names: list[Any], values: Array, is_alone: bool) -> Any:
    pandas, wanted = sys.modules["pandas"], set(names)
    is_new = np.array([name in wanted for name in X.columns])
    frame = pandas.DataFrame(values, X.index, X.columns[is_new])
    if is_alone or is_new.all():
        return frame
    places = np.argsort(np.r_[np.flatnonzero(is_new), np.flatnonzero(~is_new)])
    return pandas.concat([frame, X.iloc[:, ~is_new]], axis=1).iloc[:, places]
