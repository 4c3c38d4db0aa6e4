"""k-means for the rows of a spectral embedding, which have unit length."""

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from .._common.arrays import Array

_MOST_STEPS = 100
# Lloyd's steps end when they gain less than this share of the sum of squares.
_LEAST_GAIN = 1e-3


def k_means(points: Array, n_starts: int, seed: int) -> NDArray[np.intp]:
    """Make as many groups as the points have coordinates: the best of so many starts.

    Clusters lie along nearly orthogonal directions there, so QR with pivoting picks a point of each
    (Damle, Minden and Ying). Later starts differ by random weights on the points.
    """
    rng, count = np.random.default_rng(seed), points.shape[1]
    outcomes = []
    for _ in range(n_starts):
        weighted = points.T * rng.uniform(0.5, 1, len(points))
        pivots = linalg.qr(weighted, mode="r", pivoting=True, check_finite=False)[1]
        outcomes.append(_lloyd(points, points[pivots[:count]]))
    return min(outcomes, key=lambda outcome: outcome[0])[1]


def _lloyd(points: Array, centres: Array) -> tuple[float, NDArray[np.intp]]:
    """Return the sum of squares within the groups, and the groups."""
    count, squares = len(centres), np.inf
    for _ in range(_MOST_STEPS):
        labels = (points @ centres.T - (centres**2).sum(axis=1) / 2).argmax(axis=1)
        sizes = np.bincount(labels, minlength=count)
        sums = (labels == np.arange(count)[:, None]) @ points
        centres = np.where(sizes[:, None] > 0, sums / np.maximum(sizes, 1)[:, None], centres)
        squares, before = len(points) - float((sums * centres).sum()), squares
        if before - squares <= _LEAST_GAIN * abs(squares):
            break
    return squares, labels
