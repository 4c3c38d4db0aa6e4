"""Progress reports: to a function of the caller's, or to a bar."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import TypeAlias

# The plain bar's pause between redraws: lively, but not a flood in a notebook or a log.
_REDRAW_SECONDS = 0.2
_BAR_WIDTH = 20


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


class _TqdmBar:
    """A bar that suits the terminal or the notebook it is in."""

    def __init__(self) -> None:
        from tqdm.auto import tqdm

        layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}"
        self._bar = tqdm(
            total=1.0, desc="pgl", bar_format=layout, miniters=0, mininterval=0, leave=False
        )

    def __call__(self, progress: Progress) -> None:
        self._bar.set_description_str(f"pgl: {progress.stage}", refresh=False)
        self._bar.update(progress.fraction - self._bar.n)

    def close(self) -> None:
        self._bar.close()


class _PlainBar:
    """One line on standard error, redrawn in place."""

    def __init__(self) -> None:
        self._width = 0
        self._next_redraw = 0.0

    def __call__(self, progress: Progress) -> None:
        if time.monotonic() < self._next_redraw:
            return
        self._next_redraw = time.monotonic() + _REDRAW_SECONDS
        bar = ("#" * round(progress.fraction * _BAR_WIDTH)).ljust(_BAR_WIDTH)
        line = f"pgl: {progress.stage} {progress.fraction:4.0%}|{bar}| {progress.seconds:.0f} s"
        self._width = max(self._width, len(line))
        print(f"\r{line.ljust(self._width)}", end="", file=sys.stderr, flush=True)

    def close(self) -> None:
        print(f"\r{' ' * self._width}\r", end="", file=sys.stderr, flush=True)


def _open_bar() -> _TqdmBar | _PlainBar:
    try:
        return _TqdmBar()
    except ImportError:
        return _PlainBar()


@contextmanager
def reporting(progress: ProgressOption | None) -> Iterator[Callable[[Progress], object] | None]:
    """Yield the function that takes progress reports, if any; a bar is cleared on the way out."""
    if callable(progress):
        yield progress
    elif progress:
        with closing(_open_bar()) as bar:
            yield bar
    else:
        yield None
