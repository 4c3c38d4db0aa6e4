"""Pictures of a result. Each draws on `ax`, or on a new figure, and returns the axes.

They need Matplotlib, and `graph` needs NetworkX unless it is given coordinates.
"""

from ._pictures import adjacency, graph, spectrum

__all__ = ["adjacency", "graph", "spectrum"]
