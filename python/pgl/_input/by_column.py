"""From rows to a `Problem` without a covariance matrix, which is made only if a step asks."""

from dataclasses import replace
from functools import partial

import numpy as np

from .. import _core
from .._common.arrays import Array
from .._common.problem import Problem
from .._common.table import Table
from .checks import check_magnitudes, refuse_collapsed
from .folds import middle_of
from .moments import add_gram, mirror_upper
from .row_options import RowOptions


def problem_by_column(
    table: Table, survey: _core.moments.Survey, options: RowOptions, monitor: _core.Monitor
) -> Problem:
    """Standardise the columns of rows that have passed their survey."""
    core = _core.moments
    settings = core.Settings(options.centred, options.heavy_tails, options.tail_dof)
    found = core.estimate_by_column(table.lend(), survey, settings, monitor)
    refuse_collapsed(table.nodes, found.collapsed)
    standard = found.standard
    check_magnitudes(standard.deviations**2, table.nodes, "X")
    # Rounded, so that equal weights give the number of rows.
    effective = min(
        max(round(options.worth * found.effective_samples, 6), 2.0), float(table.n_rows)
    )
    dof = effective if options.centred else effective - 1

    def part(first: int, last: int) -> Problem:
        share = float(standard.weights[first:last].sum())
        weights = standard.weights[first:last] / share
        own = core.Standardisation(standard.means, standard.deviations, standard.scales, weights)
        own_dof = dof if last - first == table.n_rows else max(share * dof, 1.0)
        rows = table.lend(first, last)
        return Problem(
            scatter=partial(_covariance, table, own, first, monitor),
            root=core.root_of_rows(rows, own, own_dof, monitor),
            rows=lambda: (rows, own),
            n_samples=table.n_rows,
            dof=own_dof,
            nodes=table.nodes,
            location=standard.means.copy(),
            effective_samples=None if options.plain else effective,
            tail_dof=found.tail_dof or None,
        )

    def halves() -> tuple[Problem, Problem]:
        cut = middle_of(standard.weights)
        return part(0, cut), part(cut, table.n_rows)

    return replace(part(0, table.n_rows), halves=halves)


def _covariance(
    table: Table, standard: _core.moments.Standardisation, first: int, monitor: _core.Monitor
) -> Array:
    """Read the rows that `standard` has weights for once more, in double precision."""
    if table.stays_sparse:
        rows = table.lend(first, first + len(standard.weights))
        correlations = _core.moments.standardised_gram(rows, standard, monitor).T
        return np.asarray(correlations * np.outer(standard.deviations, standard.deviations))
    upper, roots = np.zeros(2 * (len(table.nodes),)), np.sqrt(standard.weights)[:, None]
    factors = standard.deviations / standard.scales
    for chunk in table.chunks(first, first + len(roots)):
        monitor.poll()
        # A row without weight may hold anything.
        with np.errstate(invalid="ignore", over="ignore"):
            block = np.subtract(chunk, standard.means, dtype=np.float64, order="F")
            block *= factors
            block *= roots[: len(chunk)]
        block[np.isnan(block)] = 0
        add_gram(block, upper)
        roots = roots[len(chunk) :]
    return mirror_upper(upper)
