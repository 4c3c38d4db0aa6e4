"""What a solver is handed: checked input, in one form whatever the caller passed."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from .arrays import Array, Nodes
from .edges import Edges
from .table import Table
from .transforms import Transforms

if TYPE_CHECKING:
    from .._core.moments import Root, Rows, Standardisation

# A part of the rows: its covariance about the overall mean, and its share of `Problem.dof`.
Fold: TypeAlias = tuple[Array, float]


class Prior(NamedTuple):
    """The pairs that must not be edges, and those that must."""

    forbidden: Edges
    required: Edges


@dataclass(frozen=True, kw_only=True, eq=False)
class Source:
    """The rows behind a problem, for the checks of the data.

    Attributes
    ----------
    given, fitted : Table
        As the caller passed them, and after any transform. They are one object if there was none.
    weights : ndarray or None
        Those of `fitted`; None if all are equal.
    remedies : frozenset of str
        The options for rows that were turned on.
    pairs : ndarray or None
        For each pair of columns, the effective number of shared rows, if values are missing.
    """

    given: Table
    fitted: Table
    weights: Array | None = None
    remedies: frozenset[str] = frozenset()
    pairs: Array | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Problem:
    """A sample covariance and what is known of the data behind it.

    Attributes
    ----------
    scatter : ndarray of shape (n_nodes, n_nodes), or callable
        `covariance`, or what computes it if a step comes to need it.
    root : Root or None
        The form that the sparse fit reads, if it has been made.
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
        The effective sample size, if an option for rows was given; at most `n_samples`.
    prior : Prior or None
        What is known of the edges.
    later_half : callable or None
        Where rows are at hand: makes the `Fold` of their later half.
    halves : callable or None
        In its place, for rows that have no covariance: makes the problems of both halves.
    rows : callable or None
        Lends the rows with their standardisation, to test the edges that a few rows might carry.
    tail_dof : float or None
        The degrees of freedom of Student's t, if the rows were weighted for heavy tails.
    settled : bool
        False if the iteration behind `covariance` stopped before it converged.
    known_full_rank : bool
        True if a check has already shown `covariance` to be positive definite.
    source : Source or None
        The rows, if they are at hand.
    counted : bool
        False if the caller gave `n_samples`, so that it may be wrong.
    transforms : Transforms or None
        What was done to the rows before their covariance was taken; None if no one record tells.
    """

    scatter: Array | Callable[[], Array]
    root: Root | None = None
    n_samples: int
    dof: float
    nodes: Nodes
    location: Array
    effective_samples: float | None = None
    prior: Prior | None = None
    later_half: Callable[[], Fold] | None = None
    halves: Callable[[], tuple[Problem, Problem]] | None = None
    rows: Callable[[], tuple[Rows, Standardisation]] | None = None
    tail_dof: float | None = None
    settled: bool = True
    known_full_rank: bool = False
    source: Source | None = None
    counted: bool = True
    transforms: Transforms | None = field(default_factory=Transforms)

    @cached_property
    def covariance(self) -> Array:
        """The scatter matrix over `dof`, in the data's units.

        It is contiguous, exactly symmetric, with a positive diagonal, and positive semidefinite up
        to rounding. It may be singular.
        """
        return self.scatter() if callable(self.scatter) else self.scatter

    @property
    def deviations(self) -> Array:
        """Each column's standard deviation."""
        if self.root is None:
            return np.sqrt(self.covariance.diagonal())
        return self.root.deviations[self.root.places]


@dataclass(frozen=True, kw_only=True, eq=False)
class Start:
    """A starting point, in the problem's order of nodes.

    Attributes
    ----------
    edges : Edges
        Non-negative unless the fit is signed. The largest absolute weight is 1.
    make_precision : callable or None
        Makes that of an earlier result, in the units of that result's data.
    node_scales : ndarray of shape (n_nodes,) or None
        From an earlier result that has them.
    precedent : tuple or None
        For a resample: the method and the misspecification of the fit to the whole table.
    """

    edges: Edges
    make_precision: Callable[[], Array] | None = None
    node_scales: Array | None = None
    precedent: tuple[str, float] | None = None

    @property
    def adjacency(self) -> Array:
        """The edges as a matrix."""
        return self.edges.to_dense("start", "")

    @property
    def precision(self) -> Array | None:
        """The earlier result's."""
        return self.make_precision() if self.make_precision else None
