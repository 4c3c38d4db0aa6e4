"""Standard errors of the edge weights."""

from .. import _core
from .._common.arrays import Array
from .._common.memory import require_doubles
from .._common.monitor import monitoring
from .fields import Fields


def edge_errors(result: Fields) -> Array | None:
    """Return the errors that the sparse fit stored, or else invert the Fisher information."""
    fitted, graph, scaled = result.filter, result._graph, result.node_scales is not None
    if fitted is None or result._errors is not None:
        return result._errors
    require_doubles(
        (len(graph) + graph.n_nodes * scaled) ** 2 + 5 * graph.n_nodes**2,
        f"The standard errors of {len(graph):,} edges need",
        "The rest of the result is unaffected.",
    )
    core = _core.fit
    polynomial = core.Filter(getattr(core.Side, fitted.side), fitted.coefficients)
    with monitoring({}) as monitor:
        errors = core.standard_errors(
            graph.arrays,
            graph.n_nodes,
            fitted.shift == "laplacian",
            scaled,
            polynomial,
            result.effective_samples or result.n_samples,
            monitor,
        )
    return errors if result._error_factors is None else errors * result._error_factors
