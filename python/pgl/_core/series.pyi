from typing import Any

from .._common.arrays import Array
from . import Monitor

class Settings:
    def __init__(self, lags: int | None, rate: float | None, /) -> None: ...

class Solution:
    terms: list[float]
    variances: list[float]
    curve: float
    factors: Array
    means: Array
    scales: Array
    shocks: Array

def solve(
    prepared: Array, given: Array, depths: Any, settings: Settings, monitor: Monitor, /
) -> Solution: ...
