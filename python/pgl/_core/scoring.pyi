from collections.abc import Callable, Iterator
from enum import Enum

import numpy as np
from numpy.typing import NDArray

from .._common.problem import Array, Fold
from . import Monitor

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
    held_out: bool | None
    shrinkage: float | None
    def set_folds(self, source: Callable[[int], Iterator[Fold]], /) -> None: ...
    def set_family(self, side: Side | None, degree: int | None, /) -> None: ...
    def set_rules(self, signed: bool, laplacian: bool, prior: NDArray[np.int8], /) -> None: ...
    def set_start(self, adjacency: Array, log_scales: Array, /) -> None: ...

class Filter:
    side: Side
    coefficients: Array
    def __init__(self, side: Side, coefficients: Array, /) -> None: ...

class Goodness:
    statistic: float
    expected: float
    spread: float
    by_deviance: bool

class Trial:
    edge_price: float
    shrinkage: float
    degree: int
    n_factors: int
    n_edges: float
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
    trials: list[Trial]
    chosen: int
    status: str
    def adjacency(self) -> Array: ...

def solve(
    covariance: Array, n_samples: float, settings: Settings, monitor: Monitor, /
) -> Solution: ...
def standard_errors(
    adjacency: Array,
    laplacian: bool,
    scaled: bool,
    filter: Filter,
    n_samples: float,
    monitor: Monitor,
    /,
) -> Array: ...
