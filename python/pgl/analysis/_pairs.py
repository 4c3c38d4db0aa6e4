"""The z of each pair's difference, about a model of both groups, and the verdict on the pair.

A large change disturbs the permutations' first-order estimate at other pairs too. The groups' own
weights are free of that, but their standard errors take the rows to be independent.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from .. import _core
from .._common.arrays import Array, Indices, Nodes
from .._common.edges import Edges
from .._common.monitor import ProgressOption, monitoring
from .._core.compare import Difference
from .._groups.permutations import Ranking
from .._input.stage import RowOptions
from .._result.conditioning import Gaussian
from .._result.result import Result
from ._design import Split
from ._rows import Rows, run_all

# What a fit to both groups takes over from the options.
_SHARED = ("signed", "n_factors", "time_limit", "forbidden", "required")
# Every row has this share of the largest weight, so that no column is left without variance.
_LEAST_WEIGHT = 1e-3
# Missing values are filled this many times, each time from the previous model. The first model is
# too vague about nearly collinear columns, which would make the less complete group the noisier.
_FILLINGS = 4
# Further permutations, which only measure each pair's spread. That keeps the test exact.
_PILOTS = 200
# A task takes so many permutations, or more while they cost less than so many multiplications.
_BATCH, _BATCH_WORK = 25, 2**30
# A permutation that gives the groups back must count as a tie, despite single precision.
_TIE = 1e-3
# Squares of z are cut off here, so that true differences hardly count as noise. The second number
# is the mean of a standard normal's square, so cut.
_LARGEST_SQUARE, _MEAN_SQUARE = 4.0, 0.9205
# Fewer shared edges cannot tell a change of them all from a change of some.
_FEWEST_SHARED = 3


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
    model = Rows(rows, nodes, RowOptions(cleans=False), shared).solve(examines=False)[0]
    for _ in range(_FILLINGS if has_gaps else 1):
        filled = _filled(np.where(gaps, np.nan, rows), model, rng) if has_gaps else rows
        rows = _matched(filled, model.precision, split)
        model = Rows(rows, nodes, RowOptions(cleans=False), shared).solve(examines=False)[0]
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


class Statistic(NamedTuple):
    """The difference at each pair, and last that of the overall strength.

    Means, scales and confounds were estimated within the true groups. That costs degrees of freedom
    which a permuted split does not pay, so the true split has the larger variance, by a factor of
    at most `most_inflation`.
    """

    difference: Difference
    split: Split
    most_inflation: float

    def z(self, contrast: Array, spread: Array) -> Array:
        """Standardise, and take out the inflation that all pairs show, as genomic control does.

        It is slight, but the largest of very many z would be significant far too often.
        """
        z = self.difference.estimate(contrast) / spread
        inflation = np.minimum(z**2, _LARGEST_SQUARE).mean() / _MEAN_SQUARE
        return np.asarray(z / np.sqrt(np.clip(inflation, 1, self.most_inflation)))

    def squares(self, count: int, seed: int) -> Any:
        """Sum the squared differences of so many permutations."""
        estimates = map(self.difference.estimate, self.split.contrasts(count, seed))
        return sum(own.astype(np.float64) ** 2 for own in estimates)

    def largest(self, count: int, seed: int, spread: Array) -> list[float]:
        """List the largest |z| of each of so many permutations."""
        return [np.abs(self.z(own, spread)).max() for own in self.split.contrasts(count, seed)]


class Tested(NamedTuple):
    """Each entry's z and standard deviation, and where the largest |z| ranks."""

    z: Array
    spread: Array
    ranking: Ranking


def permute(
    statistic: Statistic,
    n_nodes: int,
    n_permutations: int,
    rng: np.random.Generator,
    n_jobs: int | None,
    progress: ProgressOption,
) -> Tested:
    """Run the permutations in batches, which do not depend on `n_jobs`."""
    batch = max(_BATCH, _BATCH_WORK // (n_nodes**2 * (4 * n_nodes + len(statistic.split.units))))

    def run(task: Any, count: int, stage: str, *more: Any) -> Any:
        counts = np.diff([*range(0, count, batch), count])
        tasks = [(own, rng.integers(2**63), *more) for own in counts]
        return run_all(task, tasks, len(tasks), stage, n_jobs, progress)

    spread = np.sqrt(sum(run(statistic.squares, _PILOTS, "calibrating")) / _PILOTS)
    spread[spread <= 1e-6 * np.median(spread)] = np.inf  # Such as that of no edges at once.
    largest = np.concatenate(list(run(statistic.largest, n_permutations, "permutations", spread)))
    z = statistic.z(statistic.split.contrast, spread)
    return Tested(z, spread, Ranking(np.abs(z).max(), largest[:, None], _TIE))


def judge_pairs(
    results: list[Result], kept: Indices, pooled: Edges, outcome: Tested
) -> tuple[Edges, Array, Array]:
    """Return both graphs' edges with their z, their p-values, and each group's weights.

    The weaker of the two tests gives a pair's p-value and the size of its z. `pooled` is the graph
    that was fitted to the `kept` nodes of both groups, and only pairs of those are listed.
    """
    pooled = pooled.within(kept, len(results[0].nodes))
    keys = np.union1d(*(result._graph.keys for result in results))
    keys = keys[np.isin(np.divmod(keys, pooled.n_nodes), kept).all(axis=0)]
    weights, errors = np.zeros((2, 2, len(keys)))
    for side, result in enumerate(results):
        weights[side] = result._graph.weights_at(keys)
        if result._edge_errors is not None:
            errors[side] = replace(result._graph, weights=result._edge_errors).weights_at(keys)
    # A graph's scale is a convention, so most of the shared edges are taken to be equal.
    shared = (weights[0] != 0) & (weights[1] != 0)
    if shared.any():
        unit = np.median(np.abs(weights[0, shared] / weights[1, shared]))
        weights[1] *= unit
        errors[1] *= unit
    change, error = weights[1] - weights[0], np.hypot(*errors)
    plain = np.divide(np.abs(change), error, out=np.where(change, np.inf, 0), where=error > 0)

    permuted = _beyond_strength(outcome, pooled, kept, keys, shared)
    z = np.sign(change) * np.minimum(permuted, plain)
    p_values = np.maximum(outcome.ranking.adjusted(permuted), 2 * ndtr(-plain))
    return Edges.of_keys(pooled.n_nodes, keys, z), p_values, weights


def _beyond_strength(
    outcome: Tested, pooled: Edges, kept: Indices, keys: Indices, shared: NDArray[np.bool_]
) -> Array:
    """Return each pair's |z|, less any part that a change of the overall strength explains.

    That change is the weighted median of the shared edges' relative changes.
    """
    every = (kept[:, None] * pooled.n_nodes + kept)[~np.tri(len(kept), dtype=bool)]
    listed = every.searchsorted(keys)
    z, slopes = outcome.z[listed], pooled.weights_at(keys) / outcome.spread[listed]
    usable = shared & (slopes != 0)
    if usable.sum() < _FEWEST_SHARED:
        return np.asarray(np.abs(z))
    changes = z[usable] / slopes[usable]
    order = np.argsort(changes)
    mass = np.abs(slopes[usable][order])
    common = np.interp(mass.sum() / 2, mass.cumsum() - mass / 2, changes[order])
    return np.asarray(np.minimum(np.abs(z), np.abs(z - common * slopes)))
