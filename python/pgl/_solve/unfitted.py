"""The result of a fit whose time was up before it had any graph."""

import numpy as np

from .._common.arrays import Array, Nodes
from .._common.edges import Edges
from .._common.table import Table
from .._result.filter import Filter
from .._result.result import Result


def without_edges(nodes: Nodes, n_samples: int, location: Array, deviations: Array) -> Result:
    """Model the columns as independent."""
    n_nodes, none = len(nodes), np.empty(0, dtype=np.int64)
    return Result(
        _graph=Edges(n_nodes, none, none, np.empty(0)),
        _errors=np.empty(0),
        precision=None,
        covariance=None,
        location=location,
        nodes=nodes,
        n_samples=n_samples,
        solver="scoring",
        status="time_limit",
        filter=Filter(
            side="precision",
            shift="adjacency",
            coefficients=np.ones(1),
            eigenvalues=np.zeros(n_nodes),
            observed=np.ones(n_nodes),
        ),
        node_scales=deviations,
    )


def from_first_rows(table: Table, *, ranks: bool) -> Result:
    """Take the means and the deviations from one chunk, with 1 for a deviation that it lacks."""
    location, deviations = np.zeros(len(table.nodes)), np.ones(len(table.nodes))
    if not ranks:
        with np.errstate(all="ignore"):
            rows = np.asarray(next(table.chunks()), dtype=np.float64)
            seen = np.isfinite(rows)
            means = rows.sum(axis=0, where=seen) / seen.sum(axis=0)
            spreads = np.sqrt(((rows - means) ** 2).sum(axis=0, where=seen) / seen.sum(axis=0))
        location = np.where(np.isfinite(means), means, location)
        deviations = np.where(np.isfinite(spreads) & (spreads > 0), spreads, deviations)
    return without_edges(table.nodes, table.n_rows, location, deviations)
