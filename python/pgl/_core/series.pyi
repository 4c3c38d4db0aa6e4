from typing import Any

from . import Monitor

def solve(
    rows: Any, given: Any, depths: Any, ticks: Any, lags: Any, rate: Any, monitor: Monitor, /
) -> tuple[dict[str, Any], float, Any]: ...
