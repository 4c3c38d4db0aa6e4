"""Holding the BLAS to one thread, for callers that overlap in any order."""

import functools
import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from threadpoolctl import ThreadpoolController

from .._common.threads import Limit, limit_of


class _Shared:
    """The hold on the limits that are the whole process's. The last caller to leave lifts it."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.callers = 0
        self.restoring = ExitStack()


_shared = _Shared()
if hasattr(os, "register_at_fork"):  # Another thread of the parent may have held the lock.
    os.register_at_fork(after_in_child=lambda: setattr(_shared, "lock", threading.Lock()))


@functools.cache
def _libraries() -> list[Any]:
    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


def _lower(library: Any, own: ExitStack) -> None:
    """Set a limit to 1, to be restored by `own` if it is this thread's alone."""
    if library.internal_api == "mkl":
        swap = library.dynlib.MKL_Set_Num_Threads_Local
        own.callback(swap, swap(1))
        return
    # Go to OpenBLAS itself, because threadpoolctl lets only one thread change its limit.
    limit = limit_of(library.dynlib) if library.internal_api == "openblas" else None
    limit = limit or Limit(library.get_num_threads, library.set_num_threads, per_thread=False)
    # A limit of 1 may be another thread's passing hold, which must not be put back for good.
    if (before := limit.get()) > 1:
        (own if limit.per_thread else _shared.restoring).callback(limit.set, before)
        limit.set(1)


@contextmanager
def one_thread() -> Iterator[None]:
    """Run the block with one BLAS thread."""
    with ExitStack() as own:
        with _shared.lock:
            _shared.callers += 1
            own.callback(_leave)
            for library in _libraries():
                _lower(library, own)
        yield


def _leave() -> None:
    with _shared.lock:
        _shared.callers -= 1
        if not _shared.callers:
            _shared.restoring.close()
