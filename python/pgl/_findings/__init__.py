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
from .._result.fields import Fields, holds
from . import adequacy, identifiability, orientation, row_order, sample_size, signs, values


def examine(
    problem: Problem, result: Fields, monitor: _core.Monitor, *, signed: bool
) -> tuple[Finding, ...]:
    """Run every check that the input allows, and keep the findings that no other explains."""
    if problem.source is None:
        checks = [values.constant_sum_in_covariance(problem), sample_size.check(problem, result)]
    else:
        checks = list(_of_rows(problem, problem.source, result, monitor))
    found = [finding for finding in checks if finding is not None]
    codes = {finding.code for finding in found}
    if not signed and not codes & _BRING_NEGATIVES and (negative := signs.check(problem, result)):
        found.append(negative)
    found += adequacy.check(problem, explained=bool(codes & {"constant-sum", "n-samples"}))
    return (*found, *identifiability.check(result))


# These give negative correlations of their own.
_BRING_NEGATIVES = {"constant-sum", "levels", "outlying-rows", "row-groups", "transposed"}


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

    order = row_order.check(source, result, fitted, scan, monitor)
    yield orientation.covariance_as_rows(source.given)
    in_time = "prewhiten" in source.remedies or (order is not None and order.code != "row-groups")
    yield orientation.transposed(source, result, raw, ordered=in_time)
    yield (code := values.missing_code(source, raw))
    yield (zeroed := values.zeroed_rows(source, raw, scan))
    if "compositional" not in source.remedies:
        yield values.constant_sum(raw, model_holds=holds(result))
    yield order
    if not (code or zeroed or source.remedies & {"heavy_tails", "ranks"}):
        yield None if order and order.code != "serial-dependence" else values.outlying_rows(scan)


def _standard(
    table: Table, origin: Array, scale: Array, source: Source
) -> _core.findings.StandardRows:
    weights = np.empty(0) if source.weights is None else source.weights
    return _core.findings.StandardRows(table.lend(), origin, scale, weights)
