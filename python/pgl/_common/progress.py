"""Progress reports: to a function of the caller's, or to a bar."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeAlias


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
