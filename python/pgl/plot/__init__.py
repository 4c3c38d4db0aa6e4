"""Plots of a result, which need Matplotlib.

Each function draws on `ax`, or on a new figure, and returns the axes. :func:`interactive` makes a
web page instead, and needs Plotly too.
"""

from ._graphs import comparison, graph, groups, series
from ._interactive import interactive
from ._pictures import adjacency, intervals, spectrum

__all__ = [
    "adjacency",
    "comparison",
    "graph",
    "groups",
    "interactive",
    "intervals",
    "series",
    "spectrum",
]
