"""From a covariance matrix to a checked `Problem`."""

import numpy as np
from scipy import linalg

from .. import _core
from .._common.arrays import Array, Nodes
from .._common.memory import require_covariance
from .._common.messages import name_columns, refuse_columns
from .._common.options import whole
from .checks import ROUNDING, check_magnitudes, find_constants, require_finite, zero_eigenvalue
from .problem import Constants, Problem
from .table import as_table

# A column is blamed for a negative variance if it has this share of the largest loading.
_BLAME = 0.3

# From this many nodes, a covariance of few samples is checked by its root: that takes time in N
# times the rank squared, and not in N cubed.
_MANY_NODES = 1000
# A root that misses this share of a product with the correlations is more than rounding.
_ROOT_ERROR = 1e-4

_INDEFINITE_REMEDY = (
    "Pairwise deletion of missing values and coarse rounding both cause this: compute C at full "
    "precision from complete rows, or pass the rows to pgl.fit."
)


def problem_from_covariance(C: object, n_samples: object, monitor: _core.Monitor) -> Problem:
    """Check a covariance matrix, and remove the asymmetry and negativity that rounding leaves."""
    count = whole("n_samples", n_samples, least=2)
    table = as_table(C, "C")
    nodes = table.nodes
    if table.n_rows != len(nodes):
        raise ValueError(
            f"C must be square, but its shape is {(table.n_rows, len(nodes))}. "
            "For samples in rows, call pgl.fit."
        )
    if len(nodes) < 2:
        raise ValueError(f"A graph needs at least 2 columns, but C has {len(nodes)}.")
    require_covariance(len(nodes))

    covariance = table.to_square()
    try:
        require_finite(covariance, nodes, "C")
        refuse_columns(
            nodes,
            covariance.diagonal() < 0,
            "C is not positive semidefinite: it has a negative variance",
            "Pass a covariance matrix; for samples in rows, call pgl.fit.",
        )
        location = np.zeros(len(nodes))
        covariance, nodes, constants = without_constants(covariance, nodes, location, "C")
        _symmetrise(covariance, nodes)
    except ValueError:
        _refuse_triangle(table.to_square())
        raise
    is_wide = len(nodes) >= max(_MANY_NODES, count + 1)
    source = _core.data.Source(covariance.T, count, monitor) if is_wide else None
    if source is None or not _is_root_of(covariance, source.root):
        source = _core.data.Source(_semidefinite(covariance, nodes).T, count, monitor)
    return Problem(
        source=source,
        given=source,
        nodes=nodes,
        n_samples=count,
        location=np.zeros(len(nodes)),
        counted=False,
        constants=constants,
    )


def without_constants(
    covariance: Array, nodes: Nodes, means: Array, name: str
) -> tuple[Array, Nodes, Constants | None]:
    """Keep the columns that vary, and check the size of their variances."""
    constants = find_constants(nodes, covariance.diagonal(), means, name)
    if constants is not None:
        is_lone = (covariance.diagonal() == 0) & (covariance.any(axis=0) | covariance.any(axis=1))
        cause = f"{name} is not positive semidefinite: it has covariances but no variance"
        refuse_columns(nodes, is_lone, cause, "Correlations need 1 on the diagonal.")
        covariance = covariance[np.ix_(constants.varying, constants.varying)]
        nodes = tuple(nodes[place] for place in constants.varying)
    check_magnitudes(covariance.diagonal(), nodes, name)
    return covariance, nodes, constants


def _refuse_triangle(matrix: Array) -> None:
    """Name the cause if one side of the diagonal is blank or 0, as in a printed table."""
    is_given = np.abs(matrix) > 0
    fewer, more = sorted((np.tril(is_given, -1).sum(), np.triu(is_given, 1).sum()))
    if fewer == 0 and more >= len(matrix) - 1:  # A stray entry or two is another fault.
        raise ValueError(
            "C is not symmetric: it has only one triangle. Fill in the other, as in "
            "C = numpy.nan_to_num(C); C = C + C.T - numpy.diag(C.diagonal()). "
            "Correlations need 1 on the diagonal."
        ) from None


def _is_root_of(covariance: Array, root: _core.data.Root) -> bool:
    """Compare their products with random vectors. Only a semidefinite matrix has a root."""
    probes = np.random.default_rng(0).standard_normal((len(covariance), 4), np.float32)
    values, deviations = root.values[:, root.places], root.deviations[root.places, None]
    wanted = covariance @ (probes / deviations) / deviations
    error = values.T @ (values @ probes) - wanted
    return bool(np.abs(error).max() <= _ROOT_ERROR * np.abs(wanted).max())


def _symmetrise(covariance: Array, nodes: Nodes) -> None:
    asymmetric, beyond_one = _core.data.symmetrise(covariance.T, ROUNDING)
    remedy = "If that is only rounding, pass (C + C.T) / 2; for samples in rows, call pgl.fit."
    refuse_columns(nodes, asymmetric, "C is not symmetric", remedy)
    cause = "C is not positive semidefinite: it implies correlations beyond -1 or 1"
    refuse_columns(nodes, beyond_one, cause, _INDEFINITE_REMEDY)


def _semidefinite(covariance: Array, nodes: Nodes) -> Array:
    """Let a singular matrix through; eigenvalues are needed only to repair or refuse the rest."""
    if _core.data.eigenvalues_exceed(covariance.T, -zero_eigenvalue(len(nodes))):
        return covariance
    deviations = np.sqrt(covariance.diagonal())
    correlations = covariance / deviations / deviations[:, None]
    values, vectors = linalg.eigh(correlations, overwrite_a=True, check_finite=False)
    if values[0] < -ROUNDING * values[-1]:
        loadings = np.abs(vectors[:, 0])
        raise ValueError(
            "C is not positive semidefinite: its correlation matrix has the eigenvalue "
            f"{values[0]:.2g}, mostly from "
            f"{name_columns(nodes, loadings >= _BLAME * loadings.max())}. {_INDEFINITE_REMEDY}"
        )
    vectors *= deviations[:, None]
    vectors *= np.sqrt(np.maximum(values, 0))
    return outer_product(vectors)


def outer_product(factor: Array, weight: float = 1.0) -> Array:
    """Return ``weight * factor @ factor.T``, exactly symmetric."""
    upper = np.zeros(2 * (len(factor),))
    _core.data.add_lower_gram(factor.T, upper.T, weight)
    return upper + np.triu(upper, 1).T
