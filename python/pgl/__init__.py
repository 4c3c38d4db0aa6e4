"""Polynomial Graphical Lasso: learn the sparse graph behind samples of many variables.

Call :func:`fit` on samples, :func:`fit_covariance` on their covariance, or :func:`fit_groups` on
many tables of the same variables. :func:`accumulate` takes more rows than fit in memory,
:func:`read_table` reads a data file, and :func:`load` reads a saved result.
:class:`PolynomialGraphicalLasso` is the scikit-learn estimator.
:func:`fit_series` learns which time series predicts which.

:mod:`pgl.plot` draws a result. :mod:`pgl.analysis` has the bootstrap, comparisons of two groups,
rolling windows and clustering. :mod:`pgl.datasets` makes problems with a known answer, and
:mod:`pgl.metrics` scores an estimate against that answer.
"""

__version__ = "0.4.0"

import typing as _typing

from . import analysis, datasets, metrics, plot
from ._common.messages import ConvergenceWarning
from ._common.monitor import Progress
from ._groups.fit import fit_groups
from ._groups.result import GroupResult
from ._load import load
from ._reading.public import read_table
from ._result.result import Result
from ._series.fit import fit_series
from ._series.result import SeriesResult
from ._solve.accumulate import SampleCovariance, accumulate
from ._solve.fit import fit, fit_covariance, fit_path, gsr

# Without the estimator, so that a star import does not need scikit-learn.
__all__ = [
    "ConvergenceWarning",
    "GroupResult",
    "Progress",
    "Result",
    "SampleCovariance",
    "SeriesResult",
    "__version__",
    "accumulate",
    "analysis",
    "datasets",
    "fit",
    "fit_covariance",
    "fit_groups",
    "fit_path",
    "fit_series",
    "gsr",
    "load",
    "metrics",
    "plot",
    "read_table",
]

if _typing.TYPE_CHECKING:
    from ._solve.estimator import PolynomialGraphicalLasso as PolynomialGraphicalLasso
else:

    def __getattr__(name: str) -> type:
        if name != "PolynomialGraphicalLasso":
            raise AttributeError(f"module 'pgl' has no attribute {name!r}")
        from ._common.extras import require

        require("sklearn", "pgl.PolynomialGraphicalLasso")
        from ._solve.estimator import PolynomialGraphicalLasso

        return PolynomialGraphicalLasso
