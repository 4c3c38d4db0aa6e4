"""Constant columns stay out of a fit, and come back as nodes without edges."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._common.arrays import Array
from .._common.step import Step
from .._common.transforms import Transforms
from .._input.problem import Constants
from .._result.result import Result

# A constant's standard deviation in the model, relative to the least of the other columns'. The
# covariance must stay positive definite.
_DEVIATION = 1e-3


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
