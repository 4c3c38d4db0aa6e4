"""The checks that follow a fit, for mistakes and traits of the data that give a wrong graph.

Each check returns at most one finding of a kind, with its columns given by position. The core scans
the rows, and these modules judge what it saw and put that in words.
"""

from collections.abc import Iterator

import numpy as np

from .. import _core
from .._common.arrays import Array
from .._common.finding import Finding
from .._common.problem import Problem, Source
from .._common.table import Table
from .._result.fields import Fields, count_factors, holds
from . import (
    adequacy,
    identifiability,
    marginals,
    orientation,
    row_order,
    sample_size,
    signs,
    stuck,
    totals,
    units,
    values,
)


def examine(
    problem: Problem, result: Fields, monitor: _core.Monitor, *, signed: bool
) -> tuple[Finding, ...]:
    """Run every check that the input allows, and keep the findings that no other explains."""
    if problem.source is None:
        checks = [totals.constant_sum_in_covariance(problem), sample_size.check(problem, result)]
    else:
        with np.errstate(all="ignore"):  # Under `ranks`, the given values may be of any size.
            checks = list(_of_rows(problem, problem.source, result, monitor))
    found = [finding for finding in checks if finding is not None]
    codes = {finding.code for finding in found}
    if not signed and not codes & _BRING_NEGATIVES and (negative := signs.check(problem, result)):
        found.append(negative)
    found += adequacy.check(problem, explained=bool(codes & {"constant-sum", "n-samples"}))
    return (*found, *identifiability.check(result))


# These give negative correlations of their own.
_BRING_NEGATIVES = {
    "constant-sum",
    "levels",
    "outlying-rows",
    "row-groups",
    "transposed",
    "uneven-depth",
}


def _of_rows(
    problem: Problem, source: Source, result: Fields, monitor: _core.Monitor
) -> Iterator[Finding | None]:
    fitted = _standard(source.fitted, problem.location, 1 / problem.deviations, source)
    scan = raw = _core.findings.scan(fitted, monitor)
    if source.given is not source.fitted:
        first = 0 if source.weights is None else int((source.weights > 0).argmax())
        origin = np.nan_to_num(source.given.columns(slice(None), first, first + 1)[0])
        given = _standard(source.given, origin, np.ones_like(origin), source)
        raw = _core.findings.scan(given, monitor)

    remedies = source.remedies
    code, zeroed = values.missing_code(source, raw), values.zeroed_rows(source, raw, scan)
    runs, runs_explain = (None, False) if code or zeroed else stuck.check(source, raw)
    order = units.unused_labels(source)
    if not (order or runs_explain):
        order = row_order.check(source, result, fitted, scan, monitor)
        order = None if runs and order and order.code == "row-groups" else order
    in_time = "prewhiten" in remedies or (order is not None and order.code != "row-groups")
    if in_time and not (runs or "labels" in remedies or (order and order.code == "levels")):
        order = units.stacked_series(source) or order
    turned = orientation.transposed(source, result, raw, ordered=in_time)
    whole = totals.constant_sum(source, raw, model_holds=holds(result))
    if not (whole or code or runs):
        whole = _of_depth(source, result, raw, in_time=in_time)
    rare = None if turned else marginals.mostly_zero(source, raw)
    yield orientation.covariance_as_rows(source.given)
    yield from (turned, code, zeroed, runs, whole, order, rare)

    # Each of the causes above can also give long tails.
    if code or zeroed or "ranks" in remedies or (order and order.code != "serial-dependence"):
        return
    is_explained = whole or turned or runs or "compositional" in remedies
    seems_well = holds(result) and not scan.outlying_rows
    if not is_explained and (skew := marginals.skewed(source, raw, seems_well=seems_well)):
        yield skew
    elif not (rare or "heavy_tails" in remedies or (whole and whole.code == "uneven-depth")):
        yield values.outlying_rows(scan)


def _of_depth(
    source: Source, result: Fields, raw: _core.findings.Scan, *, in_time: bool
) -> Finding | None:
    if "compositional" in source.remedies:
        return totals.separate_totals(source) or totals.zeros_by_depth(source, raw)
    # Counts in time rise and fall together by nature.
    if in_time or (holds(result) and not count_factors(result)):
        return None
    return totals.uneven_depth(source, raw)


def _standard(
    table: Table, origin: Array, scale: Array, source: Source
) -> _core.findings.StandardRows:
    weights = np.empty(0) if source.weights is None else source.weights
    return _core.findings.StandardRows(table.lend(), origin, scale, weights)
