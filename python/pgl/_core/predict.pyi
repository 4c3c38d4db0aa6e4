from collections.abc import Sequence
from typing import Any

from .._common.arrays import Array, EdgeArrays
from . import Monitor
from .fit import Side

class Want:
    means: Want
    deviations: Want
    residuals: Want
    shocks: Want
    densities: Want

class RowModel:
    def __init__(self, precision: Array) -> None: ...
    def join(self, slopes: Array, moments: Array, /) -> None: ...
    def times(self, rows: Array, monitor: Monitor, /) -> Array: ...
    def condition(
        self,
        table: Array,
        want: Want,
        terms: Sequence[tuple[Any, Sequence[Any]]],
        drift: Array,
        held: int,
        steps: int,
        monitor: Monitor,
        /,
    ) -> tuple[Array, Array, bool]: ...

def polynomial_model(
    edges: EdgeArrays,
    laplacian: bool,
    side: Side,
    coefficients: Array,
    low: float,
    high: float,
    scales: Array,
    loadings: Array,
    response: Array,
    is_blended: bool,
    monitor: Monitor,
    /,
) -> RowModel: ...
