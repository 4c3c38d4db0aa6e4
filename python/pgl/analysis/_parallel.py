"""Running many fits through joblib, each on one thread."""

import functools
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

from .._common.extras import require
from .._common.messages import ConvergenceWarning
from .._common.progress import Progress, ProgressOption, reporting
from .._common.scalars import whole

_Outcome = TypeVar("_Outcome")


@functools.cache
def _pools() -> Any:
    return require("threadpoolctl", "Running many fits").ThreadpoolController()


@contextmanager
def _one_thread() -> Iterator[None]:
    with _pools().limit(limits=1, user_api="blas"):
        yield


class _TaskSettings:
    """One BLAS thread and no ConvergenceWarning, for as long as any task runs in this process.

    A Dask worker runs tasks on several threads, but warning filters and OpenBLAS's limit are the
    whole process's: the first task to finish must not undo them. And threadpoolctl lets only the
    thread that set that limit lift it, so a thread is kept for the purpose.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._running = 0
        self._undo = ExitStack()

    def _apply(self) -> None:
        with ExitStack() as undo:
            keeper, limit = undo.enter_context(ThreadPoolExecutor(1)), ExitStack()
            keeper.submit(limit.enter_context, _one_thread()).result()
            undo.callback(lambda: keeper.submit(limit.close).result())
            undo.enter_context(warnings.catch_warnings())
            warnings.simplefilter("ignore", ConvergenceWarning)  # The caller counts them.
            self._undo = undo.pop_all()

    @contextmanager
    def applied(self) -> Iterator[None]:
        with self._lock:
            if not self._running:
                self._apply()
            self._running += 1
        try:
            with _one_thread():  # The limits of MKL and OpenMP are each thread's own.
                yield
        finally:
            with self._lock:
                self._running -= 1
                if not self._running:
                    self._undo.close()


_SETTINGS = _TaskSettings()


def _run(task: Callable[..., _Outcome], *arguments: Any) -> _Outcome:
    # In a serial run too: threads change the rounding, and results must not depend on n_jobs.
    with _SETTINGS.applied():
        return task(*arguments)


def run_all(
    task: Callable[..., _Outcome],
    arguments: Iterable[tuple[Any, ...]],
    *,
    count: int,
    stage: str,
    n_jobs: int | None,
    progress: ProgressOption | None,
) -> Iterator[_Outcome]:
    """Yield the outcome of each of `count` tasks, in order, from joblib's current backend."""
    joblib = require("joblib", "Running many fits")
    if n_jobs is not None and (n_jobs := whole("n_jobs", n_jobs, least=-(2**16))) == 0:
        raise ValueError("n_jobs must not be 0. Give a number of processes, or -1 for every core.")
    backend, _ = joblib.parallel.get_active_backend()
    form = "generator" if backend.supports_return_generator else "list"
    began = time.monotonic()
    # If this thread holds a limit already, no other can change it.
    with _one_thread(), reporting(progress) as report:
        calls = (joblib.delayed(_run)(task, *each) for each in arguments)
        for done, outcome in enumerate(joblib.Parallel(n_jobs, return_as=form)(calls), 1):
            if report is not None:
                report(Progress(stage, done / count, time.monotonic() - began))
            yield outcome
