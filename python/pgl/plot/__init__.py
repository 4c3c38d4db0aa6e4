"""Plots of a result, which need Matplotlib.

Each function draws on `ax`, or on a new figure, and returns the axes. :func:`interactive` makes a
web page instead, and needs Plotly too.
"""

from ._graph import comparison, graph
from ._groups import groups
from ._interactive import interactive
from ._intervals import intervals
from ._pictures import adjacency, spectrum
from ._series import series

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
