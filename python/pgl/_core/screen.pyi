from collections.abc import Callable, Iterator
from typing import Any

from .._common.arrays import Array, EdgeArrays
from . import Monitor
from .fit import Settings, Side

class Precision:
    def times(self, rows: Array, monitor: Monitor, /) -> Array: ...
    def log_det(self, monitor: Monitor, /) -> float: ...
    def diagonal(self, monitor: Monitor, /) -> Array: ...
    def partial_correlations(self, monitor: Monitor, /) -> Array: ...
    def matrix(self, monitor: Monitor, /) -> Array: ...
    def inverse(self, monitor: Monitor, /) -> Array: ...

def precision_of(
    edges: EdgeArrays,
    laplacian: bool,
    side: Side,
    coefficients: Array,
    low: float,
    high: float,
    scales: Array,
    loadings: Array,
    monitor: Monitor,
    /,
) -> Precision: ...
def closeness_and_betweenness(
    edges: EdgeArrays, n_nodes: int, monitor: Monitor, /
) -> tuple[Array, Array]: ...
def scan_share(
    columns: Any, split: int, recipe: Any, forbidden: EdgeArrays, /
) -> tuple[EdgeArrays, float, float]: ...
def share_tiles(settings: Settings, shares: Callable[..., Iterator[Any]], /) -> None: ...
