"""The names of a file's columns, and the user's choice among them."""

import difflib
from collections import Counter
from collections.abc import Sequence

from .request import Notes, Request

UNNAMED = "column "


def complete(labels: Sequence[str]) -> list[str]:
    """Name the columns that have no label by their place, counted from 1."""
    return [label or f"{UNNAMED}{place}" for place, label in enumerate(labels, 1)]


def numbered(width: int) -> list[str]:
    """Name the columns of a file without a header as `pgl.fit` does those of an array."""
    return [str(column) for column in range(width)]


def choose(names: list[str], faults: list[str | None], request: Request, notes: Notes) -> list[int]:
    """Return the columns to read. `faults` says what a column holds instead of numbers."""
    wanted = _resolve(request.columns, names, "--columns")
    dropped = _resolve(request.drop, names, "--drop")
    kept = []
    for column, (name, fault) in enumerate(zip(names, faults, strict=True)):
        if name in dropped or (wanted and name not in wanted):
            notes.leave_out(name, "as asked")
        elif fault is None:
            kept.append(column)
        elif wanted:
            raise ValueError(f"--columns has {name!r}, but that column holds {fault}.")
        else:
            notes.leave_out(name, fault)
    repeated = [name for name, n in Counter(names[column] for column in kept).items() if n > 1]
    if repeated:
        raise ValueError(
            f"More than one column is named {', '.join(map(repr, repeated))}. Give each its own "
            "name, or point --header-line at the row of names."
        )
    require_two(len(kept))
    return kept


def require_two(n_columns: int) -> None:
    """Refuse a table that has too few columns left for a graph."""
    if n_columns < 2:
        raise ValueError(
            f"A graph needs at least 2 columns of numbers, but found {n_columns}. Samples go in "
            "rows and nodes in columns; if the columns were not told apart, give --separator."
        )


def _resolve(given: Sequence[str], names: list[str], flag: str) -> set[str]:
    """Split lists at commas, unless the whole is a name."""
    chosen = [
        name.strip()
        for entry in given
        for name in ([entry] if entry in names else entry.split(","))
    ]
    for name in chosen:
        if name not in names:
            close = difflib.get_close_matches(name, names, n=3, cutoff=0.4) or names[:3]
            raise ValueError(
                f"{flag} has {name!r}, but no column has that name. "
                f"The nearest are {', '.join(map(repr, close))}."
            )
    return set(chosen)
