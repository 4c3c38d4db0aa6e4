"""What a result holds, and a saved one stores."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from .. import __version__
from .._common.arrays import Array, Nodes, ReadOnlyArrays
from .._common.edges import Edges
from .._common.finding import Finding
from .._common.step import Step
from .._common.transforms import Transforms
from .admm_report import AdmmReport
from .filter import Filter
from .goodness import Goodness
from .selection import Selection

Status: TypeAlias = Literal["converged", "stalled", "iteration_limit", "time_limit"]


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
