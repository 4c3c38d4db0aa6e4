"""A fit for each window of consecutive rows."""

from collections.abc import Hashable
from itertools import pairwise, starmap
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._common.edges import Edges
from .._common.extras import require
from .._common.messages import ConvergenceWarning, warn
from .._common.monitor import ProgressOption
from .._common.options import check_options, whole
from .._groups.tables import blaming, kinds_of_finding
from .._result.result import Result
from ._rows import Rows, run_all

# Windows in one chain of warm starts. Longer chains save cold starts; shorter ones spread over
# more workers and drop a poor start sooner. It is fixed so that n_jobs cannot change the results.
_CHAIN = 8


class Windows(dict[Hashable, Result]):
    """The results of :func:`rolling`, as a dict in order of time that can also make a table."""

    def to_pandas(self) -> Any:
        """Make a table with a row for each window, indexed by its key.

        Returns
        -------
        pandas.DataFrame
            The column "edges" is the number of edges, "strength" is the sum of their absolute
            weights, and "factor_share" is the share of the variance that common factors explain.
            "change" is 1 minus the cosine similarity between the window's weights and those of the
            window before, and is NaN for the first window.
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
    sizes = np.linalg.norm(before.weights) * np.linalg.norm(after.weights)
    return max(0.0, float(1 - before.weights @ after.weights_at(before.keys) / sizes))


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
    windows can run in parallel.

    Parameters
    ----------
    X : array-like or data frame of shape (n_samples, n_nodes)
        Samples in rows, oldest first.
    window : int
        The number of rows in each window.
    step : int, default 1
        The number of rows from the start of one window to the start of the next.
    n_jobs, progress : optional
        See :func:`bootstrap`.
    **options
        Other keyword arguments are passed to :func:`pgl.fit`. `time_limit` applies to each window,
        and `start` to the first window of each chain.

    Returns
    -------
    Windows
        A dict of the results in order of time. A window's key is the label of its last row if X has
        a pandas index, and otherwise that row's position.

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
        raise ValueError(f"window is {window}, but X has only {len(rows)} rows. Use a shorter one.")
    firsts = range(0, len(rows) - window + 1, step)
    index: Any = range(len(rows)) if rows.labels is None else rows.labels
    labels = list(index[window - 1 :: step])
    if len(set(labels)) < len(labels):
        raise ValueError("Windows of X end on equal index labels. Pass X.reset_index(drop=True).")

    chains = [firsts[link : link + _CHAIN] for link in range(0, len(firsts), _CHAIN)]
    tasks = ((rows.take(slice(chain[0], chain[-1] + window)), chain, window) for chain in chains)
    outcomes = run_all(_fit_chain, tasks, len(chains), "windows", n_jobs, progress)
    results = [result for chain in outcomes for result in chain]
    for texts in kinds_of_finding(labels, results):
        label, text = next(iter(texts.items()))
        warn(f"In {len(texts)} of {len(results)} windows, the first ending at {label}: {text}")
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
        with blaming(f"the window of rows {first} to {first + window - 1}"):
            results.append((part.solve(start=results[-1]) if results else part.solve())[0])
    return results
