"""A graph as one web page, which holds its data and Plotly's library."""

import html
import os
from typing import Any

import numpy as np

from .._common.extras import require
from .._common.messages import harmless
from .._files.atomic import replacing
from .._result.result import Result
from ._scene import SIGNS, Scene, edges_of, expect, largest_of
from ._style import measure, template


class _Page(str):
    """Text that a notebook shows as the page, and a prompt does not print whole."""

    def _repr_html_(self) -> str:
        frame = 'sandbox="allow-scripts allow-downloads" style="width:100%;height:640px;border:0"'
        return f'<iframe {frame} srcdoc="{html.escape(self)}"></iframe>'

    def __repr__(self) -> str:
        return f"<a web page of {len(self) / 1e6:.1f} MB>"


def interactive(
    result: Result,
    path: str | os.PathLike[str] | None = None,
    *,
    groups: Any = None,
    coordinates: Any = None,
    partial_correlations: bool = False,
) -> str:
    """Make a web page of the graph, with zoom, a search for nodes and a slider for edge strength.

    The page works without a network or a server. Making it needs Plotly and Matplotlib.

    Parameters
    ----------
    result : Result
        The fit to draw.
    path : str or path-like, optional
        Where to save the page. ".html" is the usual suffix.
    groups, coordinates, partial_correlations : optional
        See :func:`graph`.

    Returns
    -------
    str
        The page's HTML, which a notebook displays.
    """
    expect(result, Result, "fit")
    library = require("plotly.offline", "An interactive picture").get_plotlyjs()
    scene = Scene(result.nodes, [edges_of(result, result.nodes)], groups, coordinates)
    edges = edges_of(result, result.nodes, partial_correlations)
    (names, colours, codes), order = scene.colouring(), edges.strongest_first()
    points = scene.points - scene.points.min(axis=0)
    x, y = (points / (points.max() or 1)).round(5).T.tolist()
    # Plotly gives a set of lines one width, so the sizes are rounded to twentieths.
    widths, opacities = scene.ink(np.linspace(0, 1, 21))
    graph = {
        "names": [harmless(node) for node in result.nodes],
        "x": x,
        "y": y,
        "groups": codes.tolist(),
        "groupKind": "community" if groups is None else "group",
        "groupNames": [harmless(name) for name in names],
        "groupColours": colours,
        "sources": edges.sources[order].tolist(),
        "targets": edges.targets[order].tolist(),
        "weights": [float(f"{weight:.4g}") for weight in edges.weights[order]],
        "largest": largest_of(edges),
        "widths": widths.tolist(),
        "opacities": opacities.tolist(),
        "measure": measure(partial_correlations),
        "signs": SIGNS,
        "findings": [harmless(finding) for finding in result.findings],
    }
    page = _Page(template(__package__, "page.html").render(library=library, graph=graph))
    if path is not None:
        with replacing(path) as file:
            file.write(page.encode())
    return page
