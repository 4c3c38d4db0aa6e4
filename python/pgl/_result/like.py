"""Numbers for each value of a table, with that table's own columns and form."""

import sys
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common.arrays import Array
from .._common.named_array import NamedArray
from .._common.problem import Constants
from .._common.table import Table
from .._input.table import in_memory, is_anndata, is_arrow, is_frame
from .new_rows import NewRows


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


def with_constants(table: Table, constants: Constants | None) -> Any:
    """Return the values with the columns that a fit set aside. In a sparse table those are 0."""
    from scipy import sparse

    if constants is None:
        return table.values()
    wide = table.values() @ sparse.eye_array(len(constants.nodes), format="csr")[constants.varying]
    is_constant = ~np.isin(np.arange(len(constants.nodes)), constants.varying)
    return wide if sparse.issparse(wide) else wide + np.where(is_constant, constants.means, 0)
