"""The scikit-learn estimator. Importing this module needs scikit-learn."""

from dataclasses import replace
from inspect import Parameter, Signature, signature
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import OneToOneFeatureMixin, TransformerMixin
from sklearn.covariance import EmpiricalCovariance
from sklearn.utils.validation import check_is_fitted, validate_data

from .._common.arrays import Array
from .._common.extras import require
from .._common.options import OPTIONS
from .._common.table import NamedArray, Table
from .._input.alignment import refuse_other_rows
from .._input.confounds import separate_confounds
from .._input.table import as_table, column_names, in_memory, is_anndata, is_arrow, is_frame
from .._result.conditioning import Densities, densities
from .._result.new_rows import read_new_rows
from .._result.prediction import to_scores
from .fit import fit

_MATRICES = ("adjacency_", "covariance_", "precision_")
# With more nodes than this, the matrices are computed on first use.
_EAGER_NODES = 1000
# Weights have an entry for each row, and a cluster cannot be cloned.
_DEFAULTS: dict[str, Any] = (
    {"solver": "auto"}
    | {name: None for name in OPTIONS if name not in ("sample_weight", "client")}
    | dict.fromkeys(("assume_centered", "heavy_tails", "progress"), False)
)


class PolynomialGraphicalLasso(TransformerMixin, EmpiricalCovariance):  # type: ignore[misc]
    """Polynomial Graphical Lasso as a covariance estimator, in place of ``GraphicalLassoCV``.

    It is an imputer too. It needs scikit-learn. Each method takes samples in rows, as an array or a
    data frame of shape (n_samples, n_features), and ignores any `y`.

    Parameters
    ----------
    **options
        Those of :func:`pgl.fit`, except `sample_weight` and `client`. New rows are treated with the
        regression slopes, the autoregressive filter and the normal scores of the fit. They need
        confounds of their own, so for cross-validation let `confounds` name columns of X. If a
        categorical confound has a level that the fit has not seen, :meth:`score` and
        :meth:`mahalanobis` estimate that level's mean from the new rows.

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
    n_iter_ : int
        The rounds of the ADMM solver, and 1 for the default solver.
    n_features_in_ : int
        The number of columns.
    feature_names_in_ : ndarray of shape (n_features,)
        The column names, those of confounds included, if they are all strings.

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

    def __init__(self, **options: Any) -> None:
        signature(PolynomialGraphicalLasso).bind(**options)
        for name, value in (_DEFAULTS | options).items():
            setattr(self, name, value)

    # scikit-learn reads the parameters from the signature.
    __init__.__signature__ = Signature(  # type: ignore[attr-defined]
        [Parameter("self", Parameter.POSITIONAL_ONLY)]
        + [Parameter(name, Parameter.KEYWORD_ONLY, default=own) for name, own in _DEFAULTS.items()]
    )

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Learn the graph and the covariance.

        Returns
        -------
        PolynomialGraphicalLasso
            This estimator, fitted.
        """
        table, confounds = self._validated(
            X, reset=True, ensure_min_samples=2, ensure_min_features=2
        )
        rows: Any = table
        self.result_ = fit(rows, **self.get_params(deep=False) | {"confounds": confounds})
        self.n_iter_ = 1 if self.result_.admm is None else len(self.result_.admm.objective)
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

        Returns
        -------
        float
            The log-likelihood per row.
        """
        return self._densities(X_test).mean_log_likelihood(self.result_._log_det)

    def mahalanobis(self, X: ArrayLike) -> Array:
        """Compute each row's squared Mahalanobis distance, over its observed values.

        After `prewhiten`, the distance is measured from what the earlier rows predict.

        Returns
        -------
        ndarray of shape (n_samples,)
        """
        return self._densities(X).distances

    def transform(self, X: ArrayLike) -> Array:
        """Fill each missing value with its conditional mean, as :meth:`pgl.Result.impute` does.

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
        names = OneToOneFeatureMixin.get_feature_names_out(self, input_features)
        if len(names) == len(self.result_.nodes):
            return names
        return np.array(self.result_.nodes, dtype=object)

    def _densities(self, X: ArrayLike) -> Densities:
        table, confounds = self._new_rows(X)
        record = self.result_._transforms
        if record and record.quantiles and not record.compositional:
            table = read_new_rows(self.result_, table, confounds).table
            table = replace(table, rows=to_scores(record.quantiles, table.values()).__getitem__)
        return densities(self.result_, table, confounds)

    def _new_rows(self, X: ArrayLike) -> tuple[Table, Any]:
        check_is_fitted(self)
        table, confounds = self._validated(X, reset=False)
        refuse_other_rows(confounds, table.row_names, "confounds")
        return table, confounds

    def _validated(self, X: Any, *, reset: bool, **rules: Any) -> tuple[Table, Any]:
        """Let scikit-learn check plain arrays, and only the names of a labelled table."""
        X = in_memory(X)
        rest, confounds = separate_confounds(X, self.confounds)
        if is_frame(X) or is_arrow(X) or is_anndata(X) or isinstance(X, NamedArray):
            table = as_table(rest, "X")
            names = column_names(X) or list(table.nodes)
            header = require("pandas", "The estimator").DataFrame(columns=names)
            validate_data(self, header, reset=reset, skip_check_array=True)
        else:
            X = X.astype(np.float64).filled(np.nan) if np.ma.is_masked(X) else X
            checks = {"accept_sparse": "csr", "ensure_all_finite": "allow-nan"} | rules
            table = as_table(validate_data(self, X, reset=reset, **checks), "X")
        if self.missing == "raise" and any(np.isnan(own).any() for own in table.chunks()):
            raise ValueError("X contains NaN. To use such rows, leave out missing='raise'.")
        return table, confounds

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.allow_nan = self.missing != "raise"
        return tags
