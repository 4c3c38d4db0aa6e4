"""The entry point for many tables."""

from dataclasses import replace
from typing import Any

import numpy as np

from .. import _core
from .._common.arrays import Indices
from .._common.edges import Edges
from .._common.memory import require_engine
from .._common.messages import name_some, warn
from .._common.monitor import ProgressOption, monitoring
from .._common.options import Missing, check_options
from .._common.records import Transforms
from .._findings import examine
from .._input.problem import Constants, Problem
from .._input.rows import read_rows
from .._input.stage import check_row_options
from .._result.result import Result
from .._solve.run import finish, warn_unless_converged, widen
from .._solve.scoring import result_of, settings_of
from .estimates import Estimates
from .result import GroupResult
from .tables import blaming, kinds_of_finding, match_columns, read_tables


def fit_groups(
    tables: Any,
    *,
    groups: Any = None,
    signed: bool | None = None,
    fdr: float | None = None,
    missing: Missing | None = None,
    ranks: bool | None = None,
    confounds: Any = None,
    prewhiten: bool | None = None,
    time_limit: float | None = None,
    progress: ProgressOption = False,
) -> GroupResult:
    """Learn one graph from many tables of the same variables, and each table's version of it.

    The tables may be subjects, runs, cell types or periods, each with too few rows for a graph of
    its own. Every table has its own means, units and filter, and is prepared as :func:`pgl.fit`
    would prepare it. No option is needed.

    Parameters
    ----------
    tables : list or dict of tables, or one table
        Each table has samples in rows, in any form that :func:`pgl.fit` takes. Columns are matched
        by name, and those of an array by position. A column that is absent or constant in some
        tables is fitted in the others.
    groups : column name or array-like of shape (n_samples,), optional
        Labels by which to split one table. The tables are in the order in which their labels first
        appear, and each keeps the order of its rows.
    signed : bool, optional
        See :func:`pgl.fit`.
    fdr : float, optional
        The false discovery rate. It applies to the shared edges, and separately to the edges that
        single tables add, taken over all tables.
    missing, ranks, prewhiten : optional
        See :func:`pgl.fit`. They act within each table.
    confounds : list of column names, or a list or dict with each table's confounds, optional
        See :func:`pgl.fit`. They are regressed out within each table. With `groups`, give one row
        of confounds for each row of the table. To adjust for a property of whole tables, such as a
        subject's age, see :meth:`GroupResult.test`.
    time_limit, progress : optional
        See :func:`pgl.fit`. When time is up the search for edges stops, but every table is still
        read and given its model.

    Returns
    -------
    GroupResult
        The shared graph, and a result for each table.

    Warns
    -----
    UserWarning
        If some tables lack a column, and once for each kind of finding in the tables.

    Examples
    --------
    >>> import pgl
    >>> graph = pgl.datasets.make_graph("ba", 20, seed=0)
    >>> covariance = pgl.datasets.make_covariance(graph, "diffusion")
    >>> tables = [pgl.datasets.draw_samples(covariance, 100, seed=k) for k in range(20)]
    >>> fitted = pgl.fit_groups(tables)
    >>> pgl.metrics.f1(graph, fitted.shared.adjacency) > 0.9
    True
    """
    rows = check_row_options(missing=missing, ranks=ranks, prewhiten=prewhiten)
    options = check_options(
        {"signed": signed, "fdr": fdr, "time_limit": time_limit, "progress": progress}
    )
    with monitoring(options) as monitor:
        nodes, given, places = match_columns(read_tables(tables, groups, confounds), monitor)
        require_engine(len(nodes), sum(own.table.n_rows for own in given))
        problems = []
        for place, (label, table, own) in enumerate(given):
            with blaming(f"table {label!r}"):
                problems.append(read_rows(table, replace(rows, confounds=own), monitor))
            if (constants := problems[-1].constants) is not None:
                places[place] = places[place][constants.varying]
        varying = np.unique(np.concatenate(places))
        members = [
            _core.groups.Member(problem.source, problem.given, varying.searchsorted(own).tolist())
            for problem, own in zip(problems, places, strict=True)
        ]
        found = _core.groups.solve(members, len(varying), settings_of(options), monitor)
        stages, pooled = tuple(monitor.take_steps()), _pooled(problems, varying)
        shared = finish(result_of(found.shared, pooled, options, stages), pooled, ())
        estimates = _estimates_of(found, shared)
        results = []
        for solution, problem in zip(found.tables, problems, strict=True):
            result = result_of(solution, problem, options, stages)
            # A table has too few rows only if all have, together.
            joint = replace(problem, effective_samples=pooled.effective_samples or pooled.n_samples)
            results.append(
                finish(result, problem, examine(joint, result) if monitor.poll() else ())
            )
    if len(varying) < len(nodes):
        shared = widen(shared, Constants(nodes, np.zeros(len(nodes)), varying), 1)
        estimates = replace(estimates, pairs=estimates.pairs.within(varying, len(nodes)))
    fitted = GroupResult(
        shared=replace(shared, nodes=nodes),
        tables=tuple(results),
        labels=tuple(own.label for own in given),
        nodes=nodes,
        _estimates=estimates,
    )
    _warn_of(fitted, problems)
    return fitted


def _pooled(problems: list[Problem], varying: Indices) -> Problem:
    """Describe the standardised rows of all tables. Only the core has their correlations."""
    worths = [own.effective_samples or own.n_samples for own in problems]
    return Problem(
        source=problems[0].source,
        given=problems[0].given,
        nodes=tuple(varying.tolist()),
        n_samples=sum(own.n_samples for own in problems),
        location=np.zeros(len(varying)),
        effective_samples=sum(worths) if any(own.effective_samples for own in problems) else None,
        transforms=Transforms(pooled=True),
    )


def _estimates_of(found: "_core.groups.Solutions", shared: Result) -> Estimates:
    n_nodes, (sources, targets, _) = len(shared.nodes), found.pairs()
    keys = sources * n_nodes + targets
    order = np.argsort(keys)
    return Estimates(
        pairs=Edges.of_keys(n_nodes, keys, np.isin(keys, shared._graph.keys)),
        scored=found.scored[order].T,
        precisions=found.precisions[order].T,
        refitted=found.refitted[order].T,
        tolerance=found.tolerance,
    )


def _warn_of(fitted: GroupResult, problems: list[Problem]) -> None:
    """Each kind of finding is given once, in the words of the first table that has it."""
    for texts in kinds_of_finding(fitted.labels, fitted.tables):
        first, *others = texts
        alike = f" Other tables with this finding: {name_some(list(map(repr, others)))}."
        warn(f"In table {first!r}: {texts[first]}{alike if others else ''}")
    stopped = {
        result.status: (result, problem)
        for result, problem in [*zip(fitted.tables, problems, strict=True), (fitted.shared, None)]
    }
    for result, problem in stopped.values():
        warn_unless_converged(result, problem, "Leave out any table with very few rows.")
