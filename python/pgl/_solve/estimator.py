"""The scikit-learn estimator. Importing this module needs scikit-learn."""

from dataclasses import replace
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import OneToOneFeatureMixin, TransformerMixin
from sklearn.covariance import EmpiricalCovariance
from sklearn.utils.validation import check_is_fitted, validate_data

from .._common.arrays import Array
from .._common.named_array import NamedArray
from .._common.options import Shift, Side
from .._common.table import Table
from .._input.alignment import refuse_other_rows
from .._input.confounds import separate_confounds
from .._input.row_options import Missing
from .._input.table import as_table, in_memory, is_anndata, is_arrow, is_frame, is_sparse
from .._result.likelihood import Densities, densities
from .._result.new_rows import read_new_rows
from .fit import fit

_MATRICES = ("adjacency_", "covariance_", "precision_")
# With more nodes than this, the matrices are computed on first use.
_EAGER_NODES = 1000


class PolynomialGraphicalLasso(TransformerMixin, EmpiricalCovariance):  # type: ignore[misc]
    """Polynomial Graphical Lasso as a covariance estimator, in place of ``GraphicalLassoCV``.

    It is an imputer too. It needs scikit-learn.

    Parameters
    ----------
    solver, assume_centered, missing, heavy_tails, time_limit, progress
        See :func:`pgl.fit`.
    degree, side, edge_price, n_edges, fdr, node_scales, signed, shift, n_factors
        See :func:`pgl.fit`. The default, None, counts as not given.
    forbidden, required, rho, delta, reweight
        See :func:`pgl.fit`.
    confounds, prewhiten, compositional
        See :func:`pgl.fit`. New rows are treated with the regression slopes and the autoregressive
        filter of the fit. They need confounds of their own, so for cross-validation let `confounds`
        name columns of X. If a categorical confound has a level that the fit has not seen,
        :meth:`score` and :meth:`mahalanobis` estimate that level's mean from the new rows.

    Attributes
    ----------
    adjacency_ : ndarray of shape (n_features, n_features)
        The sparse graph, with a largest absolute weight of 1. With more than 1000 nodes, this
        matrix, the covariance and the precision are computed on first use.
    covariance_ : ndarray of shape (n_features, n_features)
        The covariance of the fitted model.
    precision_ : ndarray of shape (n_features, n_features)
        The inverse of the covariance. Unlike graphical lasso's, it is in general dense, so read
        the edges from `adjacency_`.
    location_ : ndarray of shape (n_features,)
        The column means.
    result_ : pgl.Result
        The whole fit, for its edges, summary and plots.
    n_features_in_ : int
        The number of columns.
    feature_names_in_ : ndarray of shape (n_features,)
        The column names, if they are all strings.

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
        missing: Missing | None = None,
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
        n_factors: int | None = None,
        forbidden: Any = None,
        required: Any = None,
        rho: float | None = None,
        delta: float | None = None,
        confounds: Any = None,
        prewhiten: bool | None = None,
        compositional: bool | None = None,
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
        y : None
            Ignored.

        Returns
        -------
        PolynomialGraphicalLasso
            This estimator, fitted.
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
        """Compute the mean Gaussian log-likelihood of new rows. Higher is better.

        Each row contributes the density of its observed values.

        Parameters
        ----------
        X_test : array-like or data frame of shape (n_samples, n_features)
            Samples in rows.
        y : None
            Ignored.

        Returns
        -------
        float
            The log-likelihood per row.
        """
        return self._densities(X_test).mean_log_likelihood(self.result_._log_det)

    def mahalanobis(self, X: ArrayLike) -> Array:
        """Compute each row's squared Mahalanobis distance, over its observed values.

        After `prewhiten`, the distance is measured from what the earlier rows predict.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            Samples in rows.

        Returns
        -------
        ndarray of shape (n_samples,)
        """
        return self._densities(X).distances

    def transform(self, X: ArrayLike) -> Array:
        """Fill each missing value with its conditional mean, as :meth:`pgl.Result.impute` does.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            Samples in rows.

        Returns
        -------
        ndarray of shape (n_samples, n_features)
            The completed rows, without any columns that `confounds` names.
        """
        table, confounds = self._new_rows(X)
        table = read_new_rows(self.result_, table, confounds).table
        rows = np.array(table.rows(slice(None)))
        return self.result_.impute(rows, confounds=confounds) if np.isnan(rows).any() else rows

    def get_feature_names_out(self, input_features: Any = None) -> Any:
        """Name the columns that `transform` returns.

        Parameters
        ----------
        input_features : array-like of str, optional
            The names of the columns of X.

        Returns
        -------
        ndarray of str
        """
        check_is_fitted(self)
        record = self.result_._transforms
        if input_features is not None and record and record.regression:
            others = set(record.regression.names) - set(self.result_.nodes)
            input_features = [name for name in input_features if name not in others]
        return OneToOneFeatureMixin.get_feature_names_out(self, input_features)

    def _densities(self, X: ArrayLike) -> Densities:
        table, confounds = self._new_rows(X)
        return densities(self.result_, table, confounds)

    def _new_rows(self, X: ArrayLike) -> tuple[Table, Any]:
        check_is_fitted(self)
        X, confounds = separate_confounds(X, self.confounds)
        table = self._validated(X, reset=False)
        refuse_other_rows(confounds, table.row_names, "confounds")
        return table, confounds

    def _validated(self, X: Any, *, reset: bool, **rules: Any) -> Table:
        """Let scikit-learn check what it knows, and keep the names and masks that it would drop."""
        X, names, index = in_memory(X), None, None
        if is_arrow(X) or is_anndata(X) or isinstance(X, NamedArray):
            table = as_table(X, "X")
            X = table.rows(slice(None)) if table.matrix is None else table.matrix
            names, index = np.array(table.nodes, dtype=object), table.row_names
            known = self.__dict__.pop("feature_names_in_", names)
            if not (reset or np.array_equal(known, names)):
                self.feature_names_in_ = known
                raise ValueError(
                    "X has other column names than in fit, or has them in another order. Pass the "
                    "same columns in the same order."
                )
        elif np.ma.is_masked(X):
            X = X.astype(np.float64).filled(np.nan)
        try:
            rows = validate_data(
                self, X, reset=reset, accept_sparse="csr", ensure_all_finite="allow-nan", **rules
            )
        finally:
            if names is not None:
                self.feature_names_in_ = names
        if self.missing == "raise" and np.isnan(rows.data if is_sparse(rows) else rows).any():
            raise ValueError("X contains NaN. To fit, score or fill such rows, leave out missing='raise'.")
        table = as_table(X if is_frame(X) else rows, "X")
        return table if names is None else replace(table, nodes=tuple(names), row_names=index)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.allow_nan = self.missing != "raise"
        return tags
