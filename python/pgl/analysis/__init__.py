"""Many fits at once, and what to ask of a learned graph.

`compare` tests whether two groups' graphs differ. It, `rolling`, `bootstrap` and `stability` run
through joblib, on one machine or on a Dask cluster. `spectral_clustering` and
`algebraic_connectivity` are the two analyses of the paper, and `node_table` lists each node's
degree, strength, cluster and centralities.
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
