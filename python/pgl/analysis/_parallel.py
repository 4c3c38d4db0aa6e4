"""Running many fits through joblib."""

import threading
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from .._common.progress import Progress, ProgressOption, reporting
from .._common.scalars import whole

_Outcome = TypeVar("_Outcome")


def run_all(
    task: Callable[..., _Outcome],
    arguments: Iterable[tuple[Any, ...]],
    count: int,
    stage: str,
    n_jobs: int | None,
    progress: ProgressOption | None,
) -> Iterator[_Outcome]:
    """Yield the outcome of each of `count` tasks, in order, from joblib's current backend."""
    import joblib

    if n_jobs is not None and (n_jobs := whole("n_jobs", n_jobs, least=-(2**16))) == 0:
        raise ValueError("n_jobs must not be 0. Give a number of processes, or -1 for every core.")
    # Python shuts pools of processes down when the main thread ends, which another may outlive.
    hints = {} if threading.current_thread() is threading.main_thread() else {"prefer": "threads"}
    backend, _ = joblib.parallel.get_active_backend(**hints)
    form = "generator" if backend.supports_return_generator else "list"
    began = time.monotonic()
    with reporting(progress) as report:
        calls = (joblib.delayed(task)(*each) for each in arguments)
        for done, outcome in enumerate(joblib.Parallel(n_jobs, return_as=form, **hints)(calls), 1):
            if report is not None:
                report(Progress(stage, done / count, time.monotonic() - began))
            yield outcome
