"""Refitting to rows that are drawn from a table, for the bootstrap and for stability."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._common.edges import Edges
from .._common.messages import ConvergenceWarning, warn
from .._common.problem import Start
from .._common.progress import ProgressOption
from .._common.step import CLEANING
from .._result.matrices import partial_correlations
from .._result.result import Result
from ._parallel import run_all
from ._rows import Rows

Draw = Callable[[], NDArray[np.intp]]


class Refits(NamedTuple):
    """Each draw's graph, or None if it failed; and the failures' messages."""

    graphs: list[Edges | None]
    failures: tuple[str, ...]
    n_unconverged: int
    # If they were asked for: the partial correlations on each fitted draw's edges.
    partials: list[Edges]


def refit_all(
    rows: Rows,
    result: Result,
    draws: list[Draw],
    n_jobs: int | None,
    progress: ProgressOption,
    partials: bool = False,
) -> Refits:
    """Fit each draw of the rows, starting from their `result`. Warn of those that go wrong."""
    if result.solver == "scoring":
        # A resample has the data's noise and its own, which would pass for scales or factors.
        kept = {"node_scales": result.node_scales is not None, "n_factors": result.n_factors}
        kept["signed"] = bool(rows.options.get("signed") or (result._graph.weights < 0).any())
        rows = replace(rows, options=rows.options | kept | {"start": _precedent(result)})
    tasks = ((rows, draw, partials) for draw in draws)
    outcomes = list(run_all(_refit, tasks, len(draws), "resamples", n_jobs, progress))
    refits = Refits(
        [None if isinstance(own, str) else own[0] for own in outcomes],
        tuple(own for own in outcomes if isinstance(own, str)),
        sum(not own[1] for own in outcomes if not isinstance(own, str)),
        [own[2] for own in outcomes if not isinstance(own, str) and own[2] is not None],
    )
    _report(refits)
    return refits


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


def _refit(rows: Rows, draw: Draw, partials: bool) -> tuple[Edges, bool, Edges | None] | str:
    try:
        result = rows.take(draw()).fit("skip")
    except (ValueError, ArithmeticError, RuntimeError) as error:
        return str(error)
    return result._graph, result.converged, partials_of(result) if partials else None


def _report(refits: Refits) -> None:
    count, failures = len(refits.graphs), refits.failures
    if failures:
        message = (
            f"{len(failures)} of {count} resamples could not be fitted. "
            f"The most common cause: {Counter(failures).most_common(1)[0][0]}"
        )
        if len(failures) == count:
            raise ValueError(message)
        warn(message)
    if refits.n_unconverged:
        warn(f"{refits.n_unconverged} of {count} resamples did not converge.", ConvergenceWarning)
