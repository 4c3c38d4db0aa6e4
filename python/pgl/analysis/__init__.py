"""Many fits at once, and what to ask of a learned graph.

`rolling` and `bootstrap` run through joblib, on one machine or on a Dask cluster.
`spectral_clustering` and `algebraic_connectivity` are the two analyses of the paper.
"""

from ._bootstrap import Bootstrap, bootstrap
from ._rolling import rolling
from ._spectral import algebraic_connectivity, spectral_clustering

__all__ = ["Bootstrap", "algebraic_connectivity", "bootstrap", "rolling", "spectral_clustering"]
