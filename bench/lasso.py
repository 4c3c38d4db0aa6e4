"""Graphical lasso along a path of penalties, by ADMM (Boyd et al. 2011, section 6.5).

scikit-learn's solver raises FloatingPointError at small penalties on the paper's ill-conditioned
covariances, which would deny graphical lasso part of its range.
"""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.linalg import eigh, norm

from problems import Array

# The bound on both relative residuals. Less takes more steps.
TOLERANCE = 1e-4
MAX_STEPS = 5000
# The step doubles or halves when one residual is this many times the other.
IMBALANCE = 3
# Over-relaxation: 1 is plain ADMM, and 2 no longer converges.
RELAXATION = 1.6


def lasso_path(covariance: Array, shares: Iterable[float]) -> Iterator[Array]:
    """For each penalty, the Θ that minimises tr CΘ − log det Θ + penalty · Σ_{i≠j} |Θ_ij|.

    Penalties are given as shares of the least one that leaves no edge. Each fit starts from the
    one before, so falling shares are quickest.
    """
    off_diagonal = 1 - np.eye(len(covariance))
    sparse, dual = np.diag(1 / np.diag(covariance)), np.zeros_like(covariance)
    weight = np.diag(covariance).mean() ** 2
    emptying = np.abs(covariance * off_diagonal).max()
    for penalty in (share * emptying for share in shares):
        for _ in range(MAX_STEPS):
            values, vectors = eigh(weight * sparse - dual - covariance)
            dense = vectors * (values + np.sqrt(values**2 + 4 * weight)) / (2 * weight) @ vectors.T
            target = RELAXATION * dense + (1 - RELAXATION) * sparse + dual / weight
            bound = penalty / weight * off_diagonal
            shrunk = target.clip(-bound, bound)
            previous, sparse, dual = sparse, target - shrunk, weight * shrunk
            gap = norm(dense - sparse) / norm(sparse)
            movement = weight * norm(sparse - previous) / norm(dual)
            if max(gap, movement) <= TOLERANCE:
                break
            if max(gap, movement) > IMBALANCE * min(gap, movement):
                weight *= 2 if gap > movement else 0.5
        else:
            raise FloatingPointError(f"Graphical lasso did not converge at penalty {penalty:.2g}.")
        yield (sparse + sparse.T) / 2
