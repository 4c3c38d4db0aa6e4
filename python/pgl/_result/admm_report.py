"""What the paper's solver adds to a result."""

from dataclasses import dataclass

from .._common.arrays import Array, ReadOnlyArrays


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class AdmmReport(ReadOnlyArrays):
    """The settings and the history of a run of the paper's solver, in the data's units.

    After :func:`pgl.gsr`, `delta` is the epsilon that was used, and the objective is the l1 norm of
    the graph.

    Attributes
    ----------
    scale : float
        The largest weight of the paper's graph S, in which every node's weights sum to at least 1.
        S is ``scale * result.adjacency``.
    rho : float
        The weight of the l1 penalty.
    eta : float
        The weight of the squared Frobenius penalty, whether given or chosen by default.
    delta : float
        The bound on the commutator, whether given or chosen from the data.
    ridge : float
        The ridge, whether given or chosen from the data.
    reweight : bool
        Whether the l1 penalty was reweighted.
    objective : ndarray of shape (n_rounds,)
        The objective after each round. It can rise while the constraint is not yet met.
    primal_residual : ndarray of shape (n_rounds,)
        The relative primal residual after each round, which the stopping test compares with `tol`.
    dual_residual : ndarray of shape (n_rounds,)
        The relative dual residual after each round, which must fall under `tol` too.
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
