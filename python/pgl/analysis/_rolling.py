"""A fit for each window of consecutive rows."""

from collections.abc import Hashable
from typing import Any

from numpy.typing import ArrayLike

from .._common.finding import Finding
from .._common.messages import ConvergenceWarning, warn
from .._common.options import check_options
from .._common.progress import ProgressOption
from .._common.scalars import whole
from .._result.result import Result
from ._parallel import run_all
from ._rows import Rows

# Windows in one chain of warm starts. Longer chains save cold starts; shorter ones spread over
# more workers and drop a poor start sooner. It is fixed so that n_jobs cannot change the results.
_CHAIN = 8


def rolling(
    X: ArrayLike,
    window: int,
    *,
    step: int = 1,
    n_jobs: int | None = None,
    progress: ProgressOption = False,
    **options: Any,
) -> dict[Hashable, Result]:
    """Fit each window of consecutive rows, starting from the result of the window before.

    No fit sees a row after its window. Every eighth window starts afresh, so that chains of
    windows can run side by side. Needs joblib and threadpoolctl.

    Parameters
    ----------
    X : array-like or data frame of shape (n_samples, n_nodes)
        Samples in rows, oldest first.
    window : int
        Rows in each window.
    step : int
        Rows from one window to the next.
    n_jobs : int, optional
        As in joblib: -1 uses every core, and ``joblib.parallel_config`` picks a backend such as
        Dask. Each fit runs on one thread, and the results do not depend on this.
    progress : bool or callable
        As for `pgl.fit`, over all windows.
    **options
        As for `pgl.fit`. `time_limit` is for each window, and `start` for the first of each chain.

    Returns
    -------
    dict
        The results in order, each under its window's last row: that row's label in a pandas
        index, else its position.

    Raises
    ------
    ValueError
        If a window cannot be fitted; the message gives its rows.

    Warns
    -----
    UserWarning
        Once for each kind of finding, with the number of windows that have it.
    ConvergenceWarning
        Once, with the number of windows that did not converge.
    """
    check_options({"progress": progress})
    rows = Rows.read(X, options)
    window = whole("window", window, least=2)
    step = whole("step", step, least=1)
    if window > len(rows):
        raise ValueError(f"window is {window}, but X has only {len(rows)} rows.")
    firsts = range(0, len(rows) - window + 1, step)
    index: Any = range(len(rows)) if rows.labels is None else rows.labels
    labels = list(index[window - 1 :: step])
    if len(set(labels)) < len(labels):
        raise ValueError("Windows of X end on equal index labels. Pass X.reset_index(drop=True).")

    chains = [firsts[link : link + _CHAIN] for link in range(0, len(firsts), _CHAIN)]
    outcomes = run_all(
        _fit_chain,
        ((rows.take(slice(chain[0], chain[-1] + window)), chain, window) for chain in chains),
        count=len(chains),
        stage="windows",
        n_jobs=n_jobs,
        progress=progress,
    )
    results = [result for chain in outcomes for result in chain]
    by_code: dict[str, list[tuple[Hashable, Finding]]] = {}
    for label, result in zip(labels, results, strict=True):
        for finding in result._findings:
            by_code.setdefault(finding.code, []).append((label, finding))
    for (label, first), *later in by_code.values():
        warn(f"In {1 + len(later)} of {len(results)} windows, from that ending at {label}: {first}")
    if unconverged := sum(not result.converged for result in results):
        warn(
            f"{unconverged} of {len(results)} windows did not converge; see each result's status.",
            ConvergenceWarning,
        )
    return dict(zip(labels, results, strict=True))


def _fit_chain(rows: Rows, firsts: range, window: int) -> list[Result]:
    """Fit the windows that begin at `firsts`; `rows` begins with the first of them."""
    results: list[Result] = []
    for first in firsts:
        part = rows.take(slice(first - firsts[0], first - firsts[0] + window))
        try:
            results.append(part.fit("keep", start=results[-1]) if results else part.fit("keep"))
        except ValueError as error:
            raise ValueError(
                f"In the window of rows {first} to {first + window - 1}: {error}"
            ) from error
    return results
