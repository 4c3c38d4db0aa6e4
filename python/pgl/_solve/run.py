"""The steps that every entry point shares: watch, read, solve, examine, and warn."""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal, TypeAlias

from .. import _core
from .._common.finding import Finding
from .._common.messages import ConvergenceWarning, warn
from .._common.monitor import monitoring
from .._common.options import Options, Solver, check_options, choose_solver
from .._findings import examine
from .._input.problem import Problem
from .._input.row_options import RowOptions
from .._input.rows import read_rows
from .._result.result import Result
from . import admm, scoring
from .constants import widen
from .prior import read_knowledge

# Whether findings and non-convergence are warned of, only kept in the result, or not looked for.
Report: TypeAlias = Literal["warn", "keep", "skip"]

_REMEDIES = {
    "scoring": "Pass this result as start to continue the fit, or set a low degree.",
    "admm": "Raise max_iter or max_inner_iter, or loosen tol or delta.",
    "gsr": "Try a larger epsilon, or pgl.fit_covariance.",
}


def run(
    read_problem: Callable[[_core.Monitor, Solver, bool], Problem],
    solver: str,
    given: Options,
    report: Report = "warn",
    may_give_up: bool = False,
) -> Result:
    """Take all the steps, for one fit.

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
        is_examined = report != "skip" and result.status != "time_limit"
        result = finish(result, problem, examine(problem, result) if is_examined else ())
    if report == "warn":
        warn_of_findings(result)
        warn_unless_converged(result, problem)
    return result


def read_for(
    X: object, rows: RowOptions, monitor: _core.Monitor, solver: Solver, dense: bool
) -> Problem:
    """Read samples in rows. The paper's solver has one covariance for its edges and matrices."""
    return read_rows(X, replace(rows, prepares=False) if solver == "admm" else rows, monitor, dense)


def warn_of_findings(result: Result) -> None:
    """Issue one warning for each finding."""
    for finding in result._findings:
        warn(str(finding))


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
