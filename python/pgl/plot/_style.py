"""What the pictures share."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._common.extras import require
from .._common.messages import harmless
from .._result.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Beyond this many nodes, names overlap on a figure of ordinary size.
MOST_NAMES = 60
NODE, POSITIVE, NEGATIVE = "#4c78a8", "#3b4754", "#d1402f"
# That of a node without edges, unless its group was given.
ISOLATED = "#c4c8cd"


def size_of(result: object) -> int:
    if not isinstance(result, Result):
        raise TypeError(f"Pass the Result of a fit, not {type(result).__name__}.")
    return len(result.nodes)


def axes(ax: Axes | None, inches: tuple[float, float]) -> Axes:
    if ax is None:
        _, ax = require("matplotlib.pyplot", "pgl.plot").subplots(
            figsize=inches, layout="constrained"
        )
    assert ax is not None
    return ax


def literal(name: object) -> str:
    """Keep Matplotlib from reading a name with dollar signs as a formula."""
    return harmless(name).replace("$", r"\$")


def palette(count: int) -> list[Any]:
    maps = require("matplotlib", "pgl.plot").colormaps
    if count > 20:
        return list(maps["turbo"](np.linspace(0, 1, count)))
    paired = maps["tab20"].colors
    return [*paired[::2], *paired[1::2]][:count]
