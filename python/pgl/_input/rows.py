"""From rows with gaps, weights, heavy tails or ranks to a checked `Problem`."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .. import _core
from .._common.arrays import Array, Nodes
from .._common.memory import dense_steps_fit
from .._common.messages import name_columns, name_pairs, refuse_columns, warn
from .._common.problem import Fold, Problem
from .by_column import problem_by_column
from .checks import (
    CONSTANT_REMEDY,
    check_magnitudes,
    refuse_bad_values,
    refuse_collapsed,
    refuse_rounded_constants,
)
from .folds import weighted_spans
from .row_options import RowOptions, read_weights
from .samples import lend, problem_from_table, read_samples
from .table import Table

# Columns are named once their gaps cost the whole fit this share of its effective samples.
_COSTLY_GAPS = 0.5
# Gaps and heavy tails are fitted with a whole covariance up to this many nodes, and beyond if there
# are two rows for each. In a wide table that would be slow, and mostly noise.
_EXACT_NODES = 500


def read_rows(
    X: object, options: RowOptions, monitor: _core.Monitor, dense: bool = False
) -> Problem:
    """Check samples in rows, and reduce them in the way that the options ask.

    With `dense` that is to their covariance; otherwise to what the sparse engine reads, if the
    nodes are many enough for it to go first.
    """
    table = read_samples(X, dense=dense)
    n_nodes = len(table.nodes)
    dense = dense or n_nodes <= _core.scoring.FEW_NODES
    if dense and options.plain:
        return problem_from_table(table, assume_centered=options.centred)
    rows = lend(table)
    survey = _core.moments.survey(rows, read_weights(options.sample_weight, table), monitor)
    _check_survey(survey, table.nodes, options)
    if options.ranks:
        scores = _core.moments.normal_scores(rows, survey.weights, monitor)
        table = Table(table.n_rows, table.nodes, lambda span: scores[span])
        rows = lend(table)
        survey = _core.moments.survey(rows, survey.weights, monitor)
    iterative = survey.has_nan.any() or options.heavy_tails
    estimable = n_nodes <= _EXACT_NODES or (survey.size >= 2 * n_nodes and dense_steps_fit(n_nodes))
    if not (dense or (iterative and estimable)):
        return problem_by_column(table, survey, options, monitor)
    if survey.weights.all() and not iterative and options.sample_weight is None:
        problem = problem_from_table(table, assume_centered=options.centred)
        return replace(problem, effective_samples=float(table.n_rows))
    return _estimate(table, survey, options, monitor)


def _check_survey(survey: _core.moments.Survey, nodes: Nodes, options: RowOptions) -> None:
    refuse_bad_values(nodes, survey.has_nan & (not options.use_missing), survey.has_infinity)
    scope = "" if options.sample_weight is None else ", among the rows that have weight,"
    refuse_columns(nodes, ~survey.seen, f"X has only missing values{scope}", "Drop such columns.")
    if round(survey.size, 6) < 2:
        raise ValueError(
            f"A covariance needs at least 2 rows, but those of X are worth {survey.size:.2f}: "
            "the others are empty, or have next to no weight."
        )
    refuse_columns(nodes, ~survey.varies, f"X is constant{scope}", CONSTANT_REMEDY)
    if not options.ranks:
        check_magnitudes(survey.variance, nodes, "X")
        refuse_rounded_constants(survey.variance, survey.mean, nodes)


def _count_pairs(table: Table, survey: _core.moments.Survey, monitor: _core.Monitor) -> Array:
    if not survey.has_nan.any():
        return np.empty((0, 0))
    pairs = _core.moments.count_pairs(lend(table), survey.weights, monitor)
    if not pairs.all():
        lacking = np.nonzero(np.triu(pairs == 0, 1))
        raise ValueError(
            f"No row of X has values in both columns of {name_pairs(table.nodes, *lacking)}, "
            "so nothing tells whether they are linked. Drop one column of each pair."
        )
    return pairs


def _estimate(
    table: Table, survey: _core.moments.Survey, options: RowOptions, monitor: _core.Monitor
) -> Problem:
    nodes = table.nodes
    settings = _core.moments.Settings(options.centred, options.heavy_tails, options.tail_dof)
    pairs = _count_pairs(table, survey, monitor)
    found = _core.moments.estimate(lend(table), survey, pairs, settings, monitor)
    refuse_collapsed(nodes, found.collapsed)
    covariance = found.covariance.T
    check_magnitudes(covariance.diagonal(), nodes, "X")
    _warn_of_costly_gaps(found.node_samples, pairs, nodes)
    effective = min(max(found.effective_samples, 2.0), float(table.n_rows))
    dof = effective if options.centred else effective - 1

    def folds(n_parts: int) -> Iterator[Fold]:
        for first, last in weighted_spans(survey.weights, n_parts):
            share = float(survey.weights[first:last].sum())
            part = found.part(first, last, monitor).T
            part /= share
            yield part, share * dof

    return Problem(
        scatter=covariance,
        n_samples=table.n_rows,
        dof=dof,
        nodes=nodes,
        location=found.location.copy(),
        effective_samples=effective,
        folds=folds,
        tail_dof=found.tail_dof or None,
        settled=found.status == "converged",
    )


def _warn_of_costly_gaps(node_samples: Array, pairs: Array, nodes: Nodes) -> None:
    if not pairs.size:
        return
    usual = float(np.median(pairs))
    costly = node_samples < (1 - _COSTLY_GAPS) * usual
    if costly.any():
        warn(
            f"X has so many missing values in {name_columns(nodes, costly)} that the whole fit "
            f"counts at most {node_samples.min():.0f} samples, though most pairs of columns have "
            f"{usual:.0f}. Drop such columns to find weaker edges among the rest."
        )
