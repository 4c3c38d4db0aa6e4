"""What the paper's solver adds to a result."""

from dataclasses import dataclass

from .._common.arrays import Array
from .._common.frozen import ReadOnlyArrays


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class AdmmReport(ReadOnlyArrays):
    """The settings and the course of a run of the paper's solver, in the data's units.

    After `gsr`, `delta` is the epsilon used and the objective is the l1 norm of the graph.

    Attributes
    ----------
    scale : float
        ``scale * result.adjacency`` is the paper's S, in which every degree is at least 1.
    rho, eta, delta, ridge : float
        The settings used, whether given or chosen from the data.
    reweight : bool
        Whether the l1 norm was reweighted.
    objective : ndarray of shape (n_rounds,)
        The objective after each round. It can rise while the constraint is not yet met.
    primal_residual, dual_residual : ndarray of shape (n_rounds,)
        The two relative residuals that the stopping test compares with `tol`.
    """

    scale: float
    rho: float
    eta: float
    delta: float
    ridge: float
    objective: Array
    primal_residual: Array
    dual_residual: Array
    reweight: bool = False

    def __repr__(self) -> str:
        return (
            f"AdmmReport(rounds={len(self.objective)}, scale={self.scale:.3g}, rho={self.rho:.3g}, "
            f"eta={self.eta:.3g}, delta={self.delta:.3g}, ridge={self.ridge:.3g})"
        )
