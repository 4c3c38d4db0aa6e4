"""Synthetic problems with a known answer: the paper's random graphs and signals.

Examples
--------
>>> graph = make_graph("ba", 20, seed=0)
>>> covariance = make_covariance(graph, "poly", seed=1)
>>> draw_samples(covariance, 1000, seed=2).shape
(1000, 20)
"""

from ._graphs import make_graph
from ._signals import draw_covariance, draw_samples, make_covariance

__all__ = ["draw_covariance", "draw_samples", "make_covariance", "make_graph"]
