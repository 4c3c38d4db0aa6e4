"""From plain rows to a checked `Problem`."""

from dataclasses import replace
from functools import partial

import numpy as np

from .._common.memory import require_memory
from .._common.messages import refuse_columns, warn
from .._common.problem import Nodes, Problem
from .checks import (
    CONSTANT_REMEDY,
    check_magnitudes,
    is_symmetric,
    refuse_bad_values,
    refuse_rounded_constants,
)
from .folds import plain_folds
from .moments import Moments
from .table import Table, read_table


def read_samples(X: object) -> Table:
    """Check the shape and the types of samples in rows, but not yet their values."""
    table = read_table(X, "X")
    nodes, n_rows = table.nodes, table.n_rows
    layout = "Samples go in rows and nodes in columns."
    if len(nodes) < 2:
        raise ValueError(f"A graph needs at least 2 columns, but X has {len(nodes)}. {layout}")
    if n_rows < 2:
        raise ValueError(f"A covariance needs at least 2 rows, but X has {n_rows}. {layout}")
    require_memory(len(nodes), f"{layout} Is X transposed?" if n_rows < len(nodes) else "")
    return table


def problem_from_table(table: Table, *, assume_centered: bool) -> Problem:
    """Reduce complete, equally weighted rows to their covariance, in one pass."""
    moments = Moments(len(table.nodes))
    for chunk in table.chunks():
        moments.add(chunk)
    problem = problem_from_moments(moments, table.nodes, assume_centered=assume_centered)
    if table.n_rows == len(table.nodes) and is_symmetric(table.to_square()):
        warn(
            "X is square and symmetric, but is read as samples in rows. If it is a covariance or "
            "correlation matrix, call pgl.fit_covariance(X, n_samples=...) instead."
        )
    return replace(problem, folds=partial(plain_folds, table, problem.location, problem.dof))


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
        covariance=covariance, n_samples=moments.count, dof=dof, nodes=nodes, location=location
    )
