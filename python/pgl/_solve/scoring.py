"""The default solver: from a checked problem to the core's settings, and back to a result."""

from functools import partial
from typing import cast

import numpy as np

from .. import _core
from .._common.edges import Edges
from .._common.memory import dense_steps_shortfall, require_dense_steps
from .._common.messages import warn
from .._common.options import Options, Side
from .._input.problem import Problem, Start
from .._result.fields import Filter, Goodness, Status
from .._result.result import Result
from . import cluster


def solve(
    problem: Problem, options: Options, start: Start | None, monitor: _core.Monitor
) -> Result:
    """Fit the graph and its filter by penalised likelihood."""
    settings = settings_for(problem, options, start, monitor)
    found = _core.fit.solve(problem.source, problem.given, settings, monitor)
    return result_of(found, problem, options, tuple(monitor.take_steps()))


def needs_dense(options: Options) -> bool:
    """Tell whether only the dense methods can meet these options."""
    return "side" in options and settings_of(options).needs_dense()


def settings_for(
    problem: Problem, options: Options, start: Start | None, monitor: _core.Monitor
) -> _core.fit.Settings:
    """Add what depends on the data and the start to the settings that the options give."""
    if start is not None and (start.edges.weights < 0).any():
        options = options | {"signed": True}
    n_nodes, settings = len(problem.nodes), settings_of(options)
    if problem.has_factor and "n_factors" not in options:
        settings.n_factors, settings.has_factor = 1, True
    if settings.needs_dense():
        require_dense_steps(n_nodes)
    settings.memory_error = dense_steps_shortfall(n_nodes)
    if options.get("forbidden") or options.get("required"):
        settings.set_prior(n_nodes, options["forbidden"].arrays, options["required"].arrays)
    if start is not None:
        scales = np.empty(0) if start.node_scales is None else np.log(start.node_scales)
        settings.set_start(n_nodes, start.edges.arrays, scales)
        if start.precedent is not None:
            method, misspecification = start.precedent
            settings.set_precedent(getattr(_core.fit.Method, method), misspecification)
    if "client" in options:
        _core.screen.share_tiles(settings, partial(cluster.shares, options["client"], monitor))
    return settings


def settings_of(options: Options) -> _core.fit.Settings:
    core = _core.fit
    settings = core.Settings()
    side = options.get("side")
    settings.set_family(None if side is None else getattr(core.Side, side), options.get("degree"))
    settings.set_shift(options.get("signed"), options.get("shift") == "laplacian")
    settings.set_sparsity(options.get("edge_price"), options.get("n_edges"), options.get("fdr"))
    settings.node_scales = options.get("node_scales")
    settings.n_factors = options.get("n_factors")
    return settings


def result_of(
    found: _core.fit.Solution, problem: Problem, options: Options, stages: tuple[str, ...]
) -> Result:
    n_nodes, (sources, targets, weights) = len(problem.nodes), found.edges()
    order, affinities = np.argsort(sources * n_nodes + targets), found.affinities()
    is_dense = found.precision.size > 0
    if len(weights) < (wanted := options.get("n_edges") or 0) and found.status != "time_limit":
        warn(f"The graph has {len(weights)} edges, not {wanted}: no other pair improves the fit.")
    # A root of few rows has fewer directions than the factors that may be asked for.
    n_factors = options.get("n_factors") or found.n_factors
    loadings = found.take_loadings()
    if n_factors > found.n_factors:
        loadings = np.pad(loadings, ((0, 0), (0, n_factors - found.n_factors)))
    return Result(
        _graph=Edges(n_nodes, sources[order], targets[order], weights[order]),
        _errors=None if found.error_factors.size else found.errors[order],
        _error_factors=found.error_factors[order] if found.error_factors.size else None,
        _misspecification=found.misspecification,
        _affinities=Edges.between(n_nodes, *affinities) if len(affinities[0]) else None,
        _runners_up=Edges.between(n_nodes, *found.runners_up()),
        _explained=found.explained,
        _n_factors=n_factors,
        _shrinkage=found.shrinkage,
        _stages=stages,
        _n_required=len(options.get("required", ())),
        _n_forbidden=len(options.get("forbidden", ())),
        precision=found.precision.T if is_dense else None,
        covariance=found.covariance.T if is_dense else None,
        **problem.facts,
        solver="scoring",
        status=cast(Status, found.status),
        filter=_filter(found, options),
        goodness=_goodness(found),
        node_scales=found.scales.copy() if found.scaled else None,
        loadings=loadings if loadings.size else None,
        slack=found.slack,
        edge_price=None if "n_edges" in options else found.edge_price,
        fdr=found.rate,
    )


def _goodness(found: _core.fit.Solution) -> Goodness | None:
    if (test := found.goodness) is None:
        return None
    return Goodness(
        test="deviance" if test.by_deviance else "pearson",
        statistic=test.statistic,
        expected=test.expected,
        spread=test.spread,
        _square=found.is_ambiguous,
    )


def _filter(found: _core.fit.Solution, options: Options) -> Filter:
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
