"""The default solver: from a checked problem to the core's settings, and back to a result."""

from typing import cast

import numpy as np

from .. import _core
from .._common.messages import warn
from .._common.options import Options, Side
from .._common.problem import Problem, Start
from .._result.filter import Filter
from .._result.goodness import Goodness
from .._result.result import Result, Status
from .._result.selection import Selection

# With fewer samples than this, a part of them says nothing about the rest.
_FEWEST_TO_SPLIT = 8


def solve(
    problem: Problem, options: Options, start: Start | None, monitor: _core.Monitor
) -> Result:
    """Fit the graph and its filter by penalised likelihood."""
    settings = _settings(problem, options, start)
    # The covariance is symmetric, so its transpose is the column-major copy that the core reads.
    found = _core.scoring.solve(problem.covariance.T, problem.dof, settings, monitor)
    result = Result(
        adjacency=found.adjacency().T,
        precision=found.precision.T,
        covariance=found.covariance.T,
        location=problem.location,
        nodes=problem.nodes,
        n_samples=problem.n_samples,
        solver="scoring",
        status=cast(Status, found.status),
        filter=_filter(found, options),
        goodness=Goodness(
            test="deviance" if found.goodness.by_deviance else "pearson",
            statistic=found.goodness.statistic,
            expected=found.goodness.expected,
            spread=found.goodness.spread,
        ),
        node_scales=found.scales.copy() if found.scaled else None,
        loadings=found.loadings.copy() if found.loadings.size else None,
        edge_price=None if "n_edges" in options else found.edge_price,
        selection=_selection(found),
    )
    wanted = options.get("n_edges")
    if wanted is not None and (n_edges := np.count_nonzero(result.adjacency) // 2) < wanted:
        warn(f"The graph has {n_edges} edges, not {wanted}: no other pair improves the fit.")
    return result


def _settings(problem: Problem, options: Options, start: Start | None) -> "_core.scoring.Settings":
    core = _core.scoring
    settings = core.Settings()
    side = options.get("side")
    settings.set_family(None if side is None else getattr(core.Side, side), options.get("degree"))
    settings.edge_price = options.get("edge_price")
    settings.n_edges = options.get("n_edges")
    settings.node_scales = options.get("node_scales")
    settings.n_factors = options.get("n_factors")
    settings.shrinkage = options.get("shrinkage")
    if "select" in options or "shrinkage" in options:
        settings.held_out = options.get("select") != "criterion"
    if problem.folds is not None and problem.dof >= _FEWEST_TO_SPLIT:
        settings.set_folds(problem.folds)
    elif settings.held_out:
        raise ValueError(
            f"Held-out selection needs the rows of the data, and more than {_FEWEST_TO_SPLIT} of "
            "them. Leave out select and shrinkage, or call pgl.fit on enough rows."
        )
    prior = np.empty((0, 0), np.int8) if problem.prior is None else problem.prior
    settings.set_rules(bool(options.get("signed")), options.get("shift") == "laplacian", prior)
    if start is not None:
        scales = np.empty(0) if start.node_scales is None else np.log(start.node_scales)
        settings.set_start(start.adjacency.T, scales)
        settings.trust_start = start.precision is not None and "n_edges" in options
    return settings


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


def _selection(found: "_core.scoring.Solution") -> Selection | None:
    trials = found.trials
    if not trials:
        return None
    names = ("edge_price", "shrinkage", "degree", "n_factors", "n_edges", "loss")
    columns = {name: np.array([getattr(trial, name) for trial in trials]) for name in names}
    return Selection(**columns, chosen=found.chosen)
