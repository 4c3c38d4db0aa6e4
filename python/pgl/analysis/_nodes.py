"""A table of the nodes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common.extras import require
from .._result.result import Result
from ._spectral import spectral_clustering


def node_table(result: Result, n_clusters: int | None = None) -> Any:
    """Make a table of the nodes, in their order. Needs pandas and scikit-learn.

    Parameters
    ----------
    result : Result
    n_clusters : int, optional
        As for `spectral_clustering`.

    Returns
    -------
    pandas.DataFrame
        With the columns "node", "degree", "strength" (the sum of the sizes of its weights) and
        "cluster", which is -1 for a node without edges.
    """
    if not isinstance(result, Result):
        raise TypeError(f"Pass the Result of a fit, not {type(result).__name__}.")
    pandas = require("pandas", "node_table")
    names = pandas.Series(list(result.nodes), dtype=object)
    names = names.infer_objects() if len(set(map(type, result.nodes))) == 1 else names
    return pandas.DataFrame({"node": names, **node_columns(result, n_clusters)})


def node_columns(result: Result, n_clusters: int | None = None) -> dict[str, NDArray[Any]]:
    """Compute all but the names."""
    sizes = abs(result.to_sparse())
    degrees = np.diff(sizes.indptr).astype(np.int64)
    clusters = np.full(len(degrees), -1)
    if sizes.nnz:
        found = spectral_clustering(result, n_clusters)[degrees > 0]
        clusters[degrees > 0] = np.unique(found, return_inverse=True)[1]
    return {"degree": degrees, "strength": sizes.sum(axis=0), "cluster": clusters}
