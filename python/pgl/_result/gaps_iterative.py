"""Missing values in a table of any size, by products with the whole table's precision T ⊗ P.

T is the identity for independent rows. Means come from conjugate gradients, and variances from
simulated tables in which the same values are missing.
"""

from typing import Any

import numpy as np
from scipy import linalg

from .._common.arrays import Array
from .._common.messages import ConvergenceWarning, warn
from .gaps_by_row import Gaps
from .gaps_in_time import bands_of, between
from .matrices import Covariance, Precision

# The residual allowed at a missing value, in standard deviations: in the data, and in a simulation.
_TOLERANCE, _ROUGH_TOLERANCE = 1e-6, 1e-2
_MOST_STEPS = 5000
# With this many simulated tables a standard deviation has an error of 10%, times the share of its
# variance that is due to other missing values.
_DRAWS = 50


def _dot(one: Array, other: Array) -> float:
    """NumPy's BLAS would leave its threads spinning, and slow those of the core."""
    return float(np.einsum("i,i", one, other))


class GapSystem:
    """The precision among the missing values, which are listed column by column."""

    def __init__(self, precision: Precision, whiten: Any, gaps: Gaps) -> None:
        """`whiten` is the L of T = L' L, or None."""
        self._precision, self._whiten, self._gaps = precision, whiten, gaps
        self._places = np.flatnonzero(gaps.T)
        self._columns, rows = np.divmod(self._places, len(gaps))
        self._table = np.zeros(gaps.shape, order="F")
        self._scales = precision.rough_diagonal[self._columns]
        self._serial = None if whiten is None else (whiten.T @ whiten).tocsr()
        if self._serial is not None:  # The preconditioner treats each column on its own.
            bands = bands_of(self._serial)
            own = np.zeros((len(bands) - 1, len(rows)))
            for lag in range(min(len(own), len(rows))):
                last = len(rows) - lag
                is_same = self._columns[:last] == self._columns[lag:]
                own[lag, :last] = is_same * between(bands, rows[:last], rows[lag:])
            self._factor = linalg.cholesky_banded(own, lower=True)

    def _at_gaps(self, table: Array) -> Array:
        return np.asarray(table.ravel(order="F").take(self._places))

    def _spread(self, values: Array) -> Array:
        """Return a table that the next call overwrites."""
        self._table.ravel(order="F")[self._places] = values
        return self._table

    def _times(self, values: Array) -> Array:
        pulled = self._precision.times(self._spread(values))
        return pulled if self._serial is None else self._serial @ pulled

    def _precondition(self, residual: Array) -> Array:
        if self._serial is not None:
            residual = linalg.cho_solve_banded((self._factor, True), residual, check_finite=False)
        return residual / self._scales

    def _solve(self, side: Array, tolerance: float) -> Array:
        roots = np.sqrt(self._scales)
        unit = max(np.abs(side / roots).max(initial=0), 1e-300)  # Squares must not overflow.
        residual, found = side / unit, np.zeros(len(side))
        bounds = max(tolerance / unit, 1e-13) * roots
        direction, product = np.zeros(len(side)), 1.0
        for _ in range(_MOST_STEPS):
            self._precision.monitor.poll()
            if (np.abs(residual) <= bounds).all():
                break
            scaled = self._precondition(residual)
            product, before = _dot(scaled, residual), product
            direction = scaled + product / before * direction
            pulled = self._at_gaps(self._times(direction))
            step = product / _dot(direction, pulled)
            found += step * direction
            residual -= step * pulled
        else:
            warn(
                "The model's covariance is nearly singular, so the estimates of the missing values "
                "did not converge. Drop columns that can be computed from others, and fit again.",
                ConvergenceWarning,
            )
        return np.asarray(found * unit)

    def means(self, pulls: Array) -> Array:
        """`pulls` is the precision times the table with zeros for its missing values."""
        return self._spread(-self._solve(self._at_gaps(pulls), _TOLERANCE)).copy(order="F")

    def variances(self, diagonal: Array, *, losses: bool) -> Array:
        """Return the missing values' variances, or with `losses` the precision that others lose.

        `diagonal` is the whole table's. The part of a variance that it gives needs no simulation.
        """
        rng, own = np.random.default_rng(0), self._at_gaps(diagonal)
        squares, lost, kept = np.zeros(len(own)), np.zeros(diagonal.shape), np.zeros(diagonal.shape)
        for _ in range(_DRAWS):
            pulls = self._precision.draw(rng, len(self._gaps))
            pulls = pulls if self._whiten is None else self._whiten.T @ pulls
            side = self._at_gaps(pulls)
            errors = self._solve(side, _ROUGH_TOLERANCE)
            squares += (errors - side / own) ** 2
            if losses:
                moved = self._times(errors)
                lost += moved**2
                kept += (pulls - moved) ** 2
        if losses:
            return np.asarray(diagonal * lost / (lost + kept))
        return self._spread(1 / own + squares / _DRAWS).copy(order="F")


def has_polynomial_covariance(precision: Precision) -> bool:
    """Tell whether a product with the covariance is much quicker than one with the precision."""
    fitted = precision.result.filter
    is_sparse = precision.dense is None and not precision.result.slack
    is_sparse &= precision.size == len(precision.result.nodes)  # No confounds are joined.
    return is_sparse and fitted is not None and fitted.side == "covariance"


def means_by_covariance(precision: Precision, rows: Array, gaps: Gaps) -> Array:
    """Compute C_mo inv(C_oo) x_o for independent rows: a system in the values that are there."""
    covariance = Covariance(precision.result, precision.monitor)
    weights = GapSystem(covariance, None, ~gaps).means(-rows)
    return np.where(gaps, covariance.times(weights), 0)
