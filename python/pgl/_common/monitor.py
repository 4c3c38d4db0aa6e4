"""Watching a fit: progress reports to a function or a bar, the time limit, and a clean exit."""

import atexit
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeAlias

from .. import _core
from .memory import out_of_memory, require_some_room
from .options import Options

# How long an exit waits for fits to stop: a step of a large one, but not a callback that hangs.
_EXIT_SECONDS = 30

_exiting = threading.Event()
_fitting: list[threading.Thread] = []


@dataclass(frozen=True)
class Progress:
    """How far a fit has come. A callable that is passed as `progress` receives one of these.

    Attributes
    ----------
    stage : str
        What the solver is doing, in a word or two. It is meant for display, and may change between
        releases.
    fraction : float
        An estimate of the share of the work that is done, from 0 to 1.
    seconds : float
        The time since the fit began.
    """

    stage: str
    fraction: float
    seconds: float


ProgressOption: TypeAlias = bool | Callable[[Progress], object]


@contextmanager
def reporting(progress: ProgressOption | None) -> Iterator[Callable[[Progress], object] | None]:
    """Yield the function that takes progress reports, if any; a bar is cleared on the way out."""
    if callable(progress) or not progress:
        yield progress if callable(progress) else None
        return
    from tqdm.auto import tqdm

    layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}"
    with tqdm(
        desc="pgl", total=1, bar_format=layout, miniters=0, mininterval=0, leave=False
    ) as bar:

        def show(report: Progress) -> None:
            bar.set_description_str(f"pgl: {report.stage}", refresh=False)
            bar.update(report.fraction - bar.n)

        yield show


@contextmanager
def monitoring(options: Options) -> Iterator[_core.Monitor]:
    """Take `time_limit` and `progress` out of the options, and start the clock."""
    require_some_room()
    time_limit, thread = options.pop("time_limit", None), threading.current_thread()
    # The core is quicker if it holds the BLAS to one thread, but the program's other threads would
    # see that limit. Daemons, such as a notebook's, only serve this one.
    _core.allow_blas_hold(all(own is thread or own.daemon for own in threading.enumerate()))
    with reporting(options.pop("progress", None)) as report:

        def poll(stage: str, fraction: float, seconds: float) -> None:
            _leave_if_exiting(thread)
            if report is not None:
                report(Progress(stage, fraction, seconds))

        _fitting.append(thread)
        try:
            _leave_if_exiting(thread)
            yield _core.Monitor(poll, time_limit)
        except MemoryError as error:
            if "of memory" in str(error):  # One of our own, with its estimate.
                raise
            raise MemoryError(out_of_memory("The fit")) from error
        finally:
            _fitting.remove(thread)


def _leave_if_exiting(thread: threading.Thread) -> None:
    if thread.daemon and _exiting.is_set():
        raise SystemExit


@atexit.register
def _stop_daemon_fits() -> None:
    """Python kills a daemon thread that outlives it; inside the core, that aborts the process."""
    _exiting.set()
    deadline = time.monotonic() + _EXIT_SECONDS
    # After a fork, the parent's threads are listed but not alive.
    while any(thread.is_alive() for thread in _fitting.copy()) and time.monotonic() < deadline:
        time.sleep(0.01)
