"""The stopwatch, the memory gauge, the Markdown tables and an argument type."""

import argparse
import math
import re
import statistics
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")

# NumPy and SciPy each have a BLAS, whose idle threads spin for a while and slow the other's.
PAUSE = 0.3
# Enough for a steady median of a quick call.
MOST_REPEATS = 25

STATUS = Path("/proc/self/status")


def timed(run: Callable[[], T], budget: float = 0.0) -> tuple[T, float]:
    """The result and the median seconds of a call, repeated until it has used `budget` seconds."""
    time.sleep(PAUSE)
    times: list[float] = []
    while True:
        began = time.perf_counter()
        result = run()
        times.append(time.perf_counter() - began)
        if sum(times) >= budget or len(times) == MOST_REPEATS:
            return result, statistics.median(times)


def resident_bytes(field: str) -> float:
    """Linux only. The peak that getrusage gives would include the parent process's."""
    match = re.search(rf"{field}:\s*(\d+) kB", STATUS.read_text()) if STATUS.exists() else None
    return 1024 * int(match[1]) if match else math.nan


def count(text: str) -> int:
    """An argparse type."""
    if int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be at least 1, not {text}")
    return int(text)


def figure(value: float) -> str:
    """Three significant digits, without an exponent for large values."""
    return f"{value:.0f}" if value >= 99.95 else f"{value:#.3g}"


class Table:
    """A Markdown table that prints each row as soon as it is known."""

    def __init__(self, caption: str, *columns: str) -> None:
        self.width = len(columns)
        print(f"\n{caption}\n")
        self.row(*columns)
        print("|---" * self.width + "|", flush=True)

    def row(self, *cells: object) -> None:
        """Print a row, with blanks for any cells that are left off its end."""
        padded = [*map(str, cells), *[""] * (self.width - len(cells))]
        print(f"| {' | '.join(padded)} |", flush=True)
