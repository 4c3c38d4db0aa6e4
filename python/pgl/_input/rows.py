"""From samples in rows to a checked `Problem`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .. import _core
from .._common.arrays import Array
from .._common.memory import require_dense_steps, require_engine
from .._common.messages import name_pairs, refuse_columns
from .._common.table import Table
from .checks import check_magnitudes, is_symmetric
from .confounds import read_confounds, separate_confounds
from .preparation import prepare_rows
from .problem import Problem
from .stage import RowOptions, Stage
from .table import GRID_REMEDY, as_table

# Missing values and heavy tails are fitted with a full covariance up to this many nodes, and with
# more nodes if there are two rows for each. In a wide table that would be slow, and mostly noise.
_EXACT_NODES = 500
_CORNER, _LARGEST_REORDERED = 16, 2000


def read_rows(
    X: object, options: RowOptions, monitor: _core.Monitor, dense: bool = False
) -> Problem:
    """Check and prepare the rows. `dense` says that only the dense methods will run."""
    refuse_many_tables(X)
    X, confounds = separate_confounds(X, options.confounds)
    table = read_samples(X, dense=dense)
    if confounds is not None:
        confounds = read_confounds(confounds, table)
    rows = prepare_rows(table, replace(options, confounds=confounds), monitor)

    pairs = _count_pairs(rows.given, options, dense)
    if pairs is not None and not pairs.all():
        lacking = name_pairs(rows.given.table.nodes, *np.nonzero(np.triu(pairs == 0, 1)))
        raise ValueError(
            f"No row of X has values in both columns of {lacking}, so nothing tells whether they "
            "are linked. Drop one column of each pair."
        )
    source = given = _reduce(rows.given, pairs, options)
    if rows.for_edges is not rows.given:
        own = _count_pairs(rows.for_edges, options, dense)
        source = _reduce(rows.for_edges, own, replace(options, centred=False))
    source.is_plain = rows.is_plain
    is_plain = options.plain and source is given and source.effective_samples == table.n_rows
    return Problem(
        source=source,
        given=given,
        nodes=rows.given.table.nodes,
        n_samples=table.n_rows,
        location=given.location,
        effective_samples=None if is_plain else source.effective_samples,
        tail_dof=given.tail_dof or None,
        settled=source.status == given.status == "converged",
        has_factor=rows.has_factor,
        constants=rows.constants,
        transforms=rows.transforms,
        steps=rows.steps,
        table=table,
        prepared=rows.for_edges,
        weighted=options.sample_weight is not None,
        pairs=pairs,
    )


def _count_pairs(stage: Stage, options: RowOptions, dense: bool) -> Array | None:
    """Return None if the rows need no covariance, and an empty array if none is incomplete."""
    n_nodes = len(stage.table.nodes)
    is_tall = 2 * n_nodes <= stage.survey.size and n_nodes <= _core.fit.MOST_DENSE_NODES
    iterates = (stage.has_gaps or options.heavy_tails) and (n_nodes <= _EXACT_NODES or is_tall)
    if not (dense or iterates or n_nodes <= _core.fit.FEW_NODES):
        return None
    require_dense_steps(n_nodes)
    if not stage.has_gaps:
        return np.empty((0, 0))
    return _core.data.count_pairs(stage.table.lend(), stage.weights, stage.monitor)


def _reduce(stage: Stage, pairs: Array | None, options: RowOptions) -> _core.data.Reduced:
    core, rows, nodes, monitor = _core.data, stage.table.lend(), stage.table.nodes, stage.monitor
    settings = core.Settings(options.centred, options.heavy_tails, options.tail_dof)
    if options.centred:
        with np.errstate(over="ignore"):
            check_magnitudes(stage.survey.variance + stage.survey.mean**2, nodes, "X")
    if pairs is None or not pairs.all():
        found = core.reduce_by_column(rows, stage.survey, settings, stage.worth, monitor)
    else:
        found = core.reduce_to_covariance(rows, stage.survey, pairs, settings, stage.worth, monitor)
    remedy = "All but a few of the values are equal, or a few are huge. Leave out heavy_tails."
    refuse_columns(nodes, found.collapsed, "With heavy_tails, almost no variance is left", remedy)
    return found


def refuse_many_tables(X: Any) -> None:
    """Point a list, a dict or a stack of tables to the function that takes them."""
    is_mapping, is_list = isinstance(X, Mapping), isinstance(X, list | tuple)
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
    if _is_covariance(table):
        raise ValueError(
            "X is square and symmetric, so it cannot be samples in rows. For a covariance or "
            "correlation matrix, call pgl.fit_covariance(X, n_samples=...)."
        )
    return table


def _is_covariance(table: Table) -> bool:
    """Look further only if a corner is symmetric, or if a frame's rows may be in another order."""
    if table.n_rows != len(table.nodes) or table.n_rows < 3:
        return False
    corner = np.asarray(table.rows(slice(_CORNER))[:, :_CORNER], dtype=np.float64)
    hopeful = table.row_names is not None and table.n_rows <= _LARGEST_REORDERED
    with np.errstate(all="ignore"):
        if not (hopeful or is_symmetric(corner)):
            return False
        matrix = table.to_square()
        return bool((matrix.diagonal() > 0).all() and np.ptp(matrix) and is_symmetric(matrix))
