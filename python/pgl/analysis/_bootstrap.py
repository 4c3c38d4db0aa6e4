"""How often each edge comes back when the rows are resampled."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._common.arrays import Array, Indices
from .._common.edges import Edges
from .._common.frozen import read_only
from .._common.messages import ConvergenceWarning, warn
from .._common.options import check_options
from .._common.progress import ProgressOption
from .._common.scalars import whole
from .._result.result import Result
from ._parallel import run_all
from ._rows import Rows


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class _Fields:
    result: Result
    n_resamples: int
    n_unconverged: int
    failures: tuple[str, ...]
    _shares: Edges


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Bootstrap(_Fields):
    """The edge frequencies from `bootstrap`.

    Attributes
    ----------
    result : Result
        The fit to all rows.
    frequency : ndarray of shape (n_nodes, n_nodes)
        The share of the fitted resamples that have each edge.
    n_resamples : int
        Resamples drawn, failed ones included.
    n_unconverged : int
        Resamples whose solver stopped short. Their edges count in `frequency`.
    failures : tuple of str
        The error message of each resample that could not be fitted.
    """

    def __init__(self, *, frequency: Array | None = None, **fields: Any) -> None:
        if frequency is not None:
            fields["_shares"] = Edges.of_matrix(np.asarray(frequency))
        super().__init__(**fields)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "frequency"}

    @cached_property
    def frequency(self) -> Array:
        """The share of the fitted resamples that have each edge; made on first use."""
        return read_only(self._shares.to_dense("frequency", "Use edges()."))

    @property
    def n_failed(self) -> int:
        """Resamples that could not be fitted, and so are not in `frequency`."""
        return len(self.failures)

    def edges(self) -> list[tuple[Hashable, Hashable, float]]:
        """List (source, target, frequency) for each pair that was ever an edge, commonest first."""
        return self._shares.by_name(self.result.nodes)

    def __repr__(self) -> str:
        return (
            f"Bootstrap(nodes={len(self.result.nodes)}, n_resamples={self.n_resamples}, "
            f"n_failed={self.n_failed}, n_unconverged={self.n_unconverged})"
        )


def bootstrap(
    X: ArrayLike,
    n_resamples: int = 100,
    *,
    block: int = 1,
    seed: int | np.random.Generator | None = None,
    n_jobs: int | None = None,
    progress: ProgressOption = False,
    **options: Any,
) -> Bootstrap:
    """Refit to rows drawn with replacement, and count how often each edge is found.

    No resample starts from the fit to all rows, which would favour that fit's edges. A frequency
    tells how stable an edge is; it is not the probability that the edge is true. Needs joblib and
    threadpoolctl.

    Parameters
    ----------
    X : array-like or data frame of shape (n_samples, n_nodes)
        Samples in rows.
    n_resamples : int
        The number of fits.
    block : int
        Draw runs of this many consecutive rows, wrapping round at the end. For a time series,
        make it longer than the rows' dependence lasts.
    seed : int or numpy.random.Generator, optional
        Makes the draws repeatable.
    n_jobs, progress : optional
        As for `rolling`.
    **options
        As for `pgl.fit`. Weights and confounds follow their rows; `prewhiten` is applied once,
        before the rows are drawn.

    Returns
    -------
    Bootstrap

    Raises
    ------
    ValueError
        If X itself, or every resample, cannot be fitted.

    Warns
    -----
    UserWarning, ConvergenceWarning
        Once each, with the number of resamples that failed or did not converge. Findings
        are those of the fit to all rows.
    """
    check_options({"progress": progress})
    rows = Rows.read(X, options)
    n_resamples = whole("n_resamples", n_resamples, least=1)
    block = whole("block", block, least=1, most=max(1, len(rows) // 2))
    seeds = np.random.default_rng(seed).integers(2**63, size=n_resamples).tolist()
    result, rows = rows.fit("warn"), rows.exchangeable()
    is_open = not any(options.get(name) for name in ("select", "shrinkage", "n_factors", "fdr"))
    if is_open and result.solver == "scoring" and result.selection is None and result.fdr is None:
        # A resample has the data's noise and its own, so a true model would seem not to fit it.
        rows = replace(rows, options=rows.options | {"select": "criterion"})

    keys: Indices = np.empty(0, dtype=np.int64)
    counts: NDArray[Any] = np.empty(0)
    failures, n_unconverged = [], 0
    for outcome in run_all(
        _fit_resample,
        ((rows, block, each) for each in seeds),
        count=n_resamples,
        stage="resamples",
        n_jobs=n_jobs,
        progress=progress,
    ):
        if isinstance(outcome, str):
            failures.append(outcome)
        else:
            edges, converged = outcome
            keys, places = np.unique(np.concatenate([keys, edges]), return_inverse=True)
            counts = np.bincount(places, np.concatenate([counts, np.ones(len(edges))]))
            n_unconverged += not converged

    _report(failures, n_unconverged, n_resamples)
    return Bootstrap(
        result=result,
        _shares=Edges.of_keys(len(result.nodes), keys, counts / (n_resamples - len(failures))),
        n_resamples=n_resamples,
        n_unconverged=n_unconverged,
        failures=tuple(failures),
    )


def draw_rows(n_rows: int, block: int, seed: int) -> NDArray[np.intp]:
    """Draw a circular block resample, in which every row is equally likely."""
    firsts = np.random.default_rng(seed).integers(n_rows, size=-(-n_rows // block))
    drawn = (firsts[:, None] + np.arange(block)).ravel()[:n_rows] % n_rows
    # Sorted, the copies of a row fall in one fold, and cannot leak into a held-out score.
    return np.sort(drawn)


def _fit_resample(rows: Rows, block: int, seed: int) -> tuple[Indices, bool] | str:
    try:
        result = rows.take(draw_rows(len(rows), block, seed)).fit("skip")
    except (ValueError, ArithmeticError, RuntimeError) as error:
        return str(error)
    return result._graph.keys, result.converged


def _report(failures: list[str], n_unconverged: int, n_resamples: int) -> None:
    if failures:
        message = (
            f"{len(failures)} of {n_resamples} resamples could not be fitted, and are left out of "
            f"the frequencies. The commonest cause: {Counter(failures).most_common(1)[0][0]}"
        )
        if len(failures) == n_resamples:
            raise ValueError(message)
        warn(message)
    if n_unconverged:
        warn(f"{n_unconverged} of {n_resamples} resamples did not converge.", ConvergenceWarning)
