from collections.abc import Sequence

from .._common.arrays import Array
from .._result.fields import Status
from . import Monitor

class Settings:
    rho: float
    eta: float | None
    delta: float | None
    beta: float | None
    ridge: float | None
    reweight: bool
    tol: float
    max_iter: int
    max_inner_iter: int

class History:
    objective: list[float]
    primal_residual: list[float]
    dual_residual: list[float]

class Solution:
    graph: Array
    precision: Array
    covariance: Array
    status: Status
    rho: float
    eta: float
    delta: float
    ridge: float
    history: History

def solve(
    covariance: Array,
    n_samples: float,
    settings: Settings,
    graph: Array | None,
    precision: Array | None,
    monitor: Monitor,
) -> Solution: ...
def solve_gsr(
    covariance: Array, n_samples: float, epsilon: float | None, monitor: Monitor
) -> Solution: ...
def project_rows(point: Array, /) -> Array: ...
def project_by_dykstra(point: Array, *, tol: float, max_iter: int) -> Array: ...
def project_in_turn(points: Sequence[Array], /) -> list[Array]: ...
def ball_factor(norm: float, radius: float) -> float: ...
def solve_graph(
    precision: Array,
    start: Array,
    *,
    rho: float,
    eta: float,
    delta: float,
    beta: float,
    tol: float,
    max_iter: int,
) -> tuple[Array, float, int]: ...
def solve_precision(
    covariance: Array, graph: Array, *, delta: float, beta: float, tol: float, max_iter: int
) -> tuple[Array, float, int]: ...
