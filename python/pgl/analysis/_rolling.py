"""A fit for each window of consecutive rows."""

from collections.abc import Hashable
from itertools import pairwise, starmap
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._common.edges import Edges
from .._common.extras import require
from .._common.finding import Finding
from .._common.messages import ConvergenceWarning, warn
from .._common.options import check_options
from .._common.progress import ProgressOption
from .._common.scalars import whole
from .._result.result import Result
from ._parallel import run_all
from ._resampling import read_rows
from ._rows import Rows

# Windows in one chain of warm starts. Longer chains save cold starts; shorter ones spread over
# more workers and drop a poor start sooner. It is fixed so that n_jobs cannot change the results.
_CHAIN = 8


class Windows(dict[Hashable, Result]):
    """The results from `rolling`: a dict in order of time, which can also make a table."""

    def to_pandas(self) -> Any:
        """Make a table with a row for each window, under its key. Needs pandas.

        Returns
        -------
        pandas.DataFrame
            The columns are "edges", their number; "strength", the sum of the sizes of their
            weights; "factor_share", the share of the variance that common factors explain; and
            "change", which is 1 less the cosine between the window's weights and those of the
            window before. The first window's change is NaN.
        """
        pandas, graphs = require("pandas", "to_pandas"), [own._graph for own in self.values()]
        columns = {
            "edges": [len(graph) for graph in graphs],
            "strength": [np.abs(graph.weights).sum() for graph in graphs],
            "factor_share": [_factor_share(own) for own in self.values()],
            "change": [np.nan, *starmap(_change, pairwise(graphs))][: len(graphs)],
        }
        return pandas.DataFrame(columns, index=pandas.Index(list(self)))


def _factor_share(result: Result) -> float:
    """Take the model's variance in the units of its node scales, where the graph's is a trace."""
    if result.loadings is None or result.filter is None:
        return 0.0
    scales = 1 if result.node_scales is None else result.node_scales[:, None]
    common = ((result.loadings[:, : result.n_factors] / scales) ** 2).sum()
    return float(common / (common + result.filter(result.filter.eigenvalues).sum()))


def _change(before: Edges, after: Edges) -> float:
    if not (len(before) and len(after)):
        return float(len(before) != len(after))
    _, ones, others = np.intersect1d(before.keys, after.keys, return_indices=True)
    sizes = np.linalg.norm(before.weights) * np.linalg.norm(after.weights)
    return max(0.0, float(1 - before.weights[ones] @ after.weights[others] / sizes))


def rolling(
    X: ArrayLike,
    window: int,
    *,
    step: int = 1,
    n_jobs: int | None = None,
    progress: ProgressOption = False,
    **options: Any,
) -> Windows:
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
    Windows
        A dict of the results in order, each under its window's last row: that row's label in a
        pandas index, else its position. Its `to_pandas` has a row for each.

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
    rows = read_rows(X, options)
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
    return Windows(zip(labels, results, strict=True))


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
