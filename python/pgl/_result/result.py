"""What a fit returns."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._common.arrays import Array, read_only
from .._common.edges import Edges
from .._common.extras import require
from .._common.options import flag, whole
from .._common.records import Finding, Step, Transforms
from . import matrices, output, prediction
from .conditioning import densities
from .fields import Fields, count_factors
from .matrices import runners_up
from .output import in_html, summarise

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Result(Fields):
    """A learned graph and the Gaussian model that goes with it.

    A result is immutable and can be pickled. It holds its graph sparsely. Members of shape
    (n_nodes, n_nodes) are computed on first use. If one cannot fit in memory, it raises a
    `MemoryError` that names a sparse alternative.

    The default solver's model is ``covariance = D f(S) D + F F'``. Here S is the graph's adjacency
    or Laplacian matrix, f is `filter`, D has `node_scales` on its diagonal, and F is `loadings`.
    An attribute that does not apply to a fit is None.

    Attributes
    ----------
    nodes : tuple
        The column names if the input had any, and otherwise 0 to n_nodes - 1.
    location : ndarray of shape (n_nodes,)
        The column means. They are zero after ``assume_centered=True`` or :func:`fit_covariance`.
    n_samples : int
        The number of rows behind the fit.
    effective_samples : float or None
        The effective sample size: the number of independent, complete Gaussian rows that would be
        as noisy as the data. It is None if the rows were complete and were fitted as they
        are. The notes of :func:`pgl.fit` give the formulas.
    tail_dof : float or None
        The degrees of freedom of the Student's t model, after `heavy_tails`.
    solver : str
        The solver that ran: "scoring" (the default solver), "admm" or "gsr".
    status : {"converged", "stalled", "iteration_limit", "time_limit"}
        Why the solver stopped. "stalled" means that it could make no more progress. The iteration
        limit may be that of the solver, or that of the covariance estimate with missing values
        or `heavy_tails`. Every status but "converged" comes with a :class:`ConvergenceWarning`, and
        the model is valid in every case.
    filter : Filter or None
        The fitted polynomial f. Only the default solver has one.
    node_scales : ndarray of shape (n_nodes,) or None
        The diagonal of D, if each node has a scale of its own.
    loadings : ndarray of shape (n_nodes, n_columns) or None
        The matrix F. Its first `n_factors` columns are the common factors. Any further columns hold
        the sample covariance's part of the blend that `slack` describes.
    slack : float
        The weight of the sample covariance C in the blend ``(1 - slack) * model + slack * C``. A
        misspecified model is blended in this way so that `covariance` predicts new rows better. The
        blend does not change the graph, and `slack` is 0 if the model fits the rows as given. With
        under two rows for each node C would give the rows away, so only its leading components are
        kept.
    goodness : Goodness or None
        The test of how well the model, without the blend, describes the prepared rows.
    edge_price : float or None
        The penalty for each edge: every edge lowers the deviance by at least this much. It is None
        if `n_edges` was given.
    fdr : float or None
        The false discovery rate, given or chosen, if a rate set the threshold for the edges.
    admm : AdmmReport or None
        The settings and the history of the paper's solver, if it ran.

    Examples
    --------
    >>> import pgl
    >>> graph = pgl.datasets.make_graph("ba", 20, seed=0)
    >>> covariance = pgl.datasets.make_covariance(graph, "diffusion")
    >>> result = pgl.fit(pgl.datasets.draw_samples(covariance, 2000, seed=1))
    >>> result.status, len(result.edges()), result.adjacency.shape
    ('converged', 36, (20, 20))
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
            fields["_graph"] = Edges.of_matrix(np.asarray(adjacency))
            fields |= dict.fromkeys(("_errors", "_error_factors", "_affinities", "_runners_up"))
        super().__init__(**fields)

    def __getstate__(self) -> dict[str, object]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    @cached_property
    def adjacency(self) -> Array:
        """The edge weights, of shape (n_nodes, n_nodes).

        The matrix is exactly symmetric, with a zero diagonal and exact zeros for pairs that are not
        edges. Data cannot tell a graph's scale, so the largest absolute weight is set to 1.
        """
        return read_only(self._graph.to_dense("adjacency", "Use to_sparse() or edges()."))

    @cached_property
    def precision(self) -> Array:
        """The inverse of `covariance`, of shape (n_nodes, n_nodes).

        Unlike graphical lasso's precision it is in general dense. The edges are in `adjacency`.
        """
        return read_only(matrices.precision(self))

    @cached_property
    def covariance(self) -> Array:
        """The model's covariance, of shape (n_nodes, n_nodes).

        It is positive definite, and in the data's units.
        """
        return read_only(matrices.covariance(self))

    @property
    def findings(self) -> tuple[Finding, ...]:
        """The limits of the data that the graph shares, as a tuple of `Finding`.

        The tuple is empty if the checks found nothing.
        """
        return self._named(self._findings)

    @property
    def preparation(self) -> tuple[Step, ...]:
        """What the fit did to the rows of its own accord, as a tuple of `Step` in their order.

        The tuple is empty if the rows were fitted as they are.
        """
        return self._named(self._steps)

    def _named(self, records: tuple[Any, ...]) -> tuple[Any, ...]:
        return tuple(
            dataclasses.replace(each, columns=tuple(self.nodes[place] for place in each.columns))
            for each in records
        )

    @property
    def n_factors(self) -> int:
        """The number of common factors, which are the first columns of `loadings`."""
        return count_factors(self)

    @property
    def converged(self) -> bool:
        """Whether `status` is "converged"."""
        return self.status == "converged"

    @cached_property
    def standard_errors(self) -> Array | None:
        """The standard error of each edge's weight, of shape (n_nodes, n_nodes).

        The errors take the set of edges and the filter's degree as given. A graph's scale is a
        convention, so they refer to true weights that are scaled to the same sum of absolute values
        as the estimate. The paper's solvers fit no `filter`, and give None.
        """
        return self._on_edges("standard_errors", self._edge_errors)

    @property
    def z_scores(self) -> Array | None:
        """Each edge's weight divided by its standard error, of shape (n_nodes, n_nodes).

        Pairs that are not edges have 0. It is None if there are no standard errors.
        """
        errors = self._edge_errors
        return None if errors is None else self._on_edges("z_scores", self._graph.weights / errors)

    @cached_property
    def _edge_errors(self) -> Array | None:
        return matrices.edge_errors(self)

    @cached_property
    def _log_det(self) -> float:
        return matrices.log_det(self)

    def _on_edges(self, name: str, values: Array | None) -> Array | None:
        if values is None:
            return None
        remedy = "Use to_pandas(details=True) to list them by edge, or to_sparse() for the weights."
        return read_only(dataclasses.replace(self._graph, weights=values).to_dense(name, remedy))

    def summary(self) -> str:
        """Describe the graph, what it explains, what was done to the data, and the best edges.

        Returns
        -------
        str
            Text to print. Its wording may change between releases.
        """
        return summarise(self, lambda: self._edge_errors)

    def apply_precision(self, vectors: ArrayLike) -> Array:
        """Compute ``precision @ vectors`` without forming the precision matrix.

        Parameters
        ----------
        vectors : array-like of shape (n_nodes,) or (n_nodes, n_vectors)
            One row for each node. An index is matched to `nodes` by name.

        Returns
        -------
        ndarray
            The product, in the shape of `vectors` and the order of `nodes`.
        """
        return matrices.apply_precision(self, vectors)

    def score(self, X: ArrayLike, *, confounds: Any = None) -> float:
        """Compute the mean Gaussian log-likelihood of new rows. Higher is better.

        No array of shape (n_nodes, n_nodes) is formed. With more than 1024 nodes the sparse fit
        estimates its determinant. That shifts all scores of this result by the same amount, about
        ``0.01 * sqrt(n_nodes)``.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_nodes)
            Columns are matched by name if both X and the result have names, and otherwise by
            position. A row with missing values counts with the density of the others. After
            ``prewhiten=True`` or ``compositional=True``, the rows are transformed as the fitted
            rows were. After ``ranks=True``, pass normal scores.
        confounds : array-like, data frame or list of column names, optional
            As for :meth:`impute`. If none are found, the rows are taken to be free of confounds.

        Returns
        -------
        float
            The log-likelihood per row.
        """
        return densities(self, X, confounds).mean_log_likelihood(self._log_det)

    def impute(self, X: ArrayLike, *, confounds: Any = None, return_std: bool = False) -> Any:
        """Fill each missing value with its conditional mean, given the rest of its row.

        A code that the fit read as missing is filled too. After ``prewhiten=True`` the rows must be
        in order of time, and the neighbouring rows are used too. The values are in the data's own
        units, even after ``ranks=True``.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_nodes)
            Rows with NaN for missing values. Columns are matched by name if both X and the result
            have names, and otherwise by position. X is not changed.
        confounds : array-like, data frame or list of column names, optional
            The confounds of these rows, if the fit had any. By default they are taken from the
            columns of X with the same names. A missing confound is estimated from its row.
        return_std : bool, default False
            Also return the conditional standard deviations. With very many missing values they are
            found by simulation, to within a few percent.

        Returns
        -------
        filled : ndarray or data frame
            X with its missing values filled. A data frame keeps its type, names and index.
        std : ndarray or data frame of shape (n_samples, n_nodes)
            The standard deviation of each filled value, and 0 for observed values. It is returned
            only with `return_std`.

        Raises
        ------
        ValueError
            If the fit used `compositional`, if a confound has a level that the fit has not seen, or
            if the fit used an option for the rows and was saved by pgl 0.2.0 or earlier.

        Examples
        --------
        >>> import numpy as np, pgl
        >>> graph = pgl.datasets.make_graph("ba", 20, seed=0)
        >>> X = pgl.datasets.draw_samples(pgl.datasets.make_covariance(graph, seed=0), 2000, seed=1)
        >>> X[::10, 3] = np.nan
        >>> int(np.isnan(pgl.fit(X).impute(X)).sum())
        0
        """
        return prediction.impute(self, X, confounds, return_std=flag("return_std", return_std))

    def residuals(self, X: ArrayLike, *, confounds: Any = None) -> Any:
        """Tell how surprising each value is, given the rest of its row, in standard deviations.

        If the model is true, each residual is standard normal. After `prewhiten` the neighbouring
        rows are used too, and after `ranks` the residuals are those of the normal scores. The
        parameters and the errors are those of :meth:`impute`.

        Returns
        -------
        ndarray or data frame of shape (n_samples, n_nodes)
            ``(value - conditional mean) / conditional standard deviation``, and NaN where a value
            is missing. A data frame keeps its type, names and index.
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
        """List the most likely pairs: the edges, strongest first, and then the next most likely.

        Use it where a benchmark needs more pairs than the edges, as for a precision-recall curve.

        Parameters
        ----------
        n_pairs : int
            How many pairs to list. Beside its edges a result holds up to ``5 * n_nodes`` further
            pairs, so the list may be shorter. Forbidden pairs are left out. A result with many
            nodes that pgl 0.2.0 saved may hold only its edges.

        Returns
        -------
        list of (source, target, score)
            In descending order of score. An edge's score is its absolute weight. The scores of the
            other pairs only give their order.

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
        """Make a table of the edges, strongest first.

        Parameters
        ----------
        details : bool, default False
            Add the columns "standard_error", "z" and "partial_correlation". The first two are NaN
            for the paper's solvers. The last is the model's correlation of the two nodes, given all
            other nodes.

        Returns
        -------
        pandas.DataFrame
            One row for each edge, with the columns "source", "target" and "weight".
        """
        weights = self._graph.weights
        columns = {"weight": weights}
        if details:
            errors = np.nan * weights if self._edge_errors is None else self._edge_errors
            columns["standard_error"], columns["z"] = errors, weights / errors
            columns["partial_correlation"] = matrices.partial_correlations(self)
        return self._graph.to_pandas(self.nodes, columns)

    def to_networkx(self) -> Any:
        """Make a NetworkX graph.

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

    save = output.save
    report = output.report
    _repr_html_ = in_html

    @property
    def _account(self) -> dict[str, Any]:
        """What a report's methods need to know, and no public member tells."""
        record = self._transforms or Transforms()
        return {
            "release": self._release,
            "weighted": self._weighted,
            "n_required": self._n_required,
            "n_forbidden": self._n_forbidden,
            "confounds": list(record.regression.names) if record.regression else [],
            "compositional": record.compositional,
            "ranks": record.quantiles is not None,
            "prewhitened": record.whitening is not None,
            "penalised": "penalised fit" in self._stages,
            "explained": self._explained,
        }

    def __repr__(self) -> str:
        return (
            f"Result(nodes={len(self.nodes)}, edges={len(self._graph)}, "
            f"n_samples={self.n_samples}, solver={self.solver!r}, status={self.status!r})"
        )
