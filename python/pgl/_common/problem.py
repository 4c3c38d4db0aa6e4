"""What a solver is handed: checked input, in one form whatever the caller passed."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Nodes: TypeAlias = tuple[Hashable, ...]

# A part of the rows: its covariance about the overall mean, and its share of `Problem.dof`.
Fold: TypeAlias = tuple[Array, float]


@dataclass(frozen=True, kw_only=True, eq=False)
class Problem:
    """A sample covariance and what is known of the data behind it.

    Attributes
    ----------
    covariance : ndarray of shape (n_nodes, n_nodes)
        The scatter matrix over `dof`, in the data's units: contiguous, exactly symmetric, with a
        positive diagonal, and positive semidefinite up to float64 rounding. It may be singular.
    n_samples : int
        Rows of data.
    dof : float
        Degrees of freedom of `covariance`: `effective_samples` or else `n_samples`, less one if
        the mean was estimated here.
    nodes : tuple
        Distinct column names, or 0..n_nodes-1.
    location : ndarray of shape (n_nodes,)
        The mean that was taken out of the rows; zeros if none was.
    effective_samples : float or None
        What the rows are worth, if an option for rows was given; at most `n_samples`.
    prior : ndarray of shape (n_nodes, n_nodes) or None
        Symmetric: -1 forbids an edge and 1 requires it.
    folds : callable or None
        Where rows are at hand: splits them into this many contiguous parts (fewer, if there are
        too few rows), and yields a `Fold` for each. Weighted by their shares of `dof`, the parts'
        covariances average to `covariance`.
    tail_dof : float or None
        The degrees of freedom of Student's t, if the rows were weighted for heavy tails.
    settled : bool
        False if the iteration behind `covariance` stopped before it converged.
    known_full_rank : bool
        True if a check has already shown `covariance` to be positive definite.
    """

    covariance: Array
    n_samples: int
    dof: float
    nodes: Nodes
    location: Array
    effective_samples: float | None = None
    prior: NDArray[np.int8] | None = None
    folds: Callable[[int], Iterator[Fold]] | None = None
    tail_dof: float | None = None
    settled: bool = True
    known_full_rank: bool = False


@dataclass(frozen=True, kw_only=True, eq=False)
class Start:
    """A starting point, in the problem's order of nodes.

    Attributes
    ----------
    adjacency : ndarray of shape (n_nodes, n_nodes)
        Exactly symmetric, with a zero diagonal, and non-negative unless the fit is signed. The
        largest absolute weight is 1, unless there is no edge.
    precision : ndarray of shape (n_nodes, n_nodes) or None
        From an earlier result, in the units of that result's data.
    node_scales : ndarray of shape (n_nodes,) or None
        From an earlier result that has them.
    """

    adjacency: Array
    precision: Array | None = None
    node_scales: Array | None = None
