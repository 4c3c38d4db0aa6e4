"""The mean and covariance of rows that arrive in chunks."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._common.arrays import Array


def mirror_upper(upper: Array) -> Array:
    """Return the symmetric matrix with this upper triangle; the rest of `upper` must be zero."""
    full: Array = np.add(upper, upper.T, order="C")
    np.fill_diagonal(full, upper.diagonal())
    return full


def add_gram(rows: Array, upper: Array, weight: float = 1.0) -> None:
    """Add ``weight * rows.T @ rows`` to the upper triangle of a C-ordered matrix."""
    _core.data.add_lower_gram(rows, upper.T, weight)


def outer_product(factor: Array, weight: float = 1.0) -> Array:
    """Return ``weight * factor @ factor.T``, exactly symmetric."""
    upper = np.zeros(2 * (len(factor),))
    add_gram(factor.T, upper, weight)
    return mirror_upper(upper)


class Moments:
    """A running mean and scatter matrix, in one pass and in float64.

    Each chunk is centred on its own mean and merged by the update of Chan, Golub and LeVeque, so
    no large sums cancel. All is relative to the first row, which keeps the digits of data with a
    large offset. The products use SciPy's BLAS, like the solvers: NumPy's has a thread pool of its
    own, which would go on spinning against theirs.

    Attributes
    ----------
    count : int
        Rows so far.
    has_nan, has_infinity : ndarray of bool, shape (n_columns,)
        What each column has shown so far. Bad values raise nothing here, so that one message can
        name every column that has them.
    """

    def __init__(self, n_columns: int) -> None:
        self.count = 0
        self.has_nan = np.zeros(n_columns, dtype=bool)
        self.has_infinity = np.zeros(n_columns, dtype=bool)
        self._origin = np.zeros(n_columns)
        self._mean = np.zeros(n_columns)  # Relative to the origin.
        self._scatter = np.zeros((n_columns, n_columns))  # Upper triangle.

    def add(self, rows: NDArray[Any]) -> None:
        """Take in a chunk of shape (n_rows, n_columns), of any real dtype. It is not changed."""
        if len(rows) == 0:
            return
        with np.errstate(all="ignore"):
            block = np.array(rows, dtype=np.float64, order="F")
            if self.count == 0:
                self._origin = block[0].copy()
            block -= self._origin
            mean = block.mean(axis=0)
            if not np.isfinite(mean).all():
                self.has_nan |= np.isnan(rows).any(axis=0)
                self.has_infinity |= np.isinf(rows).any(axis=0)
            block -= mean

            share = len(rows) / (self.count + len(rows))
            shift = mean - self._mean
            add_gram(block, self._scatter)
            if self.count:
                add_gram(shift[None], self._scatter, self.count * share)
            self._mean += share * shift
        self.count += len(rows)

    def merged(self, other: "Moments") -> "Moments":
        """Return the moments of both sets of rows, by the update that `add` uses."""
        if not (self.count and other.count):
            return self if self.count else other
        both = Moments(len(self._mean))
        both.count = self.count + other.count
        both.has_nan = self.has_nan | other.has_nan
        both.has_infinity = self.has_infinity | other.has_infinity
        share = other.count / both.count
        with np.errstate(all="ignore"):
            shift = (other._origin - self._origin) + (other._mean - self._mean)
            both._origin, both._mean = self._origin, self._mean + share * shift
            both._scatter = self._scatter + other._scatter
            add_gram(shift[None], both._scatter, self.count * share)
        return both

    def mean(self) -> Array:
        """Return the column means."""
        with np.errstate(all="ignore"):
            return self._origin + self._mean

    def scatter(self, *, about_zero: bool = False) -> Array:
        """Return the sum of the rows' outer products, about their mean or about zero."""
        upper = self._scatter
        if about_zero:
            upper = upper.copy()
            add_gram(self.mean()[None], upper, self.count)
        with np.errstate(all="ignore"):
            return mirror_upper(upper)
