"""What a solver is handed: checked input, in one form whatever the caller passed."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from .._common.arrays import Array, Indices, Nodes
from .._common.edges import Edges
from .._common.records import Step, Transforms
from .._common.table import Table
from .._core.data import Source
from .stage import Stage


class Constants(NamedTuple):
    """All the columns with their means, and the places of those that vary and are fitted."""

    nodes: Nodes
    means: Array
    varying: Indices

    def places_of(self, fitted: tuple[Any, ...]) -> tuple[int, ...]:
        """Turn positions among the fitted columns into those among all."""
        return tuple(self.varying[list(fitted)].tolist())

    def spread(self, values: Array, others: Any) -> Array:
        """`values` has a column for each node that varies, and `others` fills the rest."""
        wide = np.empty((*values.shape[:-1], len(self.nodes)))
        wide[:] = others
        wide[..., self.varying] = values
        return wide

    def spread_record(self, record: Transforms) -> Transforms:
        """Let the transforms pass the constant columns through."""
        spread, means = self.spread, self.means
        if (table := record.quantiles) is not None:
            values = spread(table.values.T, means).T
            table = replace(table, values=values, scores=spread(table.scores.T, 0).T)
            means = np.zeros_like(means)
        if (serial := record.whitening) is not None:
            level = spread(serial.level, means)
            serial = replace(serial, means=spread(serial.means, means), level=level)
        if (linear := record.regression) is not None:
            linear = replace(linear, parts=tuple(spread(own, 0) for own in linear.parts))
        return replace(record, quantiles=table, whitening=serial, regression=linear)


def with_constants(table: Table, constants: Constants | None) -> Any:
    """Return the values with the columns that a fit set aside. In a sparse table those are 0."""
    from scipy import sparse

    values = table.values()
    if constants and sparse.issparse(values):
        return values @ sparse.eye_array(len(constants.nodes), format="csr")[constants.varying]
    return constants.spread(values, constants.means) if constants else values


@dataclass(frozen=True, kw_only=True, eq=False)
class Problem:
    """The data as the core reads it, and what is known of it.

    Attributes
    ----------
    source, given : Source
        The edges are chosen on the first, and the matrices describe the second. They are one object
        unless the rows were prepared.
    nodes : tuple
        The distinct names of the columns that vary, or their positions.
    location : ndarray of shape (n_nodes,)
        The mean that was taken out of the given rows; zeros if none was.
    effective_samples : float or None
        That of `source`, unless its rows are complete, equally weighted and as they were given.
    tail_dof : float or None
        The degrees of freedom of Student's t, if the rows were weighted for heavy tails.
    settled : bool
        False if the iteration behind a covariance stopped before it converged.
    has_factor : bool
        Whether one common factor stands for the rows' totals.
    counted : bool
        False if the caller gave `n_samples`, so that it may be wrong.
    weighted : bool
        Whether the caller gave the rows weights.
    table : Table or None
        The rows behind `given`, before any transform.
    prepared : Stage or None
        The rows behind `source`.
    pairs : ndarray or None
        For each pair of columns, the effective number of shared rows, if values are missing.
    """

    source: Source
    given: Source
    nodes: Nodes
    n_samples: int
    location: Array
    effective_samples: float | None = None
    tail_dof: float | None = None
    settled: bool = True
    has_factor: bool = False
    counted: bool = True
    weighted: bool = False
    constants: Constants | None = None
    transforms: Transforms = field(default_factory=Transforms)
    steps: tuple[Step, ...] = ()
    table: Table | None = None
    prepared: Stage | None = None
    pairs: Array | None = None

    @property
    def dof(self) -> float:
        """The effective sample size, less one if the mean was estimated here."""
        return self.source.root.n_samples

    @property
    def covariance(self) -> Array:
        """That of the given rows. It is exactly symmetric, and may be singular."""
        return self.given.covariance().T

    @property
    def facts(self) -> dict[str, Any]:
        """The fields of a result that describe its data, whichever solver ran."""
        names = ("nodes", "n_samples", "location", "effective_samples", "tail_dof")
        shared = {name: getattr(self, name) for name in names}
        private = ("transforms", "steps", "weighted")
        return shared | {f"_{name}": getattr(self, name) for name in private}


@dataclass(frozen=True, kw_only=True, eq=False)
class Start:
    """A starting point, in the problem's order of nodes.

    Attributes
    ----------
    edges : Edges
        The largest absolute weight is 1.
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
