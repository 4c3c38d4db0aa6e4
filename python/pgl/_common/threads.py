"""How many threads the core may use: it follows SciPy's BLAS, and a container's quota."""

import ctypes
import math
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import scipy
import threadpoolctl
from scipy.linalg import cython_blas

from .memory import core_quota

# Each has "get" or "set" in place of the braces.
_FUNCTIONS = (
    "scipy_openblas_{}_num_threads",
    "scipy_openblas_{}_num_threads64_",
    "openblas_{}_num_threads",
    "openblas_{}_num_threads64_",
    "flexiblas_{}_num_threads",
)
_PAIRS = (
    *((name.format("get"), name.format("set")) for name in _FUNCTIONS),
    ("MKL_Get_Max_Threads", "MKL_Set_Num_Threads"),
)
_OPENMP = 2  # What openblas_get_parallel returns for such a build.
_NO_LIMIT = 2**31 - 1


class Limit(NamedTuple):
    """The functions that get and set a BLAS's limit, and whether each thread has its own."""

    get: Callable[[], int]
    set: Callable[[int], object]
    per_thread: bool


def limit_of(library: ctypes.CDLL) -> Limit | None:
    """Find the functions in a BLAS, or in a library that depends on one."""
    if _uses_openmp(library):  # Such a build's own count lags behind OpenMP's, which limits set.
        return Limit(library.omp_get_max_threads, library.omp_set_num_threads, per_thread=True)
    for get, set_ in _PAIRS:
        if hasattr(library, get) and hasattr(library, set_):
            return Limit(getattr(library, get), getattr(library, set_), per_thread=False)
    return None


@cache
def blas_thread_functions() -> tuple[int, int, bool]:
    """Return the addresses that get and set the BLAS's limit, and whether each thread has its own.

    Apple's Accelerate has no such functions, and the addresses are then 0.
    """
    # A POSIX look-up covers a library's dependencies; Windows needs the bundled DLL itself.
    bundled = (Path(scipy.__file__).parent.parent / "scipy.libs").glob("*openblas*.dll")
    for path in (cython_blas.__file__, *bundled):
        try:
            library = ctypes.CDLL(str(path))
        except OSError:  # As in a frozen program.
            continue
        if limit := limit_of(library):
            # MKL's threads are OpenMP's too.
            if limit.per_thread or hasattr(library, "MKL_Set_Num_Threads"):
                _take_one_thread_after_fork(limit.set)
            return _address(limit.get), _address(limit.set), limit.per_thread
    return 0, 0, False


def thread_quota(root: Path = Path("/")) -> int:
    """Return the threads that a container's quota can keep busy."""
    return max(1, math.floor(min(core_quota(root), _NO_LIMIT) + 0.5))


def limit_threads(set_limit: Callable[[int], None]) -> None:
    """Tell the core of the limits that it cannot read from the BLAS."""
    quota = thread_quota()
    set_limit(quota)
    if blas_thread_functions()[0]:
        return
    for variable in ("OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        if (text := os.environ.get(variable, "")).isdecimal() and int(text) > 0:
            set_limit(min(int(text), quota))

    class Controller(threadpoolctl.LibController):  # type: ignore[misc]
        user_api, internal_api = "blas", "pgl"
        filename_prefixes, check_symbols = ("_core",), ("pgl_thread_count",)

        def get_num_threads(self) -> int:
            return int(self.dynlib.pgl_thread_count())

        def set_num_threads(self, num_threads: int) -> None:
            set_limit(min(num_threads, quota))

        def get_version(self) -> None:
            return None

    threadpoolctl.register(Controller)


def _uses_openmp(library: ctypes.CDLL) -> bool:
    names = ("openblas_get_parallel", "scipy_openblas_get_parallel")
    layers = [getattr(library, name)() for name in names if hasattr(library, name)]
    return _OPENMP in layers and hasattr(library, "omp_get_max_threads")


def _take_one_thread_after_fork(set_limit: Callable[[int], object]) -> None:
    """In a forked child, threaded products hang with GNU's OpenMP, and crash with LLVM's."""
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=lambda: set_limit(1))


def _address(function: Any) -> int:
    return ctypes.cast(function, ctypes.c_void_p).value or 0
