"""The difference between two groups' edge weights, to first order about a model of both.

With Σ = D f(S) D + F F' and S = V Λ V', a change ΔS changes the whitened covariance, in the basis
V, by G ∘ (V' ΔS V). G holds the divided differences of f, over √(f f'). Inverting that turns a
difference of covariances into one of direct links, where partial correlations would differ over
whole neighbourhoods.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._common.arrays import Array
from .._result.result import Result

Floats: TypeAlias = NDArray[np.float32]

# Where the filter is flat the data says nothing, so 1 / G is damped at this share of G's median.
_DAMPING = 0.3
_CLOSE = 1e-4
# Under a monotone filter 1 / G is smooth, and so many terms hold it.
_TERMS = 8
_RIDGE = 1e-6
_MOST_STEPS, _SETTLED = 100, 1e-6


@dataclass(frozen=True)
class Difference:
    """Whatever does not depend on which row is in which group."""

    rows: Floats  # Whitened, in the basis V.
    total: Floats  # Their sum of squares and products.
    vectors: Floats
    gains: Floats  # 1 / G
    # A change δ of the nodes' scales changes the whitened covariance by P' δ Q and its transpose.
    whitener: Floats
    response: Floats
    # That δ is `unscale` times the diagonal of V (probe ∘ change) V'.
    probe: Floats
    unscale: Floats
    graph: Floats

    @classmethod
    def about(cls, model: Result, rows: Array) -> "Difference":
        """Prepare from a fit to all rows, which are centred."""
        assert model.filter is not None
        size, graph = rows.shape[1], np.array(model.adjacency)
        values, vectors = np.linalg.eigh(graph)
        variances, gains = _gains(model, values)
        scales = np.ones(size) if model.node_scales is None else model.node_scales
        whitener = vectors / scales[:, None] / np.sqrt(variances)
        if model.loadings is not None and model.n_factors:
            common = np.linalg.qr(whitener.T @ model.loadings[:, : model.n_factors])[0]
            whitener -= whitener @ common @ common.T
        whitened = rows @ whitener
        response = rows.T @ whitened / len(rows)

        # A true change of the graph has a zero diagonal, which tells it from one of the scales.
        weights, terms = np.linalg.eigh(
            gains if gains.min() * gains.max() > 0 else np.ones_like(gains)
        )
        leading = np.argsort(-np.abs(weights))[:_TERMS]
        weights, terms = weights[leading], terms[:, leading]
        effect = np.zeros((size, size))
        for weight, term in zip(weights, terms.T, strict=True):
            effect += 2 * weight * ((vectors * term) @ whitener.T) * ((vectors * term) @ response.T)
        parts = (
            whitened,
            whitened.T @ whitened,
            vectors,
            gains,
            whitener,
            response,
            (terms * weights) @ terms.T,
            np.linalg.pinv(effect, _RIDGE),
            graph,
        )
        return cls(*(part.astype(np.float32) for part in parts))

    def estimate(self, in_second: NDArray[np.bool_]) -> Floats:
        """Return the second group's weights less the first's, times the root of their rows' worth.

        The pairs come in the order of `numpy.triu_indices`. Last is that of all edges at once.
        """
        second_is_smaller = 2 * in_second.sum() < len(in_second)
        part = self.rows[in_second == second_is_smaller]
        n_part, n_rest = len(part), len(self.rows) - len(part)
        squares, sums = part.T @ part, part.sum(axis=0)
        means = np.outer(sums, sums)  # The rest has the opposite sum.
        change = (squares - means / n_part) / (n_part - 1)
        change -= (self.total - squares - means / n_rest) / (n_rest - 1)

        diagonal = np.einsum("nk,nk->n", self.vectors @ (self.probe * change), self.vectors)
        rescaling = (self.whitener.T * (self.unscale @ diagonal)) @ self.response
        change -= rescaling + rescaling.T
        weights = self.vectors @ (self.gains * change) @ self.vectors.T
        weights *= np.sqrt(n_part * n_rest / len(self.rows)) * (1 if second_is_smaller else -1)
        return np.append(weights[~np.tri(len(weights), dtype=bool)], np.vdot(weights, self.graph))


def matching_scales(rows: Array, precision: Array) -> Array:
    """Find the factors for the columns that make centred rows likeliest, by Newton's method.

    Equal variances would not do: their noise breaks the near-equalities between close columns.
    """
    weights = precision * (rows.T @ rows) / (len(rows) - 1)
    scales = 1 / np.sqrt(weights.diagonal())
    for _ in range(_MOST_STEPS):
        gradient = weights @ scales - 1 / scales
        step = np.linalg.solve(weights + np.diag(scales**-2), gradient)
        size = abs(float(gradient @ step)) ** 0.5
        scales -= step / (1 + size)  # The loss is self-concordant, so they stay positive.
        if size < _SETTLED:
            break
    return np.asarray(scales)


def _gains(model: Result, values: Array) -> tuple[Array, Array]:
    """Return f at each eigenvalue, and the damped 1 / G."""
    fitted = model.filter
    assert fitted is not None
    low, high = fitted.eigenvalues[[0, -1]]
    if fitted.degree == 0 or low == high:
        return fitted(values), np.ones((len(values), len(values)))
    values, step = np.clip(values, low, high), _CLOSE * (high - low)
    # Between the eigenvalues that it was fitted at, a filter is free to take any value.
    known = fitted(fitted.eigenvalues)
    known = known[known > 0]
    with np.errstate(all="ignore"):
        below, variances, above = np.clip(
            fitted(values + np.array([[-step], [0], [step]])), known.min() / 2, 2 * known.max()
        )
    gaps, tangents = values[:, None] - values, (above - below) / (2 * step)
    slopes = (tangents[:, None] + tangents) / 2
    np.divide(variances[:, None] - variances, gaps, out=slopes, where=np.abs(gaps) > step)
    slopes /= np.sqrt(np.outer(variances, variances))
    damping = _DAMPING * (np.median(np.abs(slopes)) or np.abs(slopes).max() or 1)
    return variances, slopes / (slopes**2 + damping**2)
