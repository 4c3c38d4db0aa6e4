from .._common.arrays import Array, EdgeArrays
from . import Monitor

class Precision:
    def times(self, rows: Array, monitor: Monitor, /) -> Array: ...
    def log_det(self, monitor: Monitor, /) -> float: ...
    def matrix(self, monitor: Monitor, /) -> Array: ...
    def inverse(self, monitor: Monitor, /) -> Array: ...

def precision_of(
    edges: EdgeArrays,
    laplacian: bool,
    coefficients: Array,
    low: float,
    high: float,
    scales: Array,
    loadings: Array,
    monitor: Monitor,
    /,
) -> Precision: ...
