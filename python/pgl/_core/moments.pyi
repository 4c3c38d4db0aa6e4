from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .._common.problem import Array
from .._result.result import Status
from . import Monitor

class Rows:
    def __init__(self, count: int, n_nodes: int, read: Callable[[int, int], Array], /) -> None: ...

class Settings:
    def __init__(self, centred: bool, heavy_tails: bool, tail_dof: float | None, /) -> None: ...

class Survey:
    weights: Array
    has_nan: NDArray[np.bool_]
    has_infinity: NDArray[np.bool_]
    seen: NDArray[np.bool_]
    varies: NDArray[np.bool_]
    mean: Array
    variance: Array
    size: float

class Estimate:
    collapsed: NDArray[np.bool_]
    location: Array
    covariance: Array
    effective_samples: float
    node_samples: Array
    tail_dof: float
    status: Status
    def part(self, first: int, last: int, monitor: Monitor, /) -> Array: ...

def symmetrise(covariance: Array, rounding: float, /) -> tuple[list[bool], list[bool]]: ...
def eigenvalues_exceed(covariance: Array, least: float, /) -> bool: ...
def first_twins(covariance: Array, gap: float, /) -> list[int]: ...
def survey(rows: Rows, weights: Array, monitor: Monitor, /) -> Survey: ...
def count_pairs(rows: Rows, weights: Array, monitor: Monitor, /) -> Array: ...
def normal_scores(rows: Rows, weights: Array, monitor: Monitor, /) -> Array: ...
def estimate(
    rows: Rows, survey: Survey, pairs: Array, settings: Settings, monitor: Monitor, /
) -> Estimate: ...
