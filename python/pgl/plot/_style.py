"""What the pictures share."""

from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np

from .._common.extras import require
from .._common.messages import harmless

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
else:
    Axes = Any

Drawn = TypeVar("Drawn")

# Beyond this many nodes, names overlap on a figure of ordinary size.
MOST_NAMES = 60
NODE, POSITIVE, NEGATIVE, MARKED = "#4c78a8", "#3b4754", "#d1402f", "#f2a900"
# That of a node without edges, unless its group was given.
ISOLATED = "#c4c8cd"


def mpl(module: str) -> Any:
    """Import a module of Matplotlib."""
    return require(f"matplotlib.{module}", "pgl.plot")


def axes(ax: Drawn | None, inches: tuple[float, float], count: int = 1) -> Drawn:
    """Return `ax`, or else so many axes of that size, side by side on a new figure."""
    if ax is None:
        size = (count * inches[0], inches[1])
        ax = mpl("pyplot").subplots(1, count, figsize=size, layout="constrained")[1]
    return cast(Drawn, ax)


def literal(name: object) -> str:
    """Shorten a name, and keep Matplotlib from reading its dollar signs as a formula."""
    text = harmless(name)
    text = text if len(text) <= 32 else f"{text[:20]}…{text[-11:]}"
    return text.replace("$", r"\$")


def measure(partial_correlations: bool) -> str:
    """Name the number that is drawn for an edge."""
    return "partial correlation" if partial_correlations else "weight"


def palette(count: int) -> list[str]:
    """Give so many distinct colours, none of them grey."""
    paired = [own for own in mpl("cm").tab20.colors if np.ptp(own)]
    colours = [*paired[::2], *paired[1::2]]
    if count > len(colours):
        colours = mpl("cm").turbo(np.linspace(0, 1, count))
    return [mpl("colors").to_hex(own) for own in colours[:count]]


def template(package: str, name: str) -> Any:
    """Load the template of a page, which escapes every value that is put into it."""
    import jinja2

    loader, strict = jinja2.PackageLoader(package, ""), jinja2.StrictUndefined
    pages = jinja2.Environment(loader=loader, autoescape=True, undefined=strict)
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return pages.get_template(name)


def add_key(ax: Axes, title: str, lines: dict[str, dict[str, Any]]) -> None:
    """Put a key of lines under the axes, which leaves their legend free for the nodes' colours."""
    samples = [mpl("lines").Line2D([], [], solid_capstyle="butt", **own) for own in lines.values()]
    place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "ncols": -(-len(lines) // 2)}
    fonts = {"fontsize": "small", "title_fontsize": "small"}
    key = mpl("legend").Legend(ax, samples, [*lines], title=title, frameon=False, **place, **fonts)
    ax.add_artist(key).set_clip_on(False)
