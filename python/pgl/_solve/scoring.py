"""The default solver: from a checked problem to the core's settings, and back to a result."""

from functools import cache, partial
from typing import cast

import numpy as np

from .. import _core
from .._common.edges import Edges
from .._common.memory import dense_steps_fit, require_dense_steps
from .._common.messages import warn
from .._common.options import Options, Side
from .._common.problem import Problem, Start
from .._input.folds import can_split, split
from .._result.fields import Status
from .._result.filter import Filter
from .._result.goodness import Goodness
from .._result.result import Result
from .._result.selection import Selection
from . import cluster


def solve(
    problem: Problem, options: Options, start: Start | None, monitor: _core.Monitor
) -> Result:
    """Fit the graph and its filter by penalised likelihood."""
    n_nodes, settings = len(problem.nodes), _settings(options)
    if settings.needs_dense():
        require_dense_steps(n_nodes)
    if (prior := problem.prior) is not None:
        settings.set_prior(n_nodes, prior.forbidden.arrays, prior.required.arrays)
    if start is not None:
        scales = np.empty(0) if start.node_scales is None else np.log(start.node_scales)
        settings.set_start(n_nodes, start.edges.arrays, scales)
        settings.trust_start = start.make_precision is not None and "n_edges" in options

    if "client" in options:
        _core.sparse.share_tiles(settings, partial(cluster.shares, options["client"], monitor))

    # The core borrows what these return, and the caches keep it alive.
    found = _core.scoring.solve(
        n_nodes,
        problem.dof,
        cache(lambda: root_of(problem, monitor)),
        lambda: problem.covariance,
        cache(lambda: [root_of(part, monitor) for part in split(problem)])
        if can_split(problem)
        else None,
        dense_steps_fit(n_nodes),
        settings,
        monitor,
    )
    result = _result(found, problem, options, tuple(monitor.take_steps()))
    if (n_edges := len(result._graph)) < (wanted := options.get("n_edges") or 0):
        warn(f"The graph has {n_edges} edges, not {wanted}: no other pair improves the fit.")
    return result


def needs_dense(options: Options) -> bool:
    """Tell whether only the steps on N x N arrays can meet these options."""
    return "side" in options and _settings(options).needs_dense()


def root_of(problem: Problem, monitor: _core.Monitor) -> _core.moments.Root:
    """Return the form of the data that the sparse engine reads."""
    # The covariance is symmetric, so its transpose is the column-major form that the core reads.
    return problem.root or _core.moments.root_of_covariance(
        problem.covariance.T, problem.dof, monitor
    )


def _settings(options: Options) -> "_core.scoring.Settings":
    core = _core.scoring
    settings = core.Settings()
    side = options.get("side")
    settings.set_family(None if side is None else getattr(core.Side, side), options.get("degree"))
    settings.set_shift(bool(options.get("signed")), options.get("shift") == "laplacian")
    for name in ("edge_price", "n_edges", "fdr", "node_scales", "n_factors", "shrinkage"):
        if name in options:
            setattr(settings, name, options.get(name))
    settings.strict = options.get("select") == "criterion" and not {"edge_price", "n_edges"} & set(
        options
    )
    return settings


def _result(
    found: "_core.scoring.Solution", problem: Problem, options: Options, stages: tuple[str, ...]
) -> Result:
    n_nodes, (sources, targets, weights) = len(problem.nodes), found.edges()
    order, affinities, goodness = np.lexsort((targets, sources)), found.affinities(), found.goodness
    is_dense = found.precision.size > 0
    return Result(
        _graph=Edges(n_nodes, sources[order], targets[order], weights[order]),
        _errors=None if is_dense else found.errors[order],
        _affinities=Edges.between(n_nodes, *affinities) if len(affinities[0]) else None,
        _n_factors=found.n_factors,
        _shrinkage=found.shrinkage,
        _stages=stages,
        precision=found.precision.T if is_dense else None,
        covariance=found.covariance.T if is_dense else None,
        location=problem.location,
        nodes=problem.nodes,
        n_samples=problem.n_samples,
        solver="scoring",
        status=cast(Status, found.status),
        filter=_filter(found, options),
        goodness=Goodness(
            test="deviance" if goodness.by_deviance else "pearson",
            statistic=goodness.statistic,
            expected=goodness.expected,
            spread=goodness.spread,
        ),
        node_scales=found.scales.copy() if found.scaled else None,
        loadings=found.loadings.copy() if found.loadings.size else None,
        slack=found.slack,
        edge_price=None if "n_edges" in options else found.edge_price,
        fdr=found.rate,
        selection=_selection(found, len(weights)),
    )


def _filter(found: "_core.scoring.Solution", options: Options) -> Filter:
    """State the filter in the data's units, unless node scales carry those."""
    side = cast(Side, found.filter.side.name)
    unit = 1.0 if found.scaled else found.scales[0] ** 2
    coefficients = found.filter.coefficients.copy()
    if side == "log":
        coefficients[0] += np.log(unit)
    else:
        coefficients *= unit if side == "covariance" else 1 / unit
    return Filter(
        side=side,
        shift=options.get("shift") or "adjacency",
        coefficients=coefficients,
        eigenvalues=found.eigenvalues.copy(),
        observed=found.variances * unit,
    )


def _selection(found: "_core.scoring.Solution", n_edges: int) -> Selection | None:
    """Tabulate the slacks that were tried on held-out rows."""
    if not (trials := found.trials):
        return None
    slacks = [trial.share for trial in trials]
    shared = {
        "edge_price": found.edge_price,
        "shrinkage": found.shrinkage,
        "degree": len(found.filter.coefficients) - 1,
        "n_factors": found.n_factors,
        "n_edges": float(n_edges),
    }
    return Selection(
        **{name: np.full(len(trials), value) for name, value in shared.items()},
        slack=np.array(slacks),
        loss=np.array([trial.loss for trial in trials]),
        chosen=slacks.index(found.slack),
    )
