"""Standard errors of the edge weights."""

import numpy as np

from .. import _core
from .._common.memory import require_doubles
from .._common.monitor import monitoring
from .._common.problem import Array
from .filter import Filter


def standard_errors(adjacency: Array, fitted: Filter, *, scaled: bool, n_samples: float) -> Array:
    """Invert the Fisher information of the fitted model, which needs none of the data."""
    n_nodes, n_edges = len(adjacency), int(np.count_nonzero(adjacency)) // 2
    require_doubles(
        (n_edges + n_nodes * scaled) ** 2 + 5 * n_nodes**2,
        f"The standard errors of {n_edges:,} edges need",
        "The rest of the result is unaffected.",
    )
    core = _core.scoring
    polynomial = core.Filter(getattr(core.Side, fitted.side), fitted.coefficients)
    with monitoring({}) as monitor:
        return core.standard_errors(
            adjacency.T, fitted.shift == "laplacian", scaled, polynomial, n_samples, monitor
        ).T
