"""Polynomial Graphical Lasso: learn the sparse graph behind samples of many variables.

Call `fit` on samples, `fit_covariance` on their covariance, or `fit_groups` on many tables of the
same variables. `accumulate` takes more rows than fit in memory, and `read_table` reads a file.
`plot` draws a result, `load` reads a saved one, and `analysis` has rolling windows, the bootstrap
and clustering. `PolynomialGraphicalLasso` is the scikit-learn estimator. `datasets` makes problems
with a known answer, and `metrics` scores an estimate against it.
"""

import typing as _typing

from . import analysis, datasets, metrics, plot
from ._common.messages import ConvergenceWarning
from ._common.progress import Progress
from ._groups.fit import fit_groups
from ._groups.result import GroupResult
from ._load import load
from ._reading.public import read_table
from ._result.result import Result
from ._solve.accumulate import SampleCovariance, accumulate
from ._solve.fit import fit, fit_covariance, gsr
from ._solve.path import fit_path

__version__ = "0.2.0"

# Without the estimator, so that a star import does not need scikit-learn.
__all__ = [
    "ConvergenceWarning",
    "GroupResult",
    "Progress",
    "Result",
    "SampleCovariance",
    "__version__",
    "accumulate",
    "analysis",
    "datasets",
    "fit",
    "fit_covariance",
    "fit_groups",
    "fit_path",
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
