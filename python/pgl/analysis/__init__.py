"""Resampling, comparisons and rolling fits, and analyses of a learned graph.

:func:`bootstrap` and :func:`stability` tell how much the graph depends on the sample,
:func:`compare` tests whether two groups' graphs differ, and :func:`rolling` follows a graph through
time. These four run through joblib, on one machine or on a Dask cluster.

:func:`spectral_clustering` and :func:`algebraic_connectivity` are the two analyses of the paper.
:func:`node_table` lists each node's degree, strength, cluster and centralities.
"""

from ._bootstrap import Bootstrap, Stability, bootstrap, stability
from ._compare import Comparison, compare
from ._nodes import algebraic_connectivity, node_table, spectral_clustering
from ._rolling import Windows, rolling

__all__ = [
    "Bootstrap",
    "Comparison",
    "Stability",
    "Windows",
    "algebraic_connectivity",
    "bootstrap",
    "compare",
    "node_table",
    "rolling",
    "spectral_clustering",
    "stability",
]
