"""What a fit returns."""

from __future__ import annotations

import os
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np

from .._common.extras import require
from .._common.frozen import ReadOnlyArrays, read_only
from .._common.problem import Array, Nodes
from .._files.archive import write_archive
from .admm_report import AdmmReport
from .filter import Filter
from .goodness import Goodness
from .selection import Selection
from .summary import summarise
from .uncertainty import standard_errors

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Status: TypeAlias = Literal["converged", "stalled", "iteration_limit", "time_limit"]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result(ReadOnlyArrays):
    """A learned graph and the Gaussian model that goes with it. Immutable and picklable.

    Attributes
    ----------
    adjacency : ndarray of shape (n_nodes, n_nodes)
        Edge weights: exactly symmetric, with a zero diagonal, exact zeros for non-edges and a
        largest weight of 1.
    precision, covariance : ndarray of shape (n_nodes, n_nodes)
        The fitted model, in the data's units: positive definite and inverses of each other.
    location : ndarray of shape (n_nodes,)
        The column means; zeros after ``assume_centered=True`` or a fit from a covariance.
    nodes : tuple
        The column names where the input had them, else 0..n_nodes-1.
    n_samples : int
        The number of samples behind the fit.
    solver : str
        The solver that ran.
    status : {"converged", "stalled", "iteration_limit", "time_limit"}
        Why the solver stopped: its stopping test held, it could make no more progress, or it ran
        out of iterations or time.
    effective_samples : float or None
        The number of complete, equally weighted rows that the data is worth, if weights or
        missing values make that less than `n_samples`.
    tail_dof : float or None
        The degrees of freedom of the Student-t model, after ``heavy_tails``.
    filter : Filter or None
        The fitted response f. With S the shift matrix, D the node scales and F the loadings,
        ``covariance = D f(S) D + F F'``. This and the next five come from the scoring solver.
    node_scales : ndarray of shape (n_nodes,) or None
        The diagonal of D, if the model has node scales.
    loadings : ndarray of shape (n_nodes, n_factors) or None
        F, if the model has common factors.
    goodness : Goodness or None
        How well the model describes the data.
    edge_price : float or None
        How far an edge had to lower the deviance to be kept, if that set the sparsity.
    selection : Selection or None
        The table of held-out scores, if those chose the model.
    admm : AdmmReport or None
        The unscaled graph, settings and history of the paper's solver, if that ran.
    """

    adjacency: Array
    precision: Array
    covariance: Array
    location: Array
    nodes: Nodes
    n_samples: int
    solver: str
    status: Status
    effective_samples: float | None = None
    tail_dof: float | None = None
    filter: Filter | None = None
    node_scales: Array | None = None
    loadings: Array | None = None
    goodness: Goodness | None = None
    edge_price: float | None = None
    selection: Selection | None = None
    admm: AdmmReport | None = None

    @property
    def converged(self) -> bool:
        """Whether the solver's stopping test held."""
        return self.status == "converged"

    @cached_property
    def standard_errors(self) -> Array | None:
        """Each edge's standard error, as a matrix like `adjacency`; None without a `filter`.

        The graph's scale is a convention. The errors hold for true weights that are scaled to the
        same sum of absolute values as the estimate, given the edges and the filter's degree.
        They are computed on first use, in memory that grows with the square of the edges.
        """
        if self.filter is None:
            return None
        return read_only(
            standard_errors(
                self.adjacency,
                self.filter,
                scaled=self.node_scales is not None,
                n_samples=self.effective_samples or self.n_samples,
            )
        )

    @property
    def z_scores(self) -> Array | None:
        """Each edge's weight over its standard error, and zero for non-edges."""
        errors = self.standard_errors
        if errors is None:
            return None
        return read_only(self.adjacency / np.where(self.adjacency != 0, errors, 1))

    def summary(self) -> str:
        """Describe the graph, the model, the goodness of fit and the strongest edges."""
        return summarise(self)

    def edges(self) -> list[tuple[Hashable, Hashable, float]]:
        """List each edge once, strongest first.

        Returns
        -------
        list of (source, target, weight)
            Nodes are given by name; the source is the earlier column.
        """
        return list_edges(self.adjacency, self.nodes)

    def to_pandas(self) -> Any:
        """Make a table of the edges, strongest first. Needs pandas.

        Returns
        -------
        pandas.DataFrame
            One row for each edge, with the columns "source", "target" and "weight".
        """
        pandas = require("pandas", "Result.to_pandas")
        table = pandas.DataFrame(self.edges(), columns=["source", "target", "weight"], dtype=object)
        table = table.astype({"weight": float})
        # Among mixed names, inference would turn the node 1 into 1.0.
        return table.infer_objects() if len(set(map(type, self.nodes))) == 1 else table

    def to_networkx(self) -> Any:
        """Make a NetworkX graph. Needs NetworkX.

        Returns
        -------
        networkx.Graph
            Every node by name, in order, and every edge with its "weight".
        """
        graph = require("networkx", "Result.to_networkx").Graph()
        graph.add_nodes_from(self.nodes)
        graph.add_weighted_edges_from(self.edges())
        return graph

    def to_sparse(self) -> csr_array:
        """Make a sparse copy of `adjacency`.

        Returns
        -------
        scipy.sparse.csr_array of shape (n_nodes, n_nodes)
        """
        from scipy.sparse import csr_array

        return csr_array(self.adjacency)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole result to one file, which `pgl.load` reads in this and later releases.

        An existing file is replaced only once the new one is complete.

        Parameters
        ----------
        path : str or path-like
            Used as given; ".pgl" is the usual suffix.

        Raises
        ------
        TypeError
            If a node's name is not text, a number or a tuple of those.
        """
        write_archive(self, path)

    def __repr__(self) -> str:
        return (
            f"Result(nodes={len(self.nodes)}, edges={np.count_nonzero(self.adjacency) // 2}, "
            f"n_samples={self.n_samples}, solver={self.solver!r}, status={self.status!r})"
        )


def list_edges(matrix: Array, nodes: Nodes) -> list[tuple[Hashable, Hashable, float]]:
    """List the non-zero entries above the diagonal by name, the largest in size first."""
    sources, targets = np.nonzero(np.triu(matrix, 1))
    weights = matrix[sources, targets]
    return [
        (nodes[sources[edge]], nodes[targets[edge]], float(weights[edge]))
        for edge in np.argsort(-np.abs(weights), kind="stable")
    ]
