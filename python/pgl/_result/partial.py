"""The fitted model's partial correlations on its edges, without an N x N array."""

import numpy as np

from .._common.arrays import Array
from .fields import Fields

# Powers of the graph fill in, so they are made for a few rows at a time.
_ROWS_AT_ONCE = 512


def partial_correlations(result: Fields) -> Array:
    """Return that of each edge's two nodes, given all the others."""
    sources, targets, _ = result._graph.arrays
    if (precision := result._precision) is not None:
        diagonal, entries = precision.diagonal(), precision[sources, targets]
    else:
        diagonal, entries = _precision_on_edges(result)
    return np.asarray(-entries / np.sqrt(diagonal[sources] * diagonal[targets]))


def _precision_on_edges(result: Fields) -> tuple[Array, Array]:
    """The precision is P − U (I + F'U)⁻¹ U', with P the graph's part and U = P F."""
    from scipy import linalg, sparse

    fitted, size = result.filter, len(result.nodes)
    assert fitted is not None
    sources, targets, _ = result._graph.arrays
    shift, identity = result._graph.to_sparse(), sparse.eye_array(size, format="csr")
    if fitted.shift == "laplacian":
        shift = sparse.diags_array(shift.sum(axis=0)) - shift
    low, high = fitted.eigenvalues[[0, -1]]
    shift = sparse.csr_array((2 * shift - (low + high) * identity) / (high - low or 1))
    inverses = sparse.diags_array(
        1 / (np.ones(size) if result.node_scales is None else result.node_scales)
    )
    loadings = np.empty((size, 0)) if result.loadings is None else result.loadings

    diagonal, entries, images = np.empty(size), np.empty(len(sources)), np.empty(loadings.shape)
    for top in range(0, size, _ROWS_AT_ONCE):
        span = slice(top, top + _ROWS_AT_ONCE)
        earlier = term = sparse.csr_array(inverses)[span]
        rows = fitted.coefficients[0] * term
        for order, coefficient in enumerate(fitted.coefficients[1:]):
            earlier, term = term, 2 * (term @ shift) - earlier if order else term @ shift
            rows = rows + coefficient * term
        rows = sparse.csr_array(rows @ inverses)
        first, last = sources.searchsorted([top, span.stop])
        if last > first:
            entries[first:last] = rows[sources[first:last] - top, targets[first:last]]
        diagonal[span], images[span] = rows.diagonal(top), rows @ loadings
    if loadings.size:
        core = linalg.cholesky(np.eye(loadings.shape[1]) + loadings.T @ images, lower=True)
        images = linalg.solve_triangular(core, images.T, lower=True, overwrite_b=True).T
        diagonal -= np.einsum("nk,nk->n", images, images)
        for first in range(0, len(entries), _ROWS_AT_ONCE):
            span = slice(first, first + _ROWS_AT_ONCE)
            entries[span] -= np.einsum("ek,ek->e", images[sources[span]], images[targets[span]])
    return diagonal, entries
