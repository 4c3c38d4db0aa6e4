"""Refitting to rows that are drawn from a table: the bootstrap, and the strengths' stability."""

from collections import Counter
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._common.arrays import Array, read_only
from .._common.edges import Edges, frame_of
from .._common.extras import require
from .._common.messages import ConvergenceWarning, warn
from .._common.monitor import ProgressOption
from .._common.options import check_options, rate, whole
from .._common.records import CLEANING
from .._input.problem import Start
from .._result.matrices import partial_correlations
from .._result.result import Result
from ._nodes import strengths_of
from ._rows import Rows, run_all

# The weights of so many edges, over all resamples, are made dense at a time.
_BATCH_VALUES = 2**22
# For `stability`, these three are the conventions of the R package bootnet.
_DROPPED = np.linspace(0.05, 0.75, 10)
_LEAST_CORRELATION, _CERTAINTY = 0.7, 0.95
Draw = Callable[[], NDArray[np.intp]]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Bootstrap:
    """The edges' frequencies and intervals, as :func:`bootstrap` returns them.

    Attributes
    ----------
    result : Result
        The fit to all rows.
    n_resamples : int
        The number of resamples that were drawn, including those that failed.
    n_unconverged : int
        The number of resamples whose fit did not converge. Their edges count in `frequency`.
    failures : tuple of str
        The error message of each resample that could not be fitted.
    """

    result: Result
    n_resamples: int
    n_unconverged: int
    failures: tuple[str, ...]
    _shares: Edges
    # Each fitted resample's graph, on the scale of the result's.
    _graphs: tuple[Edges, ...]
    # The partial correlations of all the prepared rows, the same without the covariance blend, and
    # those of each fitted resample.
    _partials: tuple[Edges, ...]

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "frequency"}

    @cached_property
    def frequency(self) -> Array:
        """The share of the fitted resamples that have each edge, of shape (n_nodes, n_nodes)."""
        return read_only(self._shares.to_dense("frequency", "Use edges()."))

    @property
    def n_failed(self) -> int:
        """The number of resamples that could not be fitted, which `frequency` leaves out."""
        return len(self.failures)

    def edges(self) -> list[tuple[Hashable, Hashable, float]]:
        """List each pair that was an edge in any resample, the most frequent first.

        Returns
        -------
        list of (source, target, frequency)
        """
        return self._shares.by_name(self.result.nodes)

    def to_pandas(self, *, level: float = 0.95, details: bool = False) -> Any:
        """Make a table of the result's edges with their intervals, strongest first.

        A resample that lacks an edge counts with the weight 0.

        Parameters
        ----------
        level : float, default 0.95
            The coverage of the percentile intervals.
        details : bool, default False
            Add the columns "partial_correlation", "partial_low" and "partial_high". Like the
            resamples they describe the prepared rows, while the result's describe the given rows.

        Returns
        -------
        pandas.DataFrame
            With the columns "source", "target", "weight", "low", "high" and "frequency".
        """
        graph, step = self.result._graph, max(1, _BATCH_VALUES // len(self._graphs))
        bounds = [
            _interval([own.weights_at(keys) for own in self._graphs], level)
            for keys in np.split(graph.keys, range(step, len(graph), step))
        ]
        (low, high), frequency = np.hstack(bounds), self._shares.weights_at(graph.keys)
        columns = {"weight": graph.weights, "low": low, "high": high, "frequency": frequency}
        if details:
            full, plain, *draws = (own.weights_at(graph.keys) for own in self._partials)
            # A resample has no blend, so its edges get the change that the blend makes to all rows.
            moved = [np.where(own * plain != 0, own + full - plain, own) for own in draws]
            low, high = _interval(moved, level)
            columns |= {"partial_correlation": full, "partial_low": low, "partial_high": high}
        return graph.to_pandas(self.result.nodes, columns)

    def strengths(self, *, level: float = 0.95) -> Any:
        """Make a table of the nodes' strengths with their intervals.

        A node's strength is the sum of the absolute weights of its edges. `level` is as for
        :meth:`to_pandas`.

        Returns
        -------
        pandas.DataFrame
            One row for each node, in order, with the columns "node", "strength", "low" and "high".
        """
        low, high = _interval([strengths_of(own) for own in self._graphs], level)
        columns = {"strength": strengths_of(self.result._graph), "low": low, "high": high}
        return frame_of(self.result.nodes, columns, node=slice(None))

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
    """Refit to rows drawn with replacement, to get each edge's interval and frequency.

    Each refit starts from the fit to all rows and keeps its kind of model. It also keeps at most as
    many edges, because a resample has the data's noise and its own, and would pass more false ones.
    A frequency tells how stable an edge is. It is not the probability that the edge is true.

    Parameters
    ----------
    X : array-like or data frame of shape (n_samples, n_nodes)
        Samples in rows.
    n_resamples : int, default 100
        The number of refits.
    block : int, default 1
        Draw blocks of this many consecutive rows, wrapping round at the end. For a time series,
        make the blocks longer than the autocorrelation lasts.
    seed : int or numpy.random.Generator, optional
        Makes the draws repeatable.
    n_jobs : int, optional
        The number of processes, as in joblib: -1 uses every core, and ``joblib.parallel_config``
        picks a backend such as Dask. The draws do not depend on `n_jobs`.
    progress : bool or callable, default False
        See :func:`pgl.fit`. It reports on all resamples together.
    **options
        Other keyword arguments are passed to :func:`pgl.fit`. Sample weights and confounds are
        drawn with their rows. The rows are prepared once, before they are drawn.

    Returns
    -------
    Bootstrap
        The fit to all rows, with the intervals and frequencies.

    Raises
    ------
    ValueError
        If X itself cannot be fitted, or if no resample can.

    Warns
    -----
    UserWarning
        With the number of resamples that failed, and for each finding of the fit to all rows.
    ConvergenceWarning
        With the number of resamples that did not converge.

    Examples
    --------
    >>> import pgl
    >>> graph = pgl.datasets.make_graph("ba", 10, seed=0)
    >>> X = pgl.datasets.draw_samples(pgl.datasets.make_covariance(graph, "diffusion"), 500, seed=1)
    >>> pgl.analysis.bootstrap(X, 20, seed=0).frequency.shape
    (10, 10)
    """
    check_options({"progress": progress})
    rows = Rows.read(X, options)
    n_resamples = whole("n_resamples", n_resamples, least=1)
    block = whole("block", block, least=1, most=max(1, len(rows) // 2))
    seeds = np.random.default_rng(seed).integers(2**63, size=n_resamples).tolist()
    result, rows = rows.fit_and_prepare()
    draws: list[Any] = [partial(draw_rows, len(rows), block, each) for each in seeds]
    refits, failures = refit_all(rows, result, draws, n_jobs, progress, partials=True)
    graphs = tuple(_on_scale(own.graph, result._graph) for own in refits.values())
    keys, counts = np.unique(np.concatenate([own.keys for own in graphs]), return_counts=True)
    return Bootstrap(
        result=result,
        _shares=Edges.of_keys(len(result.nodes), keys, counts / len(graphs)),
        _graphs=graphs,
        _partials=(*_partials_of_all(rows, result), *(own.partials for own in refits.values())),
        n_resamples=n_resamples,
        n_unconverged=sum(not own.converged for own in refits.values()),
        failures=failures,
    )


def _partials_of_all(rows: Rows, result: Result) -> tuple[Edges, Edges]:
    """Give the partial correlations of all the prepared rows, with and without the blend."""
    is_given = all(step.name in CLEANING for step in result._steps)
    full = result if is_given else rows.solve(examines=False, required=result.edges() or None)[0]
    plain = blended = partials_of(full)
    if full.slack:
        refits, _ = refit_all(rows, result, [partial(np.arange, len(rows))], 1, False, True)
        plain = refits[0].partials
    return blended, plain


def draw_rows(n_rows: int, block: int, seed: int) -> NDArray[np.intp]:
    """Draw a circular block resample, in which every row is equally likely."""
    firsts = np.random.default_rng(seed).integers(n_rows, size=-(-n_rows // block))
    drawn = (firsts[:, None] + np.arange(block)).ravel()[:n_rows] % n_rows
    return np.sort(drawn)


def _interval(draws: ArrayLike, level: float) -> Array:
    tail = (1 - rate("level", level)) / 2
    return np.quantile(np.asarray(draws), (tail, 1 - tail), axis=0)


def _on_scale(graph: Edges, whole: Edges) -> Edges:
    """Give the edges that both graphs have the same total size.

    With a largest weight of 1 in each, the strongest edge would pass its noise on to all others.
    Only the strongest edges stay, as many as the whole has.
    """
    kept = np.sort(graph.strongest_first()[: len(whole)])
    graph = Edges(graph.n_nodes, graph.sources[kept], graph.targets[kept], graph.weights[kept])
    theirs = np.abs(whole.weights_at(graph.keys))
    total = np.abs(graph.weights[theirs > 0]).sum()
    return replace(graph, weights=graph.weights * (theirs.sum() / total)) if total else graph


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
        return float(_DROPPED[self.to_pandas()["stable"] >= _CERTAINTY].max(initial=0))

    def to_pandas(self) -> Any:
        """Make a table with a row for each share of the rows that was dropped.

        Returns
        -------
        pandas.DataFrame
            With the columns "dropped", the mean "correlation", its 2.5% and 97.5% points "low" and
            "high", and "stable", the share of the correlations above 0.7.
        """
        rows = [
            (dropped, own.mean(), *_interval(own, 0.95), np.mean(own > _LEAST_CORRELATION))
            for dropped, own in zip(_DROPPED, self._correlations, strict=True)
        ]
        headings = ["dropped", "correlation", "low", "high", "stable"]
        return require("pandas", "to_pandas").DataFrame(rows, columns=headings)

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
    result, rows = rows.fit_and_prepare()
    draws: list[Any] = [
        partial(_keep_rows, len(rows), _DROPPED[place % n_shares], own)
        for place, own in enumerate(seeds)
    ]
    refits, failures = refit_all(rows, result, draws, n_jobs, progress)
    strengths, found = strengths_of(result._graph), np.zeros(n_resamples)
    for place, refit in refits.items():
        # Strengths that are all equal have no order to agree with.
        if np.ptp(strengths) and np.ptp(others := strengths_of(refit.graph)):
            found[place] = np.corrcoef(strengths, others)[0, 1]
    by_share = tuple(found[share::n_shares] for share in range(n_shares))
    return Stability(result=result, failures=failures, _correlations=by_share)


def _keep_rows(n_rows: int, dropped: float, seed: int) -> NDArray[np.intp]:
    return np.sort(np.random.default_rng(seed).permutation(n_rows)[round(dropped * n_rows) :])


class Refit(NamedTuple):
    """`partials` has the edges' partial correlations if they were asked for, and else the graph."""

    graph: Edges
    partials: Edges
    converged: bool


def refit_all(
    rows: Rows,
    result: Result,
    draws: list[Draw],
    n_jobs: int | None,
    progress: ProgressOption,
    partials: bool = False,
) -> tuple[dict[int, Refit], tuple[str, ...]]:
    """Fit each draw of the rows, starting from their `result`. Warn of those that go wrong.

    Return the fits by the places of their draws, and the message of each failure.
    """
    if result.solver == "scoring":
        # A resample has the data's noise and its own, which would pass for scales or factors.
        kept = {"node_scales": result.node_scales is not None, "n_factors": result.n_factors}
        kept["signed"] = bool(rows.options.get("signed") or (result._graph.weights < 0).any())
        rows = replace(rows, options=rows.options | kept | {"start": _precedent(result)})
    tasks = ((rows, draw, partials) for draw in draws)
    outcomes = list(run_all(_refit, tasks, len(draws), "resamples", n_jobs, progress))
    refits = {place: own for place, own in enumerate(outcomes) if isinstance(own, Refit)}
    if failures := tuple(own for own in outcomes if isinstance(own, str)):
        message = (
            f"{len(failures)} of {len(draws)} resamples could not be fitted. "
            f"The most common cause: {Counter(failures).most_common(1)[0][0]}"
        )
        if not refits:
            raise ValueError(message)
        warn(message)
    if unconverged := sum(not own.converged for own in refits.values()):
        warn(f"{unconverged} of {len(draws)} resamples did not converge.", ConvergenceWarning)
    return refits, failures


def _precedent(result: Result) -> Start:
    """Keep only what has to be sent to each worker."""
    is_matched = result.filter is not None and result.filter.side == "covariance"
    method = "dense" if result._precision is not None else "moments" if is_matched else "sparse"
    decided = method, result._misspecification
    # The scales are those of the table as given, and not of rows that were prepared.
    is_given = all(step.name in CLEANING for step in result._steps)
    scales = result.node_scales if is_given else None
    return Start(edges=result._graph, node_scales=scales, precedent=decided)


def partials_of(result: Result) -> Edges:
    """Give the result's edges with their partial correlations."""
    return replace(result._graph, weights=partial_correlations(result))


def _refit(rows: Rows, draw: Draw, partials: bool) -> Refit | str:
    try:
        result = rows.take(draw()).solve(examines=False)[0]
    except (ValueError, ArithmeticError, RuntimeError) as error:
        return str(error)
    graph = result._graph
    return Refit(graph, partials_of(result) if partials else graph, result.converged)
