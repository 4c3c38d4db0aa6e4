"""Both groups' rows on one scale, with missing values filled, and the model of them all."""

from typing import Any

import numpy as np

from .. import _core
from .._common.arrays import Array, Nodes
from .._common.monitor import monitoring
from .._input.row_options import RowOptions
from .._result.conditioning import Gaussian
from .._result.result import Result
from ._design import Split
from ._rows import Rows

# What a fit to both groups takes over from the options.
_SHARED = ("signed", "n_factors", "time_limit", "forbidden", "required")
# Every row has this share of the largest weight, so that no column is left without variance.
_LEAST_WEIGHT = 1e-3
# Missing values are filled this many times, each time from the previous model. The first model is
# too vague about nearly collinear columns, which would make the less complete group the noisier.
_FILLINGS = 4


def pool(
    standard: Array, nodes: Nodes, split: Split, options: dict[str, Any], rng: np.random.Generator
) -> tuple[Array, Result]:
    """Match the units of rows that are standardised within each group, and fit them.

    Each step uses only a model of all rows. One group's own model would fit that group's noise,
    and so tell the true split from its permutations.
    """
    shared = {name: options.get(name) for name in _SHARED}
    gaps = np.isnan(standard)
    rows, has_gaps = standard, bool(gaps.any())
    model = Rows(rows, nodes, RowOptions(cleans=False), shared).fit("skip")
    for _ in range(_FILLINGS if has_gaps else 1):
        filled = _filled(np.where(gaps, np.nan, rows), model, rng) if has_gaps else rows
        rows = _matched(filled, model.precision, split)
        model = Rows(rows, nodes, RowOptions(cleans=False), shared).fit("skip")
    return rows, model


def _matched(rows: Array, precision: Array, split: Split) -> Array:
    """Centre and rescale each group, under weights that give both the same mix of covariates."""
    in_second, contrast = split.in_second, split.contrast
    matched = np.empty_like(rows)
    for side, sign in ((~in_second, -1), (in_second, 1)):
        weights = np.maximum(sign * contrast[side], _LEAST_WEIGHT * np.abs(contrast).max())
        own = rows[side] - rows[side].mean(axis=0)
        balanced = own * np.sqrt(weights / weights.mean())[:, None]
        matched[side] = own * _core.compare.matching_scales(balanced.T, precision)
    return matched


def _filled(rows: Array, model: Result, rng: np.random.Generator) -> Array:
    """Draw each missing value from its distribution given the rest of its row.

    Its mean would not do: the group with more missing values would have the stronger correlations.
    """
    noise = rng.standard_normal(rows.shape) @ np.linalg.cholesky(model.covariance).T
    with monitoring({}) as monitor:
        return noise + Gaussian(model, monitor).condition(rows - noise, "means")[0]


def difference_about(model: Result, rows: Array) -> _core.compare.Difference:
    """Prepare from a fit to all rows, which are centred."""
    fitted, size = model.filter, rows.shape[1]
    assert fitted is not None
    return _core.compare.difference_about(
        model.adjacency,
        _core.fit.Filter(getattr(_core.fit.Side, fitted.side), fitted.coefficients),
        fitted.eigenvalues,
        np.ones(size) if model.node_scales is None else model.node_scales,
        np.empty((size, 0)) if model.loadings is None else model.loadings[:, : model.n_factors],
        rows.T,
    )
