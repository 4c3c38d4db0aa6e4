"""The steps that every entry point shares: watch, prepare, solve, examine, and warn."""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal, TypeAlias

from .. import _core
from .._common.messages import ConvergenceWarning, warn
from .._common.monitor import monitoring
from .._common.options import Options, Solver, check_against_size, check_options, choose_solver
from .._common.problem import Problem, Start
from .._findings import examine
from .._input.prior import check_edge_count, read_prior
from .._result.fields import holds
from .._result.result import Result
from . import admm, scoring
from .start import read_start

# Whether findings and non-convergence are warned of, only kept in the result, or not looked for.
Report: TypeAlias = Literal["warn", "keep", "skip"]

_REMEDIES = {
    "scoring": "Pass this result as start to continue the fit, or set a low degree.",
    "admm": "Raise max_iter or max_inner_iter, or loosen tol or delta.",
    "gsr": "Try a larger epsilon, or pgl.fit_covariance.",
}


def run(
    read_problem: Callable[[_core.Monitor, bool], Problem],
    solver: str,
    given: Options,
    report: Report = "warn",
    unfitted: Callable[[], Result] | None = None,
) -> Result:
    """Take all the steps, for one fit. `read_problem` is told if only dense methods will run.

    `unfitted` makes the result in case time is up before the rows have been read.
    """
    # Options come first, so that a slip in one is not found only after a million rows are read.
    options = check_options(given)
    chosen = choose_solver(solver, options)
    with monitoring(options) as monitor:
        dense = chosen == "admm" or scoring.needs_dense(options)
        problem, result = None, None
        try:
            monitor.set_firm(chosen == "scoring" and unfitted is not None)
            problem, start = prepare(read_problem(monitor, dense), options)
            monitor.set_firm(False)
            result = solve(problem, chosen, options, start, monitor)
            monitor.set_firm(chosen == "scoring")
            if report != "skip":
                result = with_findings(result, problem, options, monitor)
        except _core.Overdue:
            if result is not None:  # Only its findings are missing.
                result = replace(result, status="time_limit")
            else:
                assert unfitted is not None
                result = unfitted()
    if report == "warn":
        warn_of_findings(result)
        warn_unless_converged(result, problem)
    return result


def with_findings(
    result: Result, problem: Problem, options: Options, monitor: _core.Monitor
) -> Result:
    """Check the data, now that its graph is known."""
    found = examine(problem, result, monitor, signed=bool(options.get("signed")))
    # The paper's solvers have no test of fit, and a filter may explain the negative links.
    negative = [finding for finding in found if finding.code == "negative-links"]
    if negative and result.goodness is None and holds(scoring.solve(problem, {}, None, monitor)):
        found = tuple(finding for finding in found if finding not in negative)
    return replace(result, _findings=found) if found else result


def warn_of_findings(result: Result) -> None:
    """Issue one warning for each finding."""
    for finding in result._findings:
        warn(str(finding))


def prepare(problem: Problem, options: Options) -> tuple[Problem, Start | None]:
    """Take the options that name nodes out of `options`, and check the rest against the data."""
    nodes = problem.nodes
    check_against_size(options, len(nodes))
    prior = read_prior(options.pop("forbidden", None), options.pop("required", None), nodes)
    if (n_edges := options.get("n_edges")) is not None:
        check_edge_count(n_edges, prior, len(nodes))
    start, given = None, options.pop("start", None)
    if isinstance(given, Start):
        start = given
    elif given is not None:
        start = read_start(given, nodes, signed=bool(options.get("signed")))
    return (problem if prior is None else replace(problem, prior=prior)), start


def solve(
    problem: Problem, solver: Solver, options: Options, start: Start | None, monitor: _core.Monitor
) -> Result:
    """Run one solver."""
    method = admm.solve if solver == "admm" else scoring.solve
    return with_row_counts(method(problem, options, start, monitor), problem)


def with_row_counts(result: Result, problem: Problem) -> Result:
    """Add what is known of the rows."""
    result = replace(result, _transforms=problem.transforms)
    if problem.effective_samples is None:
        return result
    status = "iteration_limit" if result.converged and not problem.settled else result.status
    return replace(
        result,
        effective_samples=problem.effective_samples,
        tail_dof=problem.tail_dof,
        status=status,
    )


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
