"""Series that drive each other with a delay, which a graph of the rows cannot show."""

import numpy as np

from .._common.finding import Finding
from .._common.messages import name_places
from .._input.problem import Problem
from .._result.fields import Fields

# The check reads so many rows and columns, at delays of up to so many rows.
_ROWS, _COLUMNS, _DELAYS = 2048, 128, 3
# A delayed correlation counts from this size, if it is also twice that within a row.
_LEAST = 0.2


def check(problem: Problem, result: Fields) -> Finding | None:
    """Find more pairs that are linked only across time than the graph has edges."""
    table, size = problem.prepared.table if problem.prepared else None, len(problem.nodes)
    if table is None or table.n_rows < 10 * _DELAYS or 2 * len(result._graph) > size:
        return None
    chosen = np.arange(min(size, _COLUMNS))
    values = table.columns(slice(_COLUMNS), 0, min(table.n_rows, _ROWS))
    # The medians of the values that are there, for gaps sort last.
    ordered, counts = np.sort(values, axis=0), (~np.isnan(values)).sum(axis=0)
    values -= (ordered[(counts - 1) // 2, chosen] + ordered[counts // 2, chosen]) / 2
    # Signs, so that no few rows carry a correlation.
    signs = np.nan_to_num(np.sign(values))
    signs -= signs.mean(axis=0)
    signs /= np.maximum(np.linalg.norm(signs, axis=0), 1)
    delayed = np.max([np.abs(signs[k:].T @ signs[:-k]) for k in range(1, _DELAYS + 1)], axis=0)
    memory = delayed.diagonal().clip(max=0.99)
    noise = np.sqrt((1 + memory * memory[:, None]) / (1 - memory * memory[:, None]) / len(signs))
    reach = np.sqrt(2 * np.log(1000 * delayed.size * _DELAYS)) * noise
    is_link = delayed > np.maximum(np.maximum(reach, _LEAST), 2 * np.abs(signs.T @ signs))
    if is_link.sum() <= len(result._graph.among(chosen)):
        return None
    places = np.flatnonzero(is_link.any(axis=0) | is_link.any(axis=1)).tolist()
    return Finding(
        code="delayed-links",
        columns=tuple(places),
        cause=f"The {name_places(problem.nodes, places)} are linked with a delay: one's values "
        "predict another's in a later row.",
        remedy="The graph shows only the links within a row. For those across time, call "
        "pgl.fit_series.",
    )
