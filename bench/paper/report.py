"""How the experiments show a result: the median and the mean, in one colour for each method."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from paper.methods import ADMM, CORRELATION, DEFAULT, GSR, LASSO
from paper.published import CVX

NUMPY = "NumPy"
# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = {
    DEFAULT: "#0072b2",
    ADMM: "#009e73",
    GSR: "#e69f00",
    LASSO: "#d55e00",
    CORRELATION: "#cc79a7",
    NUMPY: "#56b4e9",
    CVX: "#cc79a7",
}
MARKS = {
    "median": {"marker": "."},
    "mean": {"linestyle": ":"},
    "published": {"linestyle": "", "marker": "o", "markerfacecolor": "none"},
}

# For each point on the horizontal axis, the value in every draw.
Curve = Mapping[float, Sequence[float]]


def number(value: float) -> str:
    """Two significant digits."""
    if abs(value) < 0.001:
        return f"{value:.1e}".replace("e-0", "e-") if value else "0"
    return f"{value:.0f}" if abs(value) >= 9.95 else f"{value:#.2g}"


def median_and_mean(values: Sequence[float]) -> str:
    return f"{number(np.median(values))} / {number(np.mean(values))}"


def plot(ax: Axes, method: str, curve: Curve, published: Mapping[int, float] | None = None) -> None:
    for mark, points in (
        ("median", {x: np.median(values) for x, values in curve.items()}),
        ("mean", {x: np.mean(values) for x, values in curve.items()}),
        ("published", published or {}),
    ):
        ax.plot(list(points), list(points.values()), color=COLOURS[method], **MARKS[mark])
    ax.grid(visible=True, color="0.92")


def add_legend(canvas: Figure, methods: Sequence[str], marks: Sequence[str] = tuple(MARKS)) -> None:
    keys = [Line2D([], [], color=COLOURS[name], linewidth=3, label=name) for name in methods]
    keys += [Line2D([], [], color="0.3", label=mark, **MARKS[mark]) for mark in marks]
    canvas.legend(
        handles=keys, loc="outside upper center", ncols=len(keys), frameon=False, fontsize="small"
    )
