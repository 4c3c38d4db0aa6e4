"""A file of the fits done so far, so that a long run can be cut and resumed."""

import json
import sys
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple


class Entry(NamedTuple):
    """What is kept of one method's work on one problem."""

    scores: list[float]
    seconds: float
    converged: bool


class Journal:
    def __init__(self, path: Path, *, resume: bool) -> None:
        self.path = path
        self.entries: dict[tuple[str, str], Entry] = {}
        self.used: Counter[str] = Counter()
        self.unconverged: Counter[str] = Counter()
        path.parent.mkdir(parents=True, exist_ok=True)
        if resume and path.exists():
            for method, problem, *entry in map(json.loads, path.read_text().splitlines()):
                self.entries[method, problem] = Entry(*entry)
        else:
            path.write_text("")

    def entry(self, method: str, problem: str, compute: Callable[[], Entry]) -> Entry:
        """The entry under these names, computed only if the file lacks it."""
        if (method, problem) not in self.entries:
            self.entries[method, problem] = entry = compute()
            with self.path.open("a") as file:
                print(json.dumps([method, problem, *entry]), file=file)
            if sys.stderr.isatty():
                print(f"{len(self.entries)} fits", end="\r", file=sys.stderr)
        entry = self.entries[method, problem]
        self.used[method] += 1
        self.unconverged[method] += not entry.converged
        return entry

    def convergence(self) -> str:
        counts = [
            f"{method}, {count} of {self.used[method]}"
            for method, count in self.unconverged.items()
            if count
        ]
        return f"Fits that did not converge, and are scored as is: {'; '.join(counts) or 'none'}."
