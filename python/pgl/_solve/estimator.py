"""The scikit-learn estimator. Importing this module needs scikit-learn."""

from dataclasses import replace
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg
from sklearn.covariance import EmpiricalCovariance
from sklearn.utils.validation import check_is_fitted, validate_data

from .._common.arrays import Array
from .._common.monitor import monitoring
from .._common.named_array import NamedArray
from .._common.options import SelectBy, Shift, Side
from .._common.table import Table
from .._input.confounds import separate_confounds
from .._input.row_options import Missing, check_row_options
from .._input.table import as_table, in_memory, is_anndata, is_arrow, is_frame
from .._input.transforms import transform
from .._result.likelihood import squared_distances
from .fit import fit

_MATRICES = ("adjacency_", "covariance_", "precision_")
# Beyond this many nodes those are made on first use.
_EAGER_NODES = 1000


class PolynomialGraphicalLasso(EmpiricalCovariance):  # type: ignore[misc]
    """Polynomial Graphical Lasso as a covariance estimator, in place of ``GraphicalLassoCV``.

    Parameters
    ----------
    solver, assume_centered, missing, heavy_tails, time_limit, progress
        As for `pgl.fit`.
    degree, side, edge_price, n_edges, node_scales, signed, shift, select, shrinkage, n_factors
        As for `pgl.fit`. None leaves the choice to the data.
    fdr, forbidden, required, rho, delta, reweight
        As for `pgl.fit`.
    confounds, prewhiten, compositional
        As for `pgl.fit`. `score` and `mahalanobis` apply them afresh to the rows that they get, so
        for cross-validation let `confounds` name columns of X.

    Attributes
    ----------
    covariance_, precision_ : ndarray of shape (n_features, n_features)
        The fitted model. The precision is a function of the graph, and is in general dense.
        Beyond 1000 nodes, these two and the next are made on first use.
    adjacency_ : ndarray of shape (n_features, n_features)
        The sparse graph, with a largest weight of 1.
    location_ : ndarray of shape (n_features,)
        The mean.
    result_ : pgl.Result
        The whole fit, for its edges, summary and pictures.
    n_features_in_ : int
        The number of columns.
    feature_names_in_ : ndarray of shape (n_features,)
        The columns' names, if they are all text.

    Examples
    --------
    >>> import pgl
    >>> graph = pgl.datasets.make_graph("ba", 10, seed=0)
    >>> X = pgl.datasets.draw_samples(pgl.datasets.make_covariance(graph, seed=1), 5000, seed=2)
    >>> pgl.metrics.f1(graph, pgl.PolynomialGraphicalLasso().fit(X).adjacency_) > 0.9
    True
    """

    __module__ = "pgl"  # Pickles name the public path.

    # The base class keeps the precision only if this is true.
    store_precision = True

    def __init__(
        self,
        *,
        solver: Literal["auto", "scoring", "admm"] = "auto",
        assume_centered: bool = False,
        missing: Missing = "raise",
        heavy_tails: bool | float = False,
        time_limit: float | None = None,
        progress: bool = False,
        degree: int | None = None,
        side: Side | None = None,
        edge_price: float | None = None,
        n_edges: int | None = None,
        fdr: float | None = None,
        node_scales: bool | None = None,
        signed: bool | None = None,
        shift: Shift | None = None,
        select: SelectBy | None = None,
        shrinkage: float | None = None,
        n_factors: int | None = None,
        forbidden: Any = None,
        required: Any = None,
        rho: float | None = None,
        delta: float | None = None,
        confounds: Any = None,
        prewhiten: bool = False,
        compositional: bool = False,
        reweight: bool | None = None,
    ) -> None:
        self.solver = solver
        self.assume_centered = assume_centered
        self.missing = missing
        self.heavy_tails = heavy_tails
        self.time_limit = time_limit
        self.progress = progress
        self.degree = degree
        self.side = side
        self.edge_price = edge_price
        self.n_edges = n_edges
        self.fdr = fdr
        self.node_scales = node_scales
        self.signed = signed
        self.shift = shift
        self.select = select
        self.shrinkage = shrinkage
        self.n_factors = n_factors
        self.forbidden = forbidden
        self.required = required
        self.rho = rho
        self.delta = delta
        self.confounds = confounds
        self.prewhiten = prewhiten
        self.compositional = compositional
        self.reweight = reweight

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Learn the graph and the covariance.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            Samples in rows.
        y : ignored

        Returns
        -------
        self
        """
        X, confounds = separate_confounds(X, self.confounds)
        table: Any = self._validated(X, reset=True, ensure_min_samples=2, ensure_min_features=2)
        self.result_ = fit(table, **self.get_params(deep=False) | {"confounds": confounds})
        self.location_ = self.result_.location.copy()
        for name in _MATRICES:
            self.__dict__.pop(name, None)
            if len(table.nodes) <= _EAGER_NODES:
                getattr(self, name)
        return self

    def __getattr__(self, name: str) -> Any:
        if name not in _MATRICES or "result_" not in vars(self):
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        # A copy, because callers such as nilearn change these in place.
        return self.__dict__.setdefault(name, getattr(self.result_, name.rstrip("_")).copy())

    def score(self, X_test: ArrayLike, y: object = None) -> float:
        """Compute the mean Gaussian log-likelihood of new rows; more is better.

        With ``missing="use"``, each row counts by the density of the values that it has.

        Parameters
        ----------
        X_test : array-like or data frame of shape (n_samples, n_features)
            Samples in rows.
        y : ignored

        Returns
        -------
        float
        """
        distances, normalisers = self._densities(X_test)
        return float(-(distances + normalisers).mean() / 2)

    def mahalanobis(self, X: ArrayLike) -> Array:
        """Compute each row's squared Mahalanobis distance, over the values that it has.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            Samples in rows.

        Returns
        -------
        ndarray of shape (n_samples,)
        """
        return self._densities(X)[0]

    def _densities(self, X: ArrayLike) -> tuple[Array, Array]:
        """Return x' P x and log det(2 pi C) for each row, under the margin of its columns."""
        check_is_fitted(self)
        rows = self._as_fitted(X) - self.location_
        if "covariance_" not in vars(self) and not np.isnan(rows).any():
            normaliser = rows.shape[1] * np.log(2 * np.pi) - self.result_._log_det
            distances = squared_distances(self.result_, rows + self.result_.location)
            return distances, np.full(len(rows), normaliser)
        distances, normalisers = np.zeros(len(rows)), np.zeros(len(rows))
        present = ~np.isnan(rows)
        patterns: dict[bytes, list[int]] = {}
        for row, pattern in enumerate(present):
            patterns.setdefault(pattern.tobytes(), []).append(row)
        for members in patterns.values():
            columns = np.flatnonzero(present[members[0]])
            if len(columns):
                root = linalg.cholesky(self.covariance_[np.ix_(columns, columns)], lower=True)
                white = linalg.solve_triangular(root, rows[members][:, columns].T, lower=True)
                distances[members] = np.square(white).sum(axis=0)
                normalisers[members] = np.log(2 * np.pi * root.diagonal() ** 2).sum()
        return distances, normalisers

    def _as_fitted(self, X: ArrayLike) -> Array:
        """Return new rows in the units of the model."""
        X, confounds = separate_confounds(X, self.confounds)
        options = check_row_options(
            assume_centered=self.assume_centered,
            missing=self.missing,
            confounds=confounds,
            prewhiten=self.prewhiten,
            compositional=self.compositional,
        )
        with monitoring({}) as monitor:
            table, options = transform(self._validated(X, reset=False), options, monitor)
        rows = np.asarray(table.rows(slice(None)), dtype=np.float64)
        return rows if options.sample_weight is None else rows[options.sample_weight > 0]

    def _validated(self, X: Any, *, reset: bool, **rules: Any) -> Table:
        """Let scikit-learn check what it knows, and keep the names and masks that it would drop."""
        X, names = in_memory(X), None
        if is_arrow(X) or is_anndata(X) or isinstance(X, NamedArray):
            table = as_table(X, "X")
            X = table.rows(slice(None)) if table.matrix is None else table.matrix
            names = np.array(table.nodes, dtype=object)
            known = self.__dict__.pop("feature_names_in_", names)
            if not (reset or np.array_equal(known, names)):
                self.feature_names_in_ = known
                raise ValueError("X has other column names than in fit, or another order of them.")
        elif np.ma.is_masked(X):
            X = X.astype(np.float64).filled(np.nan)
        finite = "allow-nan" if self.missing == "use" else True
        try:
            rows = validate_data(
                self, X, reset=reset, accept_sparse="csr", ensure_all_finite=finite, **rules
            )
        finally:
            if names is not None:
                self.feature_names_in_ = names
        table = as_table(X if is_frame(X) else rows, "X")
        return table if names is None else replace(table, nodes=tuple(names))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.allow_nan = self.missing == "use"
        return tags
