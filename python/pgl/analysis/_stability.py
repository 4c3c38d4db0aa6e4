"""How well the order of the nodes' strengths survives the loss of rows."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._common.arrays import Array
from .._common.edges import Edges
from .._common.extras import require
from .._common.options import check_options
from .._common.progress import ProgressOption
from .._common.scalars import whole
from .._result.result import Result
from ._nodes import strengths_of
from ._resampling import refit_all
from ._rows import Rows

# These three are the conventions of the R package bootnet.
_DROPPED = np.linspace(0.05, 0.75, 10)
_LEAST_CORRELATION, _CERTAINTY = 0.7, 0.95


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Stability:
    """How well the nodes' strengths survive dropping rows, as :func:`stability` returns it.

    Attributes
    ----------
    result : Result
        The fit to all rows.
    failures : tuple of str
        The error message of each subsample that could not be fitted. Its correlation counts as 0.
    """

    result: Result
    failures: tuple[str, ...]
    _correlations: tuple[Array, ...]

    @property
    def coefficient(self) -> float:
        """The correlation stability (CS) coefficient, as in the R package bootnet.

        It is the largest share of the rows that can be dropped while 95% of the correlations stay
        above 0.7. It is 0.75 at most, and 0 if no share passes.
        """
        return float(_DROPPED[self._columns()["stable"] >= _CERTAINTY].max(initial=0))

    def to_pandas(self) -> Any:
        """Make a table with a row for each share of the rows that was dropped.

        Returns
        -------
        pandas.DataFrame
            With the columns "dropped", the mean "correlation", its 2.5% and 97.5% points "low" and
            "high", and "stable", the share of the correlations above 0.7.
        """
        return require("pandas", "to_pandas").DataFrame(self._columns())

    def _columns(self) -> dict[str, Array]:
        low, high = np.transpose([np.quantile(own, (0.025, 0.975)) for own in self._correlations])
        return {
            "dropped": _DROPPED.copy(),
            "correlation": np.array([own.mean() for own in self._correlations]),
            "low": low,
            "high": high,
            "stable": np.array([np.mean(own > _LEAST_CORRELATION) for own in self._correlations]),
        }

    def __repr__(self) -> str:
        return f"Stability(nodes={len(self.result.nodes)}, coefficient={self.coefficient:.2f})"


def stability(
    X: ArrayLike,
    n_resamples: int = 200,
    *,
    seed: int | np.random.Generator | None = None,
    n_jobs: int | None = None,
    progress: ProgressOption = False,
    **options: Any,
) -> Stability:
    """Drop rows at random, refit, and correlate the nodes' strengths with those from all rows.

    This is the case-dropping bootstrap. Ten shares of the rows are dropped, from 5% to 75%. It
    raises and warns as :func:`bootstrap` does.

    Parameters
    ----------
    X : array-like or data frame of shape (n_samples, n_nodes)
        Samples in rows.
    n_resamples : int, default 200
        The number of refits, at least 10. They are divided among the ten shares.
    seed, n_jobs, progress : optional
        See :func:`bootstrap`.
    **options
        Other keyword arguments are passed to :func:`pgl.fit`.

    Returns
    -------
    Stability
        The correlations for each share, and the coefficient that summarises them.
    """
    check_options({"progress": progress})
    rows, n_shares = Rows.read(X, options), len(_DROPPED)
    n_resamples = whole("n_resamples", n_resamples, least=n_shares)
    seeds = np.random.default_rng(seed).integers(2**63, size=n_resamples).tolist()
    result, rows = rows.fit("warn"), rows.prepared()
    draws: list[Any] = [
        partial(_keep_rows, len(rows), _DROPPED[place % n_shares], own)
        for place, own in enumerate(seeds)
    ]
    refits = refit_all(rows, result, draws, n_jobs, progress)
    strengths = strengths_of(result._graph)
    found = np.array([_correlation(strengths, graph) for graph in refits.graphs])
    by_share = tuple(found[share::n_shares] for share in range(n_shares))
    return Stability(result=result, failures=refits.failures, _correlations=by_share)


def _keep_rows(n_rows: int, dropped: float, seed: int) -> NDArray[np.intp]:
    return np.sort(np.random.default_rng(seed).permutation(n_rows)[round(dropped * n_rows) :])


def _correlation(strengths: Array, graph: Edges | None) -> float:
    """Strengths that are all equal have no order to agree with."""
    if graph is None or not (np.ptp(strengths) and np.ptp(others := strengths_of(graph))):
        return 0.0
    return float(np.corrcoef(strengths, others)[0, 1])
