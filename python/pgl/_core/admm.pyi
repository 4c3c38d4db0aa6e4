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
