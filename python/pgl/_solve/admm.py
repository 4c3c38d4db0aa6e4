"""The paper's solver and its GSR baseline: settings in, `Result` out."""

import numpy as np

from .. import _core
from .._common.arrays import Array
from .._common.memory import require_doubles
from .._common.options import Options
from .._input.problem import Problem, Start
from .._result.fields import AdmmReport
from .._result.result import Result
from . import scoring

# The solver's peak memory, in N x N arrays of doubles.
_MATRICES = 32
# Beyond this many nodes, whitened GSR takes longer than all the rest.
_FEW_NODES = 128


def solve(
    problem: Problem, options: Options, start: Start | None, monitor: _core.Monitor
) -> Result:
    """Run Algorithm 3. The core holds the default of every option that is not given."""
    _require_memory(problem)
    settings = _core.admm.Settings()
    for name, value in options.items():
        setattr(settings, name, value)
    graph = start.edges.to_dense("start", "") if start else None
    precision = start.make_precision() if start and start.make_precision else None
    if graph is not None and graph.min() < 0:
        raise ValueError("start has negative weights, which the paper's solver does not allow.")
    if graph is None and (settings.reweight or len(problem.nodes) > _FEW_NODES):
        graph = _sparse_start(problem, monitor)
    if graph is not None and settings.reweight:
        graph = _without_lone_nodes(graph, problem.covariance)
    solution = _core.admm.solve(
        problem.covariance, problem.dof, settings, graph, precision, monitor
    )
    return _result(problem, solution, solver="admm", reweight=settings.reweight)


def _sparse_start(problem: Problem, monitor: _core.Monitor) -> Array | None:
    """Return the default solver's graph, if it has any edge."""
    found = scoring.solve(problem, {"n_factors": 0, "signed": False}, None, monitor)
    return found.adjacency if len(found._graph) else None


def _without_lone_nodes(graph: Array, covariance: Array) -> Array:
    """Every node must have an edge. One that has none gets the node it is most correlated with."""
    lone, linked = np.flatnonzero(~graph.any(axis=0)), graph.copy()
    likeness = np.abs(covariance[lone]) / np.sqrt(covariance.diagonal())
    likeness[np.arange(len(lone)), lone] = -1
    partners, degrees = likeness.argmax(axis=1), graph.sum(axis=0)
    linked[lone, partners] = linked[partners, lone] = degrees.min(where=degrees > 0, initial=1)
    return linked


def solve_gsr(problem: Problem, epsilon: float | None, monitor: _core.Monitor) -> Result:
    """Run the stationarity-only baseline."""
    _require_memory(problem)
    solution = _core.admm.solve_gsr(problem.covariance, problem.dof, epsilon, monitor)
    return _result(problem, solution, solver="gsr")


def _require_memory(problem: Problem) -> None:
    n_nodes = len(problem.nodes)
    require_doubles(
        _MATRICES * n_nodes**2,
        f"The paper's solver on {n_nodes} nodes needs",
        "Use the default solver, which needs far less.",
    )


def _result(
    problem: Problem, solution: _core.admm.Solution, *, solver: str, reweight: bool = False
) -> Result:
    scale = float(solution.graph.max())
    return Result(
        adjacency=np.ascontiguousarray(solution.graph / scale),
        precision=np.array(solution.precision, order="C"),
        covariance=np.array(solution.covariance, order="C"),
        **problem.facts,
        solver=solver,
        status=solution.status,
        admm=AdmmReport(
            scale=scale,
            rho=solution.rho,
            eta=solution.eta,
            delta=solution.delta,
            ridge=solution.ridge,
            reweight=reweight,
            objective=np.array(solution.history.objective),
            primal_residual=np.array(solution.history.primal_residual),
            dual_residual=np.array(solution.history.dual_residual),
        ),
    )
