"""Warnings that point at the caller, and the naming of columns in messages."""

import inspect
import re
import warnings
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Indices, Nodes

# More names than this bury the rest of a message.
_MOST_NAMES = 10
# Controls steer terminals and break XML; the marks of direction reorder the text around them.
_HARMFUL = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


class ConvergenceWarning(UserWarning):
    """A solver stopped before it converged. :attr:`Result.status` says why."""


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Issue a warning at the first line on the stack that is outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and str(frame.f_globals.get("__package__")).split(".")[0] == "pgl":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def harmless(name: object) -> str:
    """Spell a name on one line, with nothing in it that a terminal or a file format acts on."""
    return _HARMFUL.sub("\ufffd", " ".join(str(name).split()))


def name_some(names: Sequence[str], total: int | None = None, most: int = _MOST_NAMES) -> str:
    """List the first few of `total` names, as in "'a', 'b' and 3 more"."""
    more = (total or len(names)) - most
    return ", ".join(names[:most]) + (f" and {more} more" if more > 0 else "")


def name_columns(nodes: Nodes, chosen: ArrayLike) -> str:
    """Name the columns where `chosen` is true, as in "columns 'a', 'b' and 3 more"."""
    return name_places(nodes, np.flatnonzero(chosen).tolist())


def name_places(nodes: Nodes, places: Sequence[int]) -> str:
    """Name the columns at these positions."""
    names = [repr(nodes[place]) for place in places[:_MOST_NAMES]]
    return f"{'column' if len(places) == 1 else 'columns'} {name_some(names, len(places))}"


def name_pairs(nodes: Nodes, ones: Indices, others: Indices) -> str:
    """Name pairs of nodes, as in "the pair ('a', 'b')"."""
    pairs = zip(ones[:_MOST_NAMES], others, strict=False)
    names = [repr((nodes[one], nodes[other])) for one, other in pairs]
    return f"the {'pair' if len(ones) == 1 else 'pairs'} {name_some(names, len(ones))}"


def refuse_columns(nodes: Nodes, chosen: ArrayLike, cause: str, remedy: str) -> None:
    """Raise ValueError if `chosen` is true for any column."""
    if np.count_nonzero(chosen):
        raise ValueError(f"{cause} in {name_columns(nodes, chosen)}. {remedy}")
