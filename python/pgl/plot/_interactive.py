"""A graph as one web page, which holds its data and Plotly's library."""

import html
import json
import os
from importlib import resources
from typing import Any

import numpy as np

from .._common.extras import require
from .._common.messages import harmless
from .._files.atomic import replacing
from .._result.result import Result
from . import _layout
from ._arguments import groups_or_clusters, points_of
from ._style import ISOLATED, NEGATIVE, NODE, POSITIVE, size_of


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
) -> str:
    """Make a web page of the graph, with zoom, a search for nodes and a slider for edge strength.

    The page works without a network or a server. Making it needs Plotly.

    Parameters
    ----------
    result : Result
        The fit to draw.
    path : str or path-like, optional
        Where to save the page. ".html" is the usual suffix.
    groups, coordinates : optional
        See :func:`graph`.

    Returns
    -------
    str
        The page's HTML, which a notebook displays.
    """
    size_of(result)
    library = require("plotly.offline", "An interactive picture").get_plotlyjs()
    edges, order = result._graph, result._graph.strongest_first()
    names, codes = groups_or_clusters(groups, result)
    points = points_of(edges, coordinates, result.nodes, codes)
    points = (points - points.min(axis=0)) / max(np.ptp(points, axis=0).max(), 1e-300)
    data = {
        "names": [harmless(node) for node in result.nodes],
        "x": points[:, 0].round(5).tolist(),
        "y": points[:, 1].round(5).tolist(),
        "groups": None if codes is None else codes.tolist(),
        "groupNames": [
            harmless(name if groups is not None else f"cluster {name}") for name in names
        ],
        "sources": edges.sources[order].tolist(),
        "targets": edges.targets[order].tolist(),
        "weights": [float(f"{weight:.4g}") for weight in edges.weights[order]],
        "backbone": _layout.backbone(edges)[order].astype(int).tolist(),
        "findings": [harmless(finding) for finding in result._findings],
        "colours": {"node": NODE, "positive": POSITIVE, "negative": NEGATIVE, "isolated": ISOLATED},
    }
    files = resources.files(__package__)
    scripts = (
        library,
        # With no "<" in it, no name can end the script.
        "const graph = " + json.dumps(data, separators=(",", ":")).replace("<", "\\u003c") + ";",
        (files / "page.js").read_text("utf-8"),
    )
    tags = "\n".join(f"<script>{script}</script>" for script in scripts)
    page = _Page((files / "page.html").read_text("utf-8").replace("<!-- scripts -->", tags))
    if path is not None:
        with replacing(path) as file:
            file.write(page.encode())
    return page
