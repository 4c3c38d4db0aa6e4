"""Refitting to rows that are drawn from a table, for the bootstrap and for stability."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._common.arrays import Indices
from .._common.edges import Edges
from .._common.messages import ConvergenceWarning, warn
from .._common.problem import Start
from .._common.progress import ProgressOption
from .._common.step import CLEANING
from .._result.result import Result
from ._parallel import run_all
from ._rows import Rows

# From the number of rows, a setting and a seed, to the rows that are drawn.
Draw = Callable[[int, Any, int], Indices]


class Refits(NamedTuple):
    """The fit to all rows; each draw's graph, or None if it failed; and the failures' messages."""

    result: Result
    graphs: list[Edges | None]
    failures: tuple[str, ...]
    n_unconverged: int


def resample(
    rows: Rows, draw: Draw, settings: Any, seed: Any, n_jobs: int | None, progress: ProgressOption
) -> Refits:
    """Fit all rows, and from there a draw for each setting. Warn of those that go wrong."""
    count = len(settings)
    seeds = np.random.default_rng(seed).integers(2**63, size=count).tolist()
    result = rows.fit("warn")
    rows = rows.ready_to_draw(prepares=result.solver == "scoring")
    if result.solver == "scoring":
        # A resample has the data's noise and its own, which would pass for scales or factors.
        kept = {"node_scales": result.node_scales is not None, "n_factors": result.n_factors}
        kept["signed"] = bool(rows.options.get("signed") or (result._graph.weights < 0).any())
        rows = replace(rows, options=rows.options | kept | {"start": _precedent(result)})
    tasks = ((rows, draw, *own) for own in zip(settings, seeds, strict=True))
    graphs, outcomes = zip(
        *run_all(_refit, tasks, count, "resamples", n_jobs, progress), strict=True
    )
    if failures := tuple(own for own in outcomes if isinstance(own, str)):
        message = (
            f"{len(failures)} of {count} resamples could not be fitted. "
            f"The most common cause: {Counter(failures).most_common(1)[0][0]}"
        )
        if len(failures) == count:
            raise ValueError(message)
        warn(message)
    if n_unconverged := outcomes.count(False):
        warn(f"{n_unconverged} of {count} resamples did not converge.", ConvergenceWarning)
    return Refits(result, list(graphs), failures, n_unconverged)


def _precedent(result: Result) -> Start:
    """Keep only what has to be sent to each worker."""
    is_matched = result.filter is not None and result.filter.side == "covariance"
    method = "dense" if result._precision is not None else "moments" if is_matched else "sparse"
    decided = method, result._misspecification
    # The scales are those of the table as given, and not of rows that were prepared.
    is_given = all(step.name in CLEANING for step in result._steps)
    scales = result.node_scales if is_given else None
    return Start(edges=result._graph, node_scales=scales, precedent=decided)


def _refit(rows: Rows, draw: Draw, setting: Any, seed: int) -> tuple[Edges | None, bool | str]:
    """Return the graph and whether it converged, or else None and the error's message."""
    try:
        result = rows.take(draw(len(rows), setting, seed)).fit("skip")
    except (ValueError, ArithmeticError, RuntimeError) as error:
        return None, str(error)
    return result._graph, result.converged
