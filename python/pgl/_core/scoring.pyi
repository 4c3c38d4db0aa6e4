from collections.abc import Callable
from enum import Enum

from .._common.arrays import Array, EdgeArrays
from . import Monitor
from .moments import Root

FEW_NODES: int

class Side(Enum):
    covariance = 0
    precision = 1
    log = 2

class Settings:
    edge_price: float | None
    n_edges: int | None
    node_scales: bool | None
    n_factors: int | None
    trust_start: bool
    fdr: float | None
    strict: bool
    shrinkage: float | None
    def set_family(self, side: Side | None, degree: int | None, /) -> None: ...
    def set_shift(self, signed: bool, laplacian: bool, /) -> None: ...
    def set_prior(self, n_nodes: int, forbidden: EdgeArrays, required: EdgeArrays, /) -> None: ...
    def set_start(self, n_nodes: int, edges: EdgeArrays, log_scales: Array, /) -> None: ...
    def needs_dense(self) -> bool: ...

class Filter:
    side: Side
    coefficients: Array
    def __init__(self, side: Side, coefficients: Array, /) -> None: ...

class Goodness:
    statistic: float
    expected: float
    spread: float
    by_deviance: bool

class Slack:
    share: float
    loss: float

class Solution:
    eigenvalues: Array
    filter: Filter
    scales: Array
    scaled: bool
    variances: Array
    covariance: Array
    precision: Array
    goodness: Goodness
    edge_price: float
    loadings: Array
    n_factors: int
    rate: float | None
    shrinkage: float
    slack: float
    trials: list[Slack]
    status: str
    errors: Array
    def affinities(self) -> EdgeArrays: ...
    def edges(self) -> EdgeArrays: ...

def solve(
    n_nodes: int,
    n_samples: float,
    root: Callable[[], Root],
    covariance: Callable[[], Array],
    split: Callable[[], list[Root]] | None,
    dense_fits: bool,
    settings: Settings,
    monitor: Monitor,
    /,
) -> Solution: ...
def standard_errors(
    edges: EdgeArrays,
    n_nodes: int,
    laplacian: bool,
    scaled: bool,
    filter: Filter,
    n_samples: float,
    monitor: Monitor,
    /,
) -> Array: ...
