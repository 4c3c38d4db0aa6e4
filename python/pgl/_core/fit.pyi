from enum import Enum

from .._common.arrays import Array, EdgeArrays
from . import Monitor
from .data import Source

FEW_NODES: int
MOST_DENSE_NODES: int

class Method(Enum):
    sparse = 0
    moments = 1
    dense = 2

class Side(Enum):
    covariance = 0
    precision = 1
    log = 2

class Settings:
    node_scales: bool | None
    n_factors: int | None
    has_factor: bool
    memory_error: str
    def set_sparsity(
        self, penalty: float | None, count: int | None, rate: float | None, /
    ) -> None: ...
    def set_family(self, side: Side | None, degree: int | None, /) -> None: ...
    def set_shift(self, signed: bool | None, laplacian: bool, /) -> None: ...
    def set_prior(self, n_nodes: int, forbidden: EdgeArrays, required: EdgeArrays, /) -> None: ...
    def set_start(self, n_nodes: int, edges: EdgeArrays, log_scales: Array, /) -> None: ...
    def set_precedent(self, method: Method, misspecification: float, /) -> None: ...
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

class Solution:
    eigenvalues: Array
    filter: Filter
    scales: Array
    scaled: bool
    is_ambiguous: bool
    variances: Array
    covariance: Array
    precision: Array
    goodness: Goodness | None
    edge_price: float
    n_factors: int
    rate: float | None
    shrinkage: float
    slack: float
    misspecification: float
    explained: tuple[float, float]
    status: str
    errors: Array
    error_factors: Array
    def affinities(self) -> EdgeArrays: ...
    def runners_up(self) -> EdgeArrays: ...
    def edges(self) -> EdgeArrays: ...
    def take_loadings(self) -> Array: ...

class Path:
    anchor: Solution
    counts: list[int]
    solutions: list[Solution]

def solve(source: Source, given: Source, settings: Settings, monitor: Monitor, /) -> Solution: ...
def solve_path(
    source: Source, given: Source, settings: Settings, counts: list[int], monitor: Monitor, /
) -> Path: ...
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
