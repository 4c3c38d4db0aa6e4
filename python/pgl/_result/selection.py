"""The table of held-out scores behind a choice of model."""

from dataclasses import dataclass

from .._common.arrays import Array
from .._common.frozen import ReadOnlyArrays


@dataclass(frozen=True, kw_only=True, eq=False)
class Selection(ReadOnlyArrays):
    """The models that were compared on held-out rows. Each array has one entry per model.

    Attributes
    ----------
    edge_price, shrinkage, degree, n_factors : ndarray
        The model's settings. `shrinkage` is the share taken off each correlation before the fit.
    n_edges : ndarray
        Its number of edges.
    slack : ndarray or None
        Its slack. None in a result that was saved before there was any.
    loss : ndarray
        Its held-out loss, log det(covariance) + x' precision x, per row. Less is better.
    chosen : int
        The index of the model that was refitted to all rows.
    """

    edge_price: Array
    shrinkage: Array
    degree: Array
    n_factors: Array
    n_edges: Array
    loss: Array
    chosen: int
    slack: Array | None = None
