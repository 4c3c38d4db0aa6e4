"""What a result holds, and a saved one stores: its parts, and then its fields."""

import math
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from .. import __version__, _core
from .._common.arrays import Array, Nodes, ReadOnlyArrays
from .._common.edges import Edges
from .._common.options import Shift, Side
from .._common.records import Finding, Step, Transforms

# Up to this many times the misfit of a true model, the graph explains most of what there is.
_APPROXIMATE_RATIO = 2.0
Status: TypeAlias = Literal["converged", "stalled", "iteration_limit", "time_limit"]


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


@dataclass(frozen=True, kw_only=True)
class Goodness:
    """The test of fit, which compares the model's misfit with what sampling noise would leave.

    ``str(goodness)`` explains the verdict. The test assumes independent Gaussian rows, so heavy
    tails and serial correlation count as misfit.

    Attributes
    ----------
    test : {"deviance", "pearson"}
        The statistic that was used. It is the deviance against an unrestricted covariance, or
        Pearson's statistic if the sample covariance is singular or there are fewer than two samples
        for each node.
    statistic : float
        The misfit. A value that is negative or not finite fails the test.
    expected : float
        The mean of the statistic if the model is true.
    spread : float
        The standard deviation of the statistic if the model is true.
    """

    test: Literal["deviance", "pearson"]
    statistic: float
    expected: float
    spread: float
    # Other graphs may fit as well, which no test of the covariance can tell.
    _square: bool = field(default=False, repr=False)

    @property
    def _failed(self) -> bool:
        return not 0 <= self.statistic < math.inf

    @property
    def z_score(self) -> float:
        """By how many standard deviations the misfit exceeds its expected value."""
        return math.inf if self._failed else (self.statistic - self.expected) / self.spread

    @property
    def p_value(self) -> float:
        """The chance of so large a misfit if the model is true.

        It comes from a scaled chi-square distribution with the statistic's mean and variance.
        """
        if self._failed:
            return 0.0
        if self.expected < 1:
            return 1.0
        scale = self.spread**2 / (2 * self.expected)
        return float(chdtrc(self.expected / scale, self.statistic / scale))

    @property
    def verdict(self) -> Literal["good", "approximate", "poor", "untestable"]:
        """The outcome of the test, in one word.

        - "good": the model describes the data to within sampling noise.
        - "approximate": the model is rejected, but its misfit is under twice the expected value.
        - "poor": the misfit is larger than that, as is usual for real data.
        - "untestable": any data would fit the model, or another graph would fit equally well.
        """
        if self._failed:
            return "poor"
        if self.z_score < _core.ACCEPTABLE_Z:
            return "good" if self.expected >= 1 and not self._square else "untestable"
        return "approximate" if self.statistic < _APPROXIMATE_RATIO * self.expected else "poor"

    def __str__(self) -> str:
        if self._failed:
            return "poor. The test statistic could not be computed, so the model is unconfirmed."
        meaning = {
            "good": "The model describes the data to within sampling noise.",
            "approximate": "The model is an approximation: the data has more structure, or heavier "
            "tails, than the model explains. The standard errors are therefore too small.",
            "poor": "The model does not describe the data exactly. Either it is misspecified, as "
            "is usual for real data, or the search missed the graph. Read the edges as a sparse "
            "summary of the dependence. Their standard errors are too small.",
            "untestable": "The model fits, but so may other graphs, such as a sparser one of "
            "which this is the square."
            if self._square
            else "The model has as many parameters as the covariance, so any data fits.",
        }[self.verdict]
        return (
            f"{self.verdict} ({self.test} {self.statistic:,.0f}, expected {self.expected:,.0f} "
            f"+/- {self.spread:,.0f}). {meaning}"
        )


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


@dataclass(frozen=True, kw_only=True, eq=False)
class Selection(ReadOnlyArrays):
    """The models that pgl 0.3.0 or earlier compared on held-out rows, with an entry for each.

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


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fields(ReadOnlyArrays):
    """The stored fields of a result. `Result` describes those that are public.

    The N x N members are not fields, so that ``dataclasses.replace`` does not make them.
    """

    location: Array
    nodes: Nodes
    n_samples: int
    solver: str
    status: Status
    effective_samples: float | None = None
    tail_dof: float | None = None
    filter: Filter | None = None
    node_scales: Array | None = None
    loadings: Array | None = None
    goodness: Goodness | None = None
    edge_price: float | None = None
    # Only results that pgl 0.3.0 or earlier saved have one.
    selection: Selection | None = None
    admm: AdmmReport | None = None
    fdr: float | None = None
    slack: float = 0.0
    _graph: Edges
    # Where these two are None, they are computed from the filter, whose side is then not "log".
    _precision: Array | None = None
    _covariance: Array | None = None
    # The sparse fit's standard errors, in the order of the edges.
    _errors: Array | None = None
    # The factors by which the rows' fourth moments raise those of the dense methods.
    _error_factors: Array | None = None
    # Weaker evidence than the edges, for clustering.
    _affinities: Edges | None = None
    # The next most likely pairs after the edges, with scores under the weakest edge's.
    _runners_up: Edges | None = None
    # The shares of the dependence that the graph and the factors explain, where they are known.
    _explained: tuple[float, ...] = ()
    # The loadings' first columns that are common factors; None for all of them.
    _n_factors: int | None = None
    _shrinkage: float = 0.0
    # From 0 to 1, the strength of the penalised fit.
    _misspecification: float = 0.0
    # The steps of the default solver that ran.
    _stages: tuple[str, ...] = ()
    # With their columns by position, so that they follow a change of names.
    _findings: tuple[Finding, ...] = ()
    _steps: tuple[Step, ...] = ()
    # None where they are not known, as in the first two versions of the saved format.
    _transforms: Transforms | None = None
    # Whether the rows had weights; None before the fourth version of the format.
    _weighted: bool | None = None
    _n_required: int = 0
    _n_forbidden: int = 0
    # The release of pgl that made the fit.
    _release: str = __version__


def count_factors(result: Fields) -> int:
    """Count the loadings' columns that are common factors, and not part of the blend."""
    if result.loadings is None:
        return 0
    return result.loadings.shape[1] if result._n_factors is None else result._n_factors


def holds(result: Fields) -> bool:
    """Tell whether the model has passed its test."""
    return result.goodness is not None and result.goodness.verdict == "good"
