"""The table of held-out scores in a result that pgl 0.3.0 or earlier saved."""

from dataclasses import dataclass

from .._common.arrays import Array, ReadOnlyArrays


@dataclass(frozen=True, kw_only=True, eq=False)
class Selection(ReadOnlyArrays):
    """The models that were compared on held-out rows. Each array has one entry per model.

    Attributes
    ----------
    edge_price : ndarray of shape (n_models,)
        The penalty for each edge.
    shrinkage : ndarray of shape (n_models,)
        The share that was taken off each correlation before the fit.
    degree : ndarray of shape (n_models,)
        The degree of the polynomial.
    n_factors : ndarray of shape (n_models,)
        The number of common factors.
    n_edges : ndarray of shape (n_models,)
        The number of edges.
    slack : ndarray of shape (n_models,) or None
        The weight of the sample covariance in its blend with the model. It is None in a result
        saved by a release that had no such blend.
    loss : ndarray of shape (n_models,)
        The mean of ``log det(covariance) + x' precision x`` over the held-out rows x. Lower is
        better.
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
