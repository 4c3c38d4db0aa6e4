from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .._common.arrays import Array
from .._result.fields import Status
from . import Monitor

class Rows:
    is_sparse: bool
    def __init__(
        self,
        count: int,
        n_nodes: int,
        read: Callable[[int, int], Array],
        read_sparse: Callable[[int, int], tuple[object, ...]] | None,
        n_stored: int,
        /,
    ) -> None: ...
    def read(self, first: int, last: int, /) -> Array: ...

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

class Root:
    values: NDArray[np.float32]
    deviations: Array
    n_samples: float
    places: list[int]
    least_pivot: float

class Source:
    root: Root
    is_plain: bool
    def __init__(self, covariance: Array, n_samples: float, monitor: Monitor, /) -> None: ...
    def covariance(self) -> Array: ...
    def halves(self) -> tuple[Source, Source] | None: ...

class Reduced(Source):
    collapsed: NDArray[np.bool_]
    location: Array
    effective_samples: float
    tail_dof: float
    status: Status

class Whitened:
    rows: Rows
    weights: Array
    taps: Array
    worth: float
    design: Array

class Residuals:
    rows: Rows
    worth: float
    origin: Array
    slopes: Array

def reduce_to_covariance(
    rows: Rows, survey: Survey, pairs: Array, settings: Settings, worth: float, monitor: Monitor, /
) -> Reduced: ...
def reduce_by_column(
    rows: Rows, survey: Survey, settings: Settings, worth: float, monitor: Monitor, /
) -> Reduced: ...
def add_lower_gram(rows: Array, out: Array, weight: float, /) -> None: ...
def symmetrise(covariance: Array, rounding: float, /) -> tuple[list[bool], list[bool]]: ...
def eigenvalues_exceed(covariance: Array, least: float, /) -> bool: ...
def survey(rows: Rows, weights: Array | None, monitor: Monitor, /) -> Survey: ...
def count_pairs(rows: Rows, weights: Array, monitor: Monitor, /) -> Array: ...
def normal_scores(rows: Rows, weights: Array, monitor: Monitor, /) -> Array: ...
def quantiles_of(
    rows: Rows, scores: Array, weights: Array, monitor: Monitor, /
) -> tuple[Array, Array, Array]: ...
def whiten(
    rows: Rows, survey: Survey, design: Array, centred: bool, monitor: Monitor, /
) -> Whitened: ...
def lone_rows(design: Array, weights: Array, centred: bool, /) -> NDArray[np.bool_]: ...
def regress_out(
    rows: Rows, survey: Survey, design: Array, centred: bool, monitor: Monitor, /
) -> Residuals: ...
