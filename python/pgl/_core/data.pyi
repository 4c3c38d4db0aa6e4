from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .._common.arrays import Array
from .._result.fields import Status
from . import Monitor

class Rows:
    def __init__(
        self,
        count: int,
        n_nodes: int,
        read: Callable[[int, int], Array],
        read_sparse: Callable[[int, int], tuple[object, ...]] | None,
        n_stored: int,
        /,
    ) -> None: ...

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
    presence: Array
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

class Standardisation:
    means: Array
    deviations: Array
    scales: Array
    weights: Array
    def __init__(
        self, means: Array, deviations: Array, scales: Array, weights: Array, /
    ) -> None: ...

class ColumnEstimate:
    collapsed: NDArray[np.bool_]
    standard: Standardisation
    effective_samples: float
    tail_dof: float

class Root:
    values: NDArray[np.float32]
    deviations: Array
    places: list[int]
    least_pivot: float

def root_of_rows(
    rows: Rows, standard: Standardisation, n_samples: float, monitor: Monitor, /
) -> Root: ...
def standardised_gram(rows: Rows, standard: Standardisation, monitor: Monitor, /) -> Array: ...
def root_of_covariance(covariance: Array, n_samples: float, monitor: Monitor, /) -> Root: ...
def estimate_by_column(
    rows: Rows, survey: Survey, settings: Settings, monitor: Monitor, /
) -> ColumnEstimate: ...
def add_lower_gram(rows: Array, out: Array, weight: float, /) -> None: ...
def symmetrise(covariance: Array, rounding: float, /) -> tuple[list[bool], list[bool]]: ...
def eigenvalues_exceed(covariance: Array, least: float, /) -> bool: ...
def first_twins(covariance: Array, gap: float, /) -> list[int]: ...
def survey(rows: Rows, weights: Array, monitor: Monitor, /) -> Survey: ...
def count_pairs(rows: Rows, weights: Array, monitor: Monitor, /) -> Array: ...
def normal_scores(rows: Rows, weights: Array, monitor: Monitor, /) -> Array: ...
def estimate(
    rows: Rows, survey: Survey, pairs: Array, settings: Settings, monitor: Monitor, /
) -> Estimate: ...
def fit_autoregression(series: Array, highest_order: int, /) -> tuple[Array, float]: ...
