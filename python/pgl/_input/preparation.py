"""The order in which rows are cleaned, transformed as the options ask, and prepared for the edges.

The core looks at the rows and decides what they need. An option that is set takes its step out of
the core's hands.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._common.problem import Constants
from .._common.step import Step
from .._common.table import Table
from .._common.transforms import Transforms
from .checks import check_magnitudes, find_constants
from .row_options import RowOptions
from .stage import Stage, first_stage
from .transforms import by_row, by_value

# These must come before a linear step, such as the regression on confounds.
_NONLINEAR = {"normal-scores", "shares", "constant-sum", "uneven-depth"}


class Prepared(NamedTuple):
    """The matrices describe `given`, and `for_edges` is the same unless it needed any step."""

    given: Stage
    for_edges: Stage
    transforms: Transforms
    steps: tuple[Step, ...]
    constants: Constants | None
    has_factor: bool


def prepare_rows(table: Table, options: RowOptions, monitor: _core.Monitor) -> Prepared:
    """Take all the steps. Their columns are positions among those of the whole table."""
    raw = stage = first_stage(table, options, monitor)
    glance = _glance(raw, monitor) if options.cleans else None
    steps: list[Step] = []
    later: list[Step] = []
    if glance and (glance.is_odd or not np.isfinite(raw.survey.variance).all()):
        allowed = _allowed(options, scores=options.ranks is None and not options.heavy_tails)
        found = _core.prepare.cleaned(table.lend(), raw.weights, allowed, monitor)
        stage, steps = _after(raw, found, monitor)
    if raw.has_gaps:
        steps.append(Step(name="missing-values", columns=_places(raw.survey.has_nan)))

    survey = stage.survey
    variances = np.where(survey.varies, survey.variance.clip(math.ulp(0)), 0)  # It may underflow.
    constants = find_constants(table.nodes, variances, survey.mean, "X")
    if constants is not None:
        stage = stage.after(stage.table.of_columns(constants.varying), monitor)
    if not options.ranks:
        check_magnitudes(stage.survey.variance, stage.table.nodes, "X")

    valued, record = by_value(stage, options, monitor)
    given, record = by_row(valued, record, options, monitor)
    for_edges, has_factor = given, options.has_factor or bool(options.compositional)
    if glance and options.prepares:
        glance = glance if given is raw else _glance(given, monitor)
        if glance.is_odd:
            for_edges, later = _for_edges(given, glance, _allowed(options), monitor)
        if given is not valued and any(step.name in _NONLINEAR for step in later):
            for_edges, later = _around_linear_steps(valued, options, monitor)
        has_factor |= any(step.name in _NONLINEAR - {"normal-scores"} for step in later)
    if constants is not None:
        later = [replace(own, columns=_among(own.columns, constants)) for own in later]
    return Prepared(given, for_edges, record, (*steps, *_merged(later)), constants, has_factor)


def _allowed(options: RowOptions, **changes: bool) -> _core.prepare.Allowed:
    steps = {
        "codes": options.missing != "raise",
        "scores": options.ranks is None and not options.heavy_tails,
        "order": options.prewhiten is None,
        "totals": options.compositional is None,
    }
    return _core.prepare.Allowed(*(steps | changes).values())


def _glance(stage: Stage, monitor: _core.Monitor) -> _core.prepare.Glance:
    return _core.prepare.glance_at(stage.table.lend(), stage.survey, monitor)


def _for_edges(
    stage: Stage,
    glance: _core.prepare.Glance,
    allowed: _core.prepare.Allowed,
    monitor: _core.Monitor,
) -> tuple[Stage, list[Step]]:
    found = _core.prepare.for_edges(stage.table.lend(), stage.weights, glance, allowed, monitor)
    prepared, steps = _after(stage, found, monitor)
    # Nothing is left of a column that only counts the rows, say. It stays as it was given.
    if (is_lost := ~(prepared.survey.variance > 0) | ~prepared.survey.varies).any():
        old, new = stage.table.rows, prepared.table.rows
        table = replace(prepared.table, rows=lambda span: np.where(is_lost, old(span), new(span)))
        prepared = prepared.after(table, monitor)
    return prepared, steps


def _around_linear_steps(
    stage: Stage, options: RowOptions, monitor: _core.Monitor
) -> tuple[Stage, list[Step]]:
    stage, first = _for_edges(
        stage, _glance(stage, monitor), _allowed(options, order=False), monitor
    )
    stage, _ = by_row(stage, Transforms(), replace(options, centred=False), monitor)
    allowed = _allowed(options, codes=False, totals=False)
    stage, second = _for_edges(stage, _glance(stage, monitor), allowed, monitor)
    return stage, first + second


def _after(
    stage: Stage, found: _core.prepare.Prepared, monitor: _core.Monitor
) -> tuple[Stage, list[Step]]:
    if found.rows is None:
        return stage, []
    return stage.after(found.rows, monitor, found.weights, found.worth), [
        Step(name=own.name, columns=tuple(own.columns), rows=tuple(own.rows), value=own.value)
        for own in found.notes
    ]


def _places(chosen: np.ndarray) -> tuple[int, ...]:
    return tuple(np.flatnonzero(chosen).tolist())


def _among(places: tuple[object, ...], constants: Constants) -> tuple[int, ...]:
    return tuple(constants.varying[np.array(places, dtype=np.intp)].tolist())


def _merged(steps: list[Step]) -> list[Step]:
    """Normal scores may be taken twice, before and after the filter in time."""
    merged: dict[str, Step] = {}
    for step in steps:
        places: Any = {*merged.get(step.name, step).columns, *step.columns}
        merged[step.name] = replace(step, columns=tuple(sorted(places)))
    return list(merged.values())
