"""Holding the BLAS to one thread, for callers that overlap in any order."""

import ctypes
import functools
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from .._common.extras import require


class _Pool(NamedTuple):
    """`swap` sets the limit and returns the old one."""

    swap: Callable[[int], int]
    per_thread: bool


def _pool_of(library: Any) -> _Pool:
    """Go to the library itself: threadpoolctl lets only one thread change OpenBLAS's limit."""
    handle = ctypes.CDLL(library.filepath)
    if library.internal_api == "mkl":
        return _Pool(handle.MKL_Set_Num_Threads_Local, per_thread=True)
    read, write = library.get_num_threads, library.set_num_threads
    is_openmp = library.internal_api == "openblas" and library.threading_layer == "openmp"
    if is_openmp and hasattr(handle, "omp_set_num_threads"):
        read, write = handle.omp_get_max_threads, handle.omp_set_num_threads
    elif library.internal_api == "openblas":
        names = [f"{a}openblas_set_num_threads{b}" for a in ("", "scipy_") for b in ("", "64_")]
        write = next((getattr(handle, name) for name in names if hasattr(handle, name)), write)

    def swap(count: int) -> int:
        before = int(read())
        write(count)
        return before

    return _Pool(swap, per_thread=is_openmp)


@functools.cache
def _pools() -> list[_Pool]:
    controller = require("threadpoolctl", "Running many fits").ThreadpoolController()
    return [_pool_of(library) for library in controller.select(user_api="blas").lib_controllers]


def _limit(*, per_thread: bool) -> list[tuple[_Pool, int]]:
    return [(pool, pool.swap(1)) for pool in _pools() if pool.per_thread == per_thread]


def _restore(limits: list[tuple[_Pool, int]]) -> None:
    for pool, count in reversed(limits):
        pool.swap(count)


class _Shared:
    """The limits that are the whole process's. The last caller to leave lifts them."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.callers = 0
        self.limits: list[tuple[_Pool, int]] = []


_shared = _Shared()
if hasattr(os, "register_at_fork"):  # Another thread of the parent may have held the lock.
    os.register_at_fork(after_in_child=lambda: setattr(_shared, "lock", threading.Lock()))


@contextmanager
def one_thread() -> Iterator[None]:
    """Run the block with one BLAS thread."""
    with _shared.lock:
        if not _shared.callers:
            _shared.limits = _limit(per_thread=False)
        _shared.callers += 1
    own = _limit(per_thread=True)
    try:
        yield
    finally:
        _restore(own)
        with _shared.lock:
            _shared.callers -= 1
            if not _shared.callers:
                _restore(_shared.limits)
