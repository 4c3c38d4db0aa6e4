"""Whether the tables' weights differ by more than the noise of their rows: Cochran's Q.

Three tests share the level by Bonferroni's rule: each edge's Q, each edge's most outlying table,
and the sum of Q over the shared edges.
"""

import numpy as np
from scipy.special import chdtrc

from .._common.arrays import Array
from .estimates import Estimates
from .filters import without_filters

_TESTS = 3
# The variances are right to about this share, which a sum over thousands of weights would detect.
_VARIANCE_ERROR = 0.1
# Edges that share a node have correlated errors, which raise the variance of that sum this much.
_OVERLAP = 1.5


def test_heterogeneity(estimates: Estimates, errors: Array) -> tuple[float, Array, Array]:
    """Return the overall p-value, and each pair's spread among the tables and adjusted p-value."""
    ignored = estimates.tolerance**2 + errors[:, None] ** 2
    precisions = estimates.precisions / (1 + estimates.precisions * ignored)
    is_shared, size = estimates.pairs.weights > 0, estimates.pairs.n_nodes
    freedom = np.maximum((precisions > 0).sum(axis=0) - 1, 0)
    # An own edge was picked from all pairs. Each kind gets half of the level.
    family = 2 * np.where(is_shared, is_shared.sum(), size * (size - 1) / 2)

    def examine(weights: Array) -> tuple[Array, Array, Array]:
        """Return each edge's Q, its adjusted p-value, and its standard deviation among tables."""
        totals = np.maximum(precisions.sum(axis=0), 1e-300)
        squares = precisions * (weights - (precisions * weights).sum(axis=0) / totals) ** 2
        sums = squares.sum(axis=0)
        largest = (squares / np.maximum(1 - precisions / totals, 1e-9)).max(axis=0)
        plain = np.minimum(chdtrc(np.maximum(freedom, 1), sums), (freedom + 1) * chdtrc(1, largest))
        sizes = np.maximum(totals - (precisions**2).sum(axis=0) / totals, 1e-300)
        spreads = np.sqrt(np.where(freedom > 0, np.maximum(sums - freedom, 0), 0) / sizes)
        return sums, np.where(freedom > 0, np.minimum(_TESTS * family * plain, 1), 1), spreads

    sums, p_values, _ = examine(without_filters(estimates, estimates.scored))
    _, confirmed, spreads = examine(estimates.refitted)
    total, expected = sums[is_shared].sum() / (1 + _VARIANCE_ERROR), freedom[is_shared].sum()
    diffuse = chdtrc(expected / _OVERLAP, total / _OVERLAP) if expected else 1.0
    overall = float(p_values.min(initial=min(_TESTS * diffuse, 1)))
    return overall, spreads, np.maximum(p_values, confirmed)
