"""The core's conditional distribution of a table's missing values, under a result's model."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import _core
from .._common.arrays import Array
from .._common.messages import ConvergenceWarning, warn
from .fields import Fields
from .matrices import row_model

# The exact method may hold this many entries of a precision that the result does not store.
EXACT_VALUES = 2**21
_MOST_STEPS = 5000
# A fitted filter may have a unit root, and then no stationary start. This bound gives it one.
_MOST_REFLECTION = 0.9999


class Gaussian:
    """The model of centred rows. With `joint`, the design of the confounds follows the nodes."""

    def __init__(self, result: Fields, monitor: _core.Monitor, *, joint: bool = False) -> None:
        self._row, self._monitor = row_model(result, monitor), monitor
        if joint and result._transforms and (linear := result._transforms.regression):
            moments = np.diag(linear.spreads**2) if linear.moments is None else linear.moments
            self._row.join(linear.slopes, moments)

    def condition(
        self, rows: Array, want: str, terms: Sequence[Any] = (), drift: Any = ()
    ) -> tuple[Array, Array]:
        """Return the filled rows, and what the core's `Want` of this name describes.

        In a time series, the sum of the terms turns the rows into shocks with the mean `drift`. A
        term is a sparse matrix that acts on the rows, and a list of those that act on the columns.
        """
        drift = np.broadcast_to(drift, rows.shape) if terms else np.empty((0, 0))
        wanted = getattr(_core.predict.Want, want)
        filled, found, converged = self._row.condition(
            rows, wanted, terms, drift, EXACT_VALUES, _MOST_STEPS, self._monitor
        )
        if not converged:
            warn(
                "The model's covariance is nearly singular, so the estimates of the missing values "
                "did not converge. Drop columns that can be computed from others, and fit again.",
                ConvergenceWarning,
            )
        return filled, found


def filter_matrix(taps: Array, n_rows: int) -> Any:
    """Make the filter a sparse lower triangle, which whitens the first rows too.

    A row that lacks some of its past gets the same process's best predictor from the past that it
    has, by Levinson's recursion run backwards, and is scaled to the variance of the later rows.
    """
    from scipy import sparse

    order = min(len(taps), n_rows) - 1
    bands = np.tile(taps[: order + 1, None], n_rows)  # Row t's tap at each lag is in column t.
    for row in reversed(range(len(taps) - 1)):
        reflection = np.clip(taps[-1] / taps[0], -_MOST_REFLECTION, _MOST_REFLECTION)
        scale = taps[0] * np.sqrt(1 - reflection**2)
        taps = (taps - reflection * taps[::-1])[:-1]
        taps = taps * (scale / taps[0]) if taps[0] > 0 else scale * np.eye(len(taps))[0]
        if row < n_rows:
            bands[: row + 1, row] = taps
    diagonals = [band[lag:] for lag, band in enumerate(bands)]
    return sparse.csr_array(sparse.diags(diagonals, -np.arange(order + 1), (n_rows, n_rows)))
