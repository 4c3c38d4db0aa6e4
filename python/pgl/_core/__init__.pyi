from collections.abc import Callable

from . import admm as admm
from . import compare as compare
from . import data as data
from . import fit as fit
from . import groups as groups
from . import predict as predict
from . import prepare as prepare
from . import screen as screen
from . import series as series

ACCEPTABLE_Z: float

class Overdue(Exception): ...

class Monitor:
    def __init__(
        self,
        callback: Callable[[str, float, float], object] | None = None,
        time_limit: float | None = None,
        clock: Callable[[], float] | None = None,
    ) -> None: ...
    def set_firm(self, is_firm: bool, /) -> None: ...
    def poll(self) -> bool: ...
    def take_steps(self) -> list[str]: ...

def allow_blas_hold(is_allowed: bool, /) -> None: ...
def simd_level() -> int: ...
def thread_count() -> int: ...
