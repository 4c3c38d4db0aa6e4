"""The steps that every entry point shares: watch, read, solve, examine, and warn.

Constant columns stay out of a fit, and come back as nodes without edges.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .. import _core
from .._common.arrays import Array
from .._common.messages import ConvergenceWarning, warn
from .._common.monitor import monitoring
from .._common.options import Options, Solver, check_options, choose_solver
from .._common.records import Finding, Step, Transforms
from .._findings import examine
from .._input.problem import Constants, Problem
from .._input.rows import read_rows
from .._input.stage import RowOptions
from .._result.result import Result
from . import admm, scoring
from .prior import read_knowledge

_REMEDIES = {
    "scoring": "Pass this result as start to continue the fit, or set a low degree.",
    "admm": "Raise max_iter or max_inner_iter, or loosen tol or delta.",
    "gsr": "Try a larger epsilon, or pgl.fit_covariance.",
}
# A constant's standard deviation in the model, relative to the least of the other columns'. The
# covariance must stay positive definite.
_DEVIATION = 1e-3


def run(
    read_problem: Callable[[_core.Monitor, Solver, bool], Problem],
    solver: str,
    given: Options,
    examines: bool = True,
    may_give_up: bool = False,
) -> tuple[Result, Problem]:
    """Take all the steps of one fit, except for the warnings, which are left to `warned`.

    `read_problem` is told the solver, and whether only dense methods will run. With `may_give_up`,
    the default solver raises `Overdue` if time is up before the rows have been read.
    """
    # Options come first, so that a slip in one is not found only after a million rows are read.
    options = check_options(given)
    chosen = choose_solver(solver, options)
    with monitoring(options) as monitor:
        monitor.set_firm(may_give_up and chosen == "scoring")
        problem = read_problem(monitor, chosen, chosen == "admm" or scoring.needs_dense(options))
        monitor.set_firm(False)
        start = read_knowledge(problem, options)
        result = (admm if chosen == "admm" else scoring).solve(problem, options, start, monitor)
        is_examined = examines and result.status != "time_limit"
        return finish(result, problem, examine(problem, result) if is_examined else ()), problem


def read_for(
    X: object, rows: RowOptions, monitor: _core.Monitor, solver: Solver, dense: bool
) -> Problem:
    """Read samples in rows. The paper's solver has one covariance for its edges and matrices."""
    return read_rows(X, replace(rows, prepares=False) if solver == "admm" else rows, monitor, dense)


def warned(result: Result, problem: Problem | None = None) -> Result:
    """Warn of each finding and of a fit that stopped short, and hand the result on."""
    for finding in result._findings:
        warn(str(finding))
    warn_unless_converged(result, problem)
    return result


def finish(result: Result, problem: Problem, findings: tuple[Finding, ...]) -> Result:
    """Add the findings, and the constant columns."""
    if result.converged and not problem.settled:
        result = replace(result, status="iteration_limit")
    if findings:
        result = replace(result, _findings=findings)
    if problem.constants is None:
        return result
    return widen(result, problem.constants, problem.given.root.deviations.min())


def warn_unless_converged(result: Result, problem: Problem | None, remedy: str = "") -> None:
    """Say why the fit stopped short, and what to do about it: by default, the solver's remedy."""
    if result.converged:
        return
    subject = f"The {'default' if result.solver == 'scoring' else result.solver} solver"
    remedy = remedy or _REMEDIES[result.solver]
    cause = {
        "stalled": "could make no more progress",
        "iteration_limit": "ran out of iterations",
        "time_limit": "ran out of time",
    }[result.status]
    if result.status == "time_limit":
        remedy = "Raise time_limit."
    elif problem is not None and not problem.settled:
        subject, cause = "The estimate of the covariance", "stopped"
        remedy = (
            "Drop columns that are mostly missing or mostly one value, or give heavy_tails a "
            "fixed number of degrees of freedom."
        )
    warn(
        f"{subject} {cause} before it converged, so the graph may be inaccurate. {remedy}",
        ConvergenceWarning,
    )


def widen(result: Result, constants: Constants, least_deviation: float) -> Result:
    """Put the constant columns back in their places."""
    nodes, means, kept = constants
    size, deviation = len(nodes), _DEVIATION * least_deviation
    others = np.setdiff1d(np.arange(size), kept)

    def square(matrix: Array | None, diagonal: float) -> Array | None:
        if matrix is None:
            return None
        wide = diagonal * np.eye(size)
        wide[np.ix_(kept, kept)] = matrix
        return wide

    changes: dict[str, Any] = {
        name: edges.within(kept, size)
        for name in ("_graph", "_affinities", "_runners_up")
        if (edges := getattr(result, name)) is not None
    }
    if (fitted := result.filter) is not None:
        # A node without edges has the eigenvalue 0.
        places, variance = fitted.eigenvalues.searchsorted([0] * len(others)), abs(fitted(0.0))
        changes["filter"] = replace(
            fitted,
            eigenvalues=np.insert(fitted.eigenvalues, places, 0),
            observed=np.insert(fitted.observed, places, variance),
        )
        scales = np.ones(len(kept)) if result.node_scales is None else result.node_scales
        changes["node_scales"] = constants.spread(scales, deviation / np.sqrt(variance))
    record = result._transforms or Transforms()
    step = Step(name="constant", columns=tuple(others.tolist()))
    return replace(
        result,
        **changes,
        nodes=nodes,
        location=constants.spread(result.location, 0 if record.quantiles else means),
        loadings=None if result.loadings is None else constants.spread(result.loadings.T, 0).T,
        _errors=result._edge_errors,
        _error_factors=None,
        _covariance=square(result._covariance, deviation**2),
        _precision=square(result._precision, deviation**-2),
        _transforms=constants.spread_record(record),
        _steps=(step, *result._steps),
        _findings=tuple(
            replace(own, columns=constants.places_of(own.columns)) for own in result._findings
        ),
    )
