"""Finds the functions through which the core shares the threads of SciPy's BLAS."""

import ctypes
import os
from pathlib import Path

import scipy
from scipy.linalg import cython_blas

_COUNTS = (
    "scipy_openblas_get_num_threads",
    "scipy_openblas_get_num_threads64_",
    "openblas_get_num_threads",
    "openblas_get_num_threads64_",
    "MKL_Get_Max_Threads",
    "flexiblas_get_num_threads",
)
_OPENMP = 2  # What openblas_get_parallel returns for such a build.


def thread_functions() -> tuple[int, int]:
    """Return the addresses of the BLAS's thread count and thread pool; 0 for one it lacks.

    Apple's Accelerate has neither.
    """
    # A POSIX look-up covers a library's dependencies; Windows needs the bundled DLL itself.
    bundled = (Path(scipy.__file__).parent.parent / "scipy.libs").glob("*openblas*.dll")
    for path in (cython_blas.__file__, *bundled):
        try:
            library = ctypes.CDLL(str(path))
        except OSError:  # As in a frozen program. Our own passes then run on one thread.
            continue
        for symbol in _COUNTS:
            if count := _address(library, symbol):
                if _uses_openmp(library):  # Its own count lags behind OpenMP's, which limits set.
                    _leave_openmp_after_fork(library)
                    return _address(library, "omp_get_max_threads"), 0
                return count, _address(library, "gotoblas_pthread")
    return 0, 0


def _uses_openmp(library: ctypes.CDLL) -> bool:
    names = ("openblas_get_parallel", "scipy_openblas_get_parallel")
    layers = [getattr(library, name)() for name in names if hasattr(library, name)]
    return _OPENMP in layers and hasattr(library, "omp_get_max_threads")


def _leave_openmp_after_fork(library: ctypes.CDLL) -> None:
    """In a forked child, threaded products hang with GNU's OpenMP, and crash with LLVM's."""
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=lambda: library.omp_set_num_threads(1))


def _address(library: ctypes.CDLL, symbol: str) -> int:
    if not hasattr(library, symbol):
        return 0
    return ctypes.cast(getattr(library, symbol), ctypes.c_void_p).value or 0
