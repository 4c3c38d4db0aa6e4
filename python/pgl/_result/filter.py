"""The fitted graph filter."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from .._common.arrays import Array, ReadOnlyArrays
from .._common.options import Shift, Side


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Filter(ReadOnlyArrays):
    """The fitted graph filter, which gives the variance along each eigenvector of the graph.

    Call it with eigenvalues of the graph to get the model's variances. It is fitted over the range
    of `eigenvalues`, and means nothing outside that range.

    Attributes
    ----------
    side : {"covariance", "precision", "log"}
        Whether the polynomial is the variance, its inverse or its logarithm.
    shift : {"adjacency", "laplacian"}
        The matrix that the filter acts on, made from the result's `adjacency`.
    coefficients : ndarray of shape (degree + 1,)
        The polynomial's Chebyshev coefficients, over the range of `eigenvalues`.
    eigenvalues : ndarray of shape (n_nodes,)
        The eigenvalues of the shift matrix, in ascending order. The sparse fit computes the
        smallest and the largest, and estimates the rest.
    observed : ndarray of shape (n_nodes,)
        The data's variance along each eigenvector, to which the filter was fitted. The sparse fit
        gives the mean variance over nearby eigenvalues.
    """

    side: Side
    shift: Shift
    coefficients: Array
    eigenvalues: Array
    observed: Array

    @property
    def degree(self) -> int:
        """The degree of the polynomial, which is 0 for a graph without edges."""
        return len(self.coefficients) - 1

    def __call__(self, eigenvalues: ArrayLike) -> Array:
        """Evaluate the filter.

        Parameters
        ----------
        eigenvalues : array-like
            Eigenvalues of the shift matrix.

        Returns
        -------
        ndarray
            The model's variance at each eigenvalue, in the same shape.
        """
        low, high = self.eigenvalues[[0, -1]]
        x = (2 * np.asarray(eigenvalues, dtype=np.float64) - low - high) / (high - low or 1)
        values: Array = chebyshev.chebval(x, self.coefficients)
        if self.side == "covariance":
            return values
        return 1 / values if self.side == "precision" else np.exp(values)

    def __repr__(self) -> str:
        return f"Filter(side={self.side!r}, degree={self.degree}, shift={self.shift!r})"
