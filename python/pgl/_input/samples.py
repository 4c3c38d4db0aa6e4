"""From plain rows to a checked `Problem`."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .. import _core
from .._common.arrays import Nodes
from .._common.memory import require_dense_steps, require_engine
from .._common.messages import refuse_columns
from .._common.problem import Problem, Source
from .._common.table import Table
from .checks import (
    CONSTANT_REMEDY,
    check_magnitudes,
    refuse_bad_values,
    refuse_rounded_constants,
)
from .folds import later_half_of
from .moments import Moments
from .table import GRID_REMEDY, Labelled, as_table


def refuse_many_tables(X: Any) -> None:
    """Point a list, a dict or a stack of tables to the function that takes them."""
    is_mapping = isinstance(X, Mapping)
    is_list = isinstance(X, list | tuple) and not isinstance(X, Labelled)
    first = next(iter(X.values() if is_mapping else X if is_list else ()), None)
    is_nested = isinstance(first, list | tuple) and first and isinstance(first[0], list | tuple)
    if is_nested or len(getattr(first, "shape", ())) == 2 or getattr(X, "ndim", 0) == 3:
        found = f"its shape is {X.shape}" if hasattr(X, "shape") else "it holds several tables"
        raise (TypeError if is_mapping else ValueError)(
            f"X must be 2-D, with one column for each node, but {found}. For runs, subjects or "
            "other tables of the same variables, call pgl.fit_groups(X)."
            + (f" {GRID_REMEDY}" if hasattr(X, "shape") else "")
        )


def read_samples(X: object, *, dense: bool) -> Table:
    """Check the shape and the types of samples in rows, but not yet their values."""
    table = as_table(X, "X")
    nodes, n_rows = table.nodes, table.n_rows
    layout = "Samples go in rows and nodes in columns."
    if len(nodes) < 2:
        raise ValueError(f"A graph needs at least 2 columns, but X has {len(nodes)}. {layout}")
    if n_rows < 2:
        raise ValueError(f"A covariance needs at least 2 rows, but X has {n_rows}. {layout}")
    if dense:
        require_dense_steps(len(nodes), f"{layout} Is X transposed?" if n_rows < len(nodes) else "")
    require_engine(len(nodes), n_rows)
    return table


def problem_from_table(table: Table, monitor: _core.Monitor, *, assume_centered: bool) -> Problem:
    """Reduce complete, equally weighted rows to their covariance, in one pass."""
    moments = Moments(len(table.nodes))
    for chunk in table.chunks():
        monitor.poll()
        moments.add(chunk)
    problem = problem_from_moments(moments, table.nodes, assume_centered=assume_centered)
    later_half = partial(later_half_of, table, problem.location, problem.dof)
    source = Source(given=table, fitted=table)

    def rows() -> tuple[_core.moments.Rows, _core.moments.Standardisation]:
        weights, units = np.full(table.n_rows, 1 / problem.dof), problem.deviations
        return table.lend(), _core.moments.Standardisation(problem.location, units, units, weights)

    return replace(problem, later_half=later_half, rows=rows, source=source)


def problem_from_moments(moments: Moments, nodes: Nodes, *, assume_centered: bool) -> Problem:
    """Check what was accumulated from two or more rows."""
    refuse_bad_values(nodes, moments.has_nan, moments.has_infinity)
    refuse_columns(nodes, ~moments.varies, "X is constant", CONSTANT_REMEDY)

    dof = moments.count if assume_centered else moments.count - 1
    covariance = moments.scatter(about_zero=assume_centered)
    with np.errstate(under="ignore"):
        covariance /= dof
    check_magnitudes(covariance.diagonal(), nodes, "X")
    location = np.zeros(len(nodes)) if assume_centered else moments.mean()
    refuse_rounded_constants(covariance.diagonal(), location, nodes)
    return Problem(
        scatter=covariance, n_samples=moments.count, dof=dof, nodes=nodes, location=location
    )
