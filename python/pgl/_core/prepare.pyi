from .._common.arrays import Array, EdgeArrays
from . import Monitor
from .data import Rows

class StandardRows:
    def __init__(self, rows: Rows, origin: Array, scale: Array, weights: Array, /) -> None: ...

class Scan:
    count: int
    least: Array
    most: Array
    means: Array
    deviations: Array
    n_zeros: Array
    persistence: Array
    n_sampled: int
    skewness: Array
    longest_run: Array
    n_ties: Array
    sum_spread: float
    mean_sum: float
    zero_rows: list[int]
    n_zero_rows: int
    zero_share: float
    outlying_rows: list[int]
    def level_shifts(self) -> list[int]: ...
    def cluster_share(self, n_components: int, /) -> float: ...

class Dependence:
    inflation: float
    persistent: list[int]
    walks: list[int]

def scan(data: StandardRows, monitor: Monitor, /) -> Scan: ...
def dependence(
    data: StandardRows, scan: Scan, edges: EdgeArrays, loadings: Array, monitor: Monitor, /
) -> Dependence: ...
