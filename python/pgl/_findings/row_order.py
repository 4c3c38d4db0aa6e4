"""Rows that are not independent draws: groups, running levels and serial dependence."""

import numpy as np

from .. import _core
from .._common.finding import Finding
from .._common.messages import name_places, name_rows
from .._common.problem import Source
from .._result.fields import Fields, count_factors, holds

# From here, dependence raises the variance of a correlation enough to let false edges in.
_HARMFUL = 1.2
# Fewer columns, or columns of few values, make lumps of their own.
_FEWEST_FOR_CLUSTERS = 5
_LEAST_VALUES = 3
_COMPONENTS = 3

_GROUPS_REMEDY = (
    "Pass each row's group, such as its site or batch, in confounds, or fit each group separately."
)


def check(
    source: Source,
    result: Fields,
    rows: _core.findings.StandardRows,
    scan: _core.findings.Scan,
    monitor: _core.Monitor,
) -> Finding | None:
    """Report the most specific cause."""
    nodes = result.nodes
    loadings = np.empty((len(nodes), 0)) if result.loadings is None else result.loadings
    found = _core.findings.dependence(
        rows, scan, result._graph.arrays, loadings[:, : count_factors(result)], monitor
    )
    if cuts := scan.level_shifts():
        return Finding(
            code="row-groups",
            rows=tuple(cuts),
            cause=f"The rows fall in {len(cuts) + 1} groups with means of their own, which change "
            f"near {name_rows(cuts)}. That links columns which only differ between the groups.",
            remedy=_GROUPS_REMEDY,
        )
    persistent = found.persistent
    if "prewhiten" in source.remedies:  # What all columns share is allowed for.
        if not persistent or 2 * len(persistent) > len(nodes):
            return None
        return Finding(
            code="serial-dependence",
            columns=tuple(persistent),
            cause=f"Successive rows are still alike in {name_places(nodes, persistent)}, because "
            "prewhitening uses one filter for all columns. Edges among those columns may be false.",
            remedy="Replace those columns by their differences, or drop them.",
        )
    if walks := found.walks:
        return Finding(
            code="levels",
            columns=tuple(walks),
            cause=f"X wanders like a random walk in {name_places(nodes, walks)}, as prices and "
            "running totals do. Such columns seem linked even if they are unrelated.",
            remedy="Fit their changes: for prices, the log returns np.diff(np.log(X), axis=0).",
        )
    if persistent or found.inflation > _HARMFUL:
        some = persistent if found.inflation <= _HARMFUL or 2 * len(persistent) < len(nodes) else []
        return Finding(
            code="serial-dependence",
            columns=tuple(some),
            cause=f"Successive rows are related{f' in {name_places(nodes, some)}' if some else ''} "
            "(serial dependence), so the effective sample size is below the number of rows, and "
            "some edges may be false.",
            remedy="For a time series, pass prewhiten=True. If the rows are sorted by group or by "
            "some other trait, pass that in confounds.",
        )
    return _clusters(source, result, scan)


def _clusters(source: Source, result: Fields, scan: _core.findings.Scan) -> Finding | None:
    table = source.fitted
    if len(table.nodes) < _FEWEST_FOR_CLUSTERS or (holds(result) and not count_factors(result)):
        return None
    if not (share := scan.cluster_share(_COMPONENTS)):
        return None
    head = np.sort(table.rows(slice(256))[:, :64].astype(np.float64), axis=0)
    if np.median((np.diff(head, axis=0) > 0).sum(axis=0)) + 1 < _LEAST_VALUES:
        return None
    return Finding(
        code="row-groups",
        cause=f"The rows fall in groups with means of their own: about {share:.0%} of them lie "
        "apart from the rest. That links columns which only differ between the groups.",
        remedy=_GROUPS_REMEDY,
    )
