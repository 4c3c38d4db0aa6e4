"""Resampling, comparisons and rolling fits, and analyses of a learned graph.

:func:`bootstrap` and :func:`stability` tell how much the graph depends on the sample,
:func:`compare` tests whether two groups' graphs differ, and :func:`rolling` follows a graph through
time. These four run through joblib, on one machine or on a Dask cluster.

:func:`spectral_clustering` and :func:`algebraic_connectivity` are the two analyses of the paper.
:func:`node_table` lists each node's degree, strength, cluster and centralities.
"""

from ._bootstrap import Bootstrap, bootstrap
from ._compare import compare
from ._comparison import Comparison
from ._nodes import node_table
from ._rolling import Windows, rolling
from ._spectral import algebraic_connectivity, spectral_clustering
from ._stability import Stability, stability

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
