"""From rows with missing values, weights, heavy tails or transforms to a checked `Problem`."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from .. import _core
from .._common.arrays import Array
from .._common.memory import require_dense_steps
from .._common.messages import name_pairs
from .._common.problem import Fold, Problem, Source
from .._common.table import Table
from .by_column import problem_by_column
from .checks import check_magnitudes, refuse_collapsed
from .confounds import Confounds, read_confounds, separate_confounds
from .folds import middle_of
from .row_options import RowOptions
from .samples import problem_from_table, read_samples, refuse_many_tables
from .transforms import survey_rows, transform_and_record

# Missing values and heavy tails are fitted with a full covariance up to this many nodes, and with
# more nodes if there are two rows for each. In a wide table that would be slow, and mostly noise.
_EXACT_NODES = 500


def read_rows(
    X: object, options: RowOptions, monitor: _core.Monitor, dense: bool = False
) -> Problem:
    """Check samples in rows, and reduce them in the way that the options ask.

    With `dense`, or with few nodes, the rows are reduced to their covariance. Otherwise they are
    reduced to the form that the sparse fit reads.
    """
    refuse_many_tables(X)
    if options.confounds is not None:
        X, confounds = separate_confounds(X, options.confounds)
        options = replace(options, confounds=confounds)
    given = read_samples(X, dense=dense)
    if options.confounds is not None:
        options = replace(options, confounds=read_confounds(options.confounds, given))
    given, n_nodes = _with_traits(given, options.confounds), len(given.nodes)
    dense = dense or n_nodes <= _core.scoring.FEW_NODES
    if dense and options.plain:
        return problem_from_table(given, monitor, assume_centered=options.centred)

    table, rest, transforms = transform_and_record(given, options, monitor)
    survey, pairs = survey_rows(table, rest, monitor), None
    iterative = survey.has_nan.any() or rest.heavy_tails
    is_tall = 2 * n_nodes <= survey.size and n_nodes <= _core.scoring.MOST_DENSE_NODES
    estimable = n_nodes <= _EXACT_NODES or is_tall
    if not (dense or (iterative and estimable)):
        problem = problem_by_column(table, survey, rest, monitor)
    elif iterative or rest.sample_weight is not None or rest.worth < 1:
        require_dense_steps(n_nodes)
        pairs = _count_pairs(table, survey, monitor)
        problem = _estimate(table, survey, pairs, rest, monitor)
    else:
        problem = problem_from_table(table, monitor, assume_centered=rest.centred)
    if problem.effective_samples is None and not options.plain:
        problem = replace(problem, effective_samples=float(table.n_rows))
    source = Source(
        given=given, fitted=table, weights=survey.weights, remedies=options.remedies, pairs=pairs
    )
    return replace(problem, source=source, transforms=transforms)


def _with_traits(table: Table, confounds: Confounds | None) -> Table:
    """Keep, for the findings, the confounds that are whole numbers, and an index that repeats."""
    traits: dict[tuple[Hashable, bool], Any] = {}
    index: Any = table.row_names
    if confounds is not None:
        for name, own, is_category in zip(
            confounds.names, confounds.values.T, confounds.categorical, strict=True
        ):
            if not (is_category or (own > np.floor(own)).any()):
                traits[name, True] = own
    if hasattr(index, "nlevels") and (index.nlevels > 1 or not index.is_unique):
        for level, name in enumerate(index.names):
            traits[name or level, False] = index.get_level_values(level).factorize()[0]
    return replace(table, row_traits=traits) if traits else table


def _count_pairs(table: Table, survey: _core.moments.Survey, monitor: _core.Monitor) -> Array:
    if not survey.has_nan.any():
        return np.empty((0, 0))
    pairs = _core.moments.count_pairs(table.lend(), survey.weights, monitor)
    if not pairs.all():
        lacking = np.nonzero(np.triu(pairs == 0, 1))
        raise ValueError(
            f"No row of X has values in both columns of {name_pairs(table.nodes, *lacking)}, "
            "so nothing tells whether they are linked. Drop one column of each pair."
        )
    return pairs


def _estimate(
    table: Table,
    survey: _core.moments.Survey,
    pairs: Array,
    options: RowOptions,
    monitor: _core.Monitor,
) -> Problem:
    nodes = table.nodes
    settings = _core.moments.Settings(options.centred, options.heavy_tails, options.tail_dof)
    found = _core.moments.estimate(table.lend(), survey, pairs, settings, monitor)
    refuse_collapsed(nodes, found.collapsed)
    covariance = found.covariance.T
    check_magnitudes(covariance.diagonal(), nodes, "X")
    effective = min(max(options.worth * found.effective_samples, 2.0), float(table.n_rows))
    dof = effective if options.centred else effective - 1

    def later_half() -> Fold:
        cut = middle_of(survey.weights)
        share = float(survey.weights[cut:].sum())
        return found.part(cut, table.n_rows, monitor).T / share, share * dof

    def rows() -> tuple[_core.moments.Rows, _core.moments.Standardisation]:
        lent = table.lend()
        return lent, _core.moments.estimate_by_column(lent, survey, settings, monitor).standard

    return Problem(
        # Student's t has already taken the weight from any row that could carry an edge.
        rows=None if options.heavy_tails else rows,
        scatter=covariance,
        n_samples=table.n_rows,
        dof=dof,
        nodes=nodes,
        location=found.location.copy(),
        effective_samples=effective,
        later_half=later_half,
        tail_dof=found.tail_dof or None,
        settled=found.status == "converged",
    )
