"""What a fit returns."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._common.arrays import Array
from .._common.edges import Edges
from .._common.extras import require
from .._common.finding import Finding
from .._common.frames import frame_of
from .._common.frozen import read_only
from .._common.scalars import flag, whole
from .._files.archive import write_archive
from . import matrices, prediction
from .fields import Fields, count_factors
from .likelihood import densities
from .ranking import runners_up
from .summary import in_html, summarise
from .uncertainty import edge_errors

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Result(Fields):
    """A learned graph and the Gaussian model that goes with it. Immutable and picklable.

    The graph is held sparsely. The members of shape (n_nodes, n_nodes) are made on first use, and
    raise MemoryError if they cannot fit.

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
        The number of complete, equally weighted rows that the data is worth, after any
        option for rows.
    tail_dof : float or None
        The degrees of freedom of the Student-t model, after ``heavy_tails``.
    filter : Filter or None
        The fitted response f. With S the shift matrix, D the node scales and F the loadings,
        ``covariance = D f(S) D + F F'``. This and the next seven come from the scoring solver.
    node_scales : ndarray of shape (n_nodes,) or None
        The diagonal of D, if the model has node scales.
    loadings : ndarray of shape (n_nodes, n_columns) or None
        F, if the model has common factors or slack. The first `n_factors` columns are the factors.
    slack : float
        The share of `covariance` that is the sample's own; 0 where the model holds.
    goodness : Goodness or None
        How well the model describes the data.
    edge_price : float or None
        Every edge lowers the deviance by at least this much; None after ``n_edges``.
    fdr : float or None
        The false discovery rate, given or chosen, if that set the price.
    selection : Selection or None
        The table of held-out scores, if those chose the slack or the rate.
    admm : AdmmReport or None
        The unscaled graph, settings and history of the paper's solver, if that ran.
    """

    def __init__(
        self,
        *,
        adjacency: Array | None = None,
        precision: Array | None = None,
        covariance: Array | None = None,
        **fields: Any,
    ) -> None:
        given = {"_precision": precision, "_covariance": covariance}
        fields |= {name: matrix for name, matrix in given.items() if matrix is not None}
        if adjacency is not None:
            if "_graph" in fields:  # A new graph must not change the other two.
                old = Result(**fields)
                fields |= {"_precision": old.precision, "_covariance": old.covariance}
            fields |= {
                "_graph": Edges.of_matrix(np.asarray(adjacency)),
                "_errors": None,
                "_affinities": None,
                "_runners_up": None,
            }
        super().__init__(**fields)

    def __getstate__(self) -> dict[str, object]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    @cached_property
    def adjacency(self) -> Array:
        """The edge weights, as an array that is made on first use."""
        return read_only(self._graph.to_dense("adjacency", "Use to_sparse() or edges()."))

    @cached_property
    def precision(self) -> Array:
        """The model's precision, as an array that is made on first use."""
        return read_only(matrices.precision(self))

    @cached_property
    def covariance(self) -> Array:
        """The model's covariance, as an array that is made on first use."""
        return read_only(matrices.covariance(self))

    @property
    def findings(self) -> tuple[Finding, ...]:
        """What in the data puts the graph in doubt, and the remedies; empty if it is clean."""
        nodes: Any = self.nodes
        return tuple(
            dataclasses.replace(each, columns=tuple(nodes[place] for place in each.columns))
            for each in self._findings
        )

    @property
    def n_factors(self) -> int:
        """The number of common factors. Any further columns of `loadings` are the slack."""
        return count_factors(self)

    @property
    def converged(self) -> bool:
        """Whether the solver's stopping test held."""
        return self.status == "converged"

    @cached_property
    def standard_errors(self) -> Array | None:
        """Each edge's standard error, as a matrix like `adjacency`; None without a `filter`.

        The graph's scale is a convention. The errors hold for true weights that are scaled to the
        same sum of absolute values as the estimate, given the edges and the filter's degree.
        The matrix is made on first use.
        """
        return self._on_edges("standard_errors", self._edge_errors)

    @property
    def z_scores(self) -> Array | None:
        """Each edge's weight over its standard error, and zero for non-edges."""
        errors = self._edge_errors
        return None if errors is None else self._on_edges("z_scores", self._graph.weights / errors)

    @cached_property
    def _edge_errors(self) -> Array | None:
        return edge_errors(self)

    @cached_property
    def _log_det(self) -> float:
        return matrices.log_det(self)

    def _on_edges(self, name: str, values: Array | None) -> Array | None:
        if values is None:
            return None
        remedy = "summary() gives those of the strongest edges, and to_sparse() the weights."
        return read_only(dataclasses.replace(self._graph, weights=values).to_dense(name, remedy))

    def summary(self) -> str:
        """Describe the graph, what it explains, the model, its test and the strongest edges."""
        return summarise(self, lambda: self._edge_errors)

    def apply_precision(self, vectors: ArrayLike) -> Array:
        """Compute ``precision @ vectors`` without making the precision matrix.

        Parameters
        ----------
        vectors : array-like of shape (n_nodes,) or (n_nodes, n_vectors)
            In the order of `nodes`.

        Returns
        -------
        ndarray of the same shape
        """
        return matrices.apply_precision(self, vectors)

    def score(self, X: ArrayLike, *, confounds: Any = None) -> float:
        """Compute the mean Gaussian log-likelihood of new rows; more is better.

        No N x N array is made. Beyond 1024 nodes the sparse engine's determinant is an estimate,
        which moves every score of this result alike, by about 0.01 times the root of n_nodes.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_nodes)
            Complete rows. Columns are matched by name if both sides have names, else by position.
            They pass through the fit's own filter after `prewhiten`, and become log-ratios after
            `compositional`. After `ranks`, give their normal scores.
        confounds : optional
            As for `impute`. If there are none, the rows are taken to be free of them.

        Returns
        -------
        float
        """
        return densities(self, X, confounds, allows_gaps=False).mean_log_likelihood(self._log_det)

    def impute(self, X: ArrayLike, *, confounds: Any = None, return_std: bool = False) -> Any:
        """Fill each gap with its conditional mean, given the rest of its row.

        After `prewhiten` the rows must be in order of time, and the neighbouring rows count too.
        The answer is in the data's own units. No N x N array is needed.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_nodes)
            Rows with NaN for gaps. Columns are matched by name if both sides have names, else by
            position. X is not changed.
        confounds : array-like, data frame or list of names, optional
            Those of these rows, if the fit had any. By default they are the columns of X that have
            the names of the fit's. One that is missing is estimated from its row.
        return_std : bool
            Also return the standard deviations. With very many gaps they are found by simulation,
            to within a few percent.

        Returns
        -------
        filled : ndarray or data frame
            X with its gaps filled. A frame keeps its kind, names and index.
        std : ndarray or data frame of shape (n_samples, n_nodes)
            Only with `return_std`: each gap's standard deviation, and 0 for the other values.

        Raises
        ------
        ValueError
            After `compositional`, for a level of a confound that the fit has not seen, and for a
            result with an option for rows that pgl 0.2.0 or earlier saved.

        Examples
        --------
        >>> import numpy as np, pgl
        >>> graph = pgl.datasets.make_graph("ba", 20, seed=0)
        >>> X = pgl.datasets.draw_samples(pgl.datasets.make_covariance(graph, seed=0), 2000, seed=1)
        >>> X[::10, 3] = np.nan
        >>> int(np.isnan(pgl.fit(X, missing="use").impute(X)).sum())
        0
        """
        return prediction.impute(self, X, confounds, return_std=flag("return_std", return_std))

    def residuals(self, X: ArrayLike, *, confounds: Any = None) -> Any:
        """Tell how surprising each value is, given the rest of its row, in standard deviations.

        Where the model holds, each residual is standard normal. After `prewhiten` the neighbouring
        rows count too, and after `ranks` the residuals are those of the normal scores.

        Parameters
        ----------
        X, confounds
            As for `impute`, which refuses the same results.

        Returns
        -------
        ndarray or data frame of shape (n_samples, n_nodes)
            Each value less its conditional mean, over its conditional standard deviation; NaN for
            a gap. A frame keeps its kind, names and index.
        """
        return prediction.residuals(self, X, confounds)

    def edges(self) -> list[tuple[Hashable, Hashable, float]]:
        """List each edge once, strongest first.

        Returns
        -------
        list of (source, target, weight)
            Nodes are given by name; the source is the earlier column.
        """
        return self._graph.by_name(self.nodes)

    def ranking(self, n_pairs: int) -> list[tuple[Hashable, Hashable, float]]:
        """List the likeliest pairs: the edges, strongest first, and then the runners-up.

        Use it where a benchmark needs more pairs than the edges, as for a precision-recall curve.

        Parameters
        ----------
        n_pairs : int
            How many to list. A result holds 5 * n_nodes runners-up, or all pairs if those are
            fewer, and the list ends with them. Forbidden pairs are left out. A wide result
            that pgl 0.2.0 saved may hold no runners-up.

        Returns
        -------
        list of (source, target, score)
            The scores never rise. An edge's is the size of its weight; those of the runners-up
            only give their order.

        Examples
        --------
        >>> import pgl
        >>> graph = pgl.datasets.make_graph("ba", 20, seed=0)
        >>> covariance = pgl.datasets.make_covariance(graph, "diffusion")
        >>> result = pgl.fit(pgl.datasets.draw_samples(covariance, 2000, seed=1))
        >>> len(result.edges()), len(result.ranking(100))
        (36, 100)
        """
        n_pairs = whole("n_pairs", n_pairs, least=0)
        edges = self._graph.by_name(self.nodes, n_pairs)
        pairs = [(source, target, abs(weight)) for source, target, weight in edges]
        if n_pairs > len(pairs):
            pairs += runners_up(self).by_name(self.nodes, n_pairs - len(pairs))
        return pairs

    def to_pandas(self, *, details: bool = False) -> Any:
        """Make a table of the edges, strongest first. Needs pandas.

        Parameters
        ----------
        details : bool
            Add the columns "standard_error" and "z", which are NaN without a `filter`, and the
            model's "partial_correlation" of the two nodes given all others.

        Returns
        -------
        pandas.DataFrame
            One row for each edge, with the columns "source", "target" and "weight".
        """
        pairs, columns = self._table(details=details)
        return frame_of(pairs, self.nodes, columns)

    def _table(self, *, details: bool) -> tuple[list[tuple[Hashable, Hashable]], dict[str, Array]]:
        """List the edges' nodes and their numbers, strongest first."""
        weights, order = self._graph.weights, self._graph.strongest_first()
        columns = {"weight": weights}
        if details:
            errors = (
                np.full(len(weights), np.nan) if self._edge_errors is None else self._edge_errors
            )
            partial = matrices.partial_correlations(self)
            columns |= {
                "standard_error": errors,
                "z": weights / errors,
                "partial_correlation": partial,
            }
        return [edge[:2] for edge in self.edges()], {
            name: own[order] for name, own in columns.items()
        }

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
        return self._graph.to_sparse()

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

    def _repr_html_(self) -> str:
        return in_html(self)

    def __repr__(self) -> str:
        return (
            f"Result(nodes={len(self.nodes)}, edges={len(self._graph)}, "
            f"n_samples={self.n_samples}, solver={self.solver!r}, status={self.status!r})"
        )
