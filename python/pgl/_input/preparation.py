"""Cleaning the rows, transforming them as the options ask, and preparing them for the edges.

The core looks at the rows and decides what they need. An option that is set takes its step out of
the core's hands.
The result describes the rows as they are after the options' transforms.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._common.arrays import Array
from .._common.messages import refuse_columns
from .._common.records import Quantiles, Regression, Step, Transforms, Whitening
from .._common.table import Table
from .._core.prepare import Allowed, Glance, Sheet
from .checks import check_magnitudes, find_constants
from .confounds import Confounds
from .problem import Constants
from .stage import RowOptions, Stage, first_stage

# These must come before a linear step, such as the regression on confounds.
_NONLINEAR = {"normal-scores", "shares", "constant-sum", "uneven-depth"}
# A column with less than this share of its variance left is one of the confounds.
_NOTHING_LEFT = 1e-12
# A saved array may always have this many values.
_PART_VALUES = 2**20


class Prepared(NamedTuple):
    """The matrices describe `given`, and `for_edges` is the same unless it needed any step."""

    given: Stage
    for_edges: Stage
    transforms: Transforms
    steps: tuple[Step, ...]
    constants: Constants | None
    has_factor: bool
    is_plain: bool  # The rows were examined, and may be Gaussian as they are.


def prepare_rows(table: Table, options: RowOptions, monitor: _core.Monitor) -> Prepared:
    """Take all the steps. Their columns are positions among those of the whole table."""
    raw = stage = first_stage(table, options, monitor)
    glance = _glance(raw) if options.cleans else None
    steps: list[Step] = []
    later: list[Step] = []
    sheet = None
    if glance and (glance.is_odd or not np.isfinite(raw.survey.variance).all()):
        stage, steps, sheet = _cleaned(raw, _allowed(options))
    if raw.has_gaps:
        places = tuple(np.flatnonzero(raw.survey.has_nan).tolist())
        steps.append(Step(name="missing-values", columns=places))

    survey = stage.survey
    variances = np.where(survey.varies, survey.variance.clip(math.ulp(0)), 0)  # It may underflow.
    constants = find_constants(table.nodes, variances, survey.mean, "X")
    if constants is not None:
        stage = stage.after(stage.table.of_columns(constants.varying))
    if not options.ranks:
        check_magnitudes(stage.survey.variance, stage.table.nodes, "X")

    valued, record = by_value(stage, options)
    given, record = by_row(valued, record, options)
    for_edges, has_factor = given, options.has_factor or bool(options.compositional)
    if glance and options.prepares:
        if given is not raw:
            glance, sheet = _glance(given), None
        if glance.is_odd:
            for_edges, later = _for_edges(given, glance, _allowed(options), sheet)
        if given is not valued and any(step.name in _NONLINEAR for step in later):
            for_edges, later = _around_linear_steps(valued, options)
        has_factor |= any(step.name in _NONLINEAR - {"normal-scores"} for step in later)
    if constants is not None:
        later = [replace(own, columns=constants.places_of(own.columns)) for own in later]
    steps += _merged(later)
    is_plain = for_edges is given and options.prepares and not (glance and glance.is_discrete)
    return Prepared(given, for_edges, record, tuple(steps), constants, has_factor, is_plain)


def _allowed(options: RowOptions, **changes: bool) -> Allowed:
    steps = {
        "codes": options.missing != "raise",
        "scores": options.ranks is None and not options.heavy_tails,
        "order": options.prewhiten is None,
        "totals": options.compositional is None,
    }
    return Allowed(*(steps | changes).values())


def _glance(stage: Stage) -> Glance:
    return _core.prepare.glance_at(stage.table.lend(), stage.survey, stage.monitor)


def _cleaned(stage: Stage, allowed: Allowed) -> tuple[Stage, list[Step], Sheet | None]:
    """If nothing was done, the core's copy of the rows can serve again."""
    found = _core.prepare.cleaned(stage.table.lend(), stage.weights, allowed, stage.monitor)
    return *_after(stage, found), found.sheet


def _for_edges(
    stage: Stage, glance: Glance, allowed: Allowed, sheet: Sheet | None = None
) -> tuple[Stage, list[Step]]:
    rows = stage.table.lend()
    found = _core.prepare.for_edges(rows, stage.weights, glance, allowed, sheet, stage.monitor)
    prepared, steps = _after(stage, found)
    # Nothing is left of a column that only counts the rows, say. It stays as it was given.
    if (is_lost := ~(prepared.survey.variance > 0) | ~prepared.survey.varies).any():
        old, new = stage.table.rows, prepared.table.rows
        table = replace(prepared.table, rows=lambda span: np.where(is_lost, old(span), new(span)))
        prepared = prepared.after(table)
    return prepared, steps


def _around_linear_steps(stage: Stage, options: RowOptions) -> tuple[Stage, list[Step]]:
    stage, first = _for_edges(stage, _glance(stage), _allowed(options, order=False))
    stage, _ = by_row(stage, Transforms(), replace(options, centred=False))
    stage, second = _for_edges(stage, _glance(stage), _allowed(options, codes=False, totals=False))
    return stage, first + second


def _after(stage: Stage, found: _core.prepare.Prepared) -> tuple[Stage, list[Step]]:
    if found.rows is None:
        return stage, []
    return stage.after(found.rows, found.weights, found.worth), [
        Step(name=own.name, columns=tuple(own.columns), rows=tuple(own.rows), value=own.value)
        for own in found.notes
    ]


def _merged(steps: list[Step]) -> list[Step]:
    """Normal scores may be taken twice, before and after the filter in time."""
    merged: dict[str, Step] = {}
    for step in steps:
        places: Any = {*merged.get(step.name, step).columns, *step.columns}
        merged[step.name] = replace(step, columns=tuple(sorted(places)))
    return list(merged.values())


def by_value(stage: Stage, options: RowOptions) -> tuple[Stage, Transforms]:
    """Take log-ratios and ranks, if they are asked for."""
    record, monitor = Transforms(compositional=bool(options.compositional)), stage.monitor
    if options.compositional:
        refuse_negative(stage.table, stage.weights > 0)
        stage = stage.after(_core.prepare.log_ratios(stage.table.lend(), stage.weights, monitor))
    if options.ranks:
        rows = stage.table.lend()
        scores = _core.data.normal_scores(rows, stage.weights, monitor)
        grid, values, known = _core.data.quantiles_of(rows, scores, stage.weights, monitor)
        record = replace(record, quantiles=Quantiles(grid=grid, values=values, scores=known))
        stage = stage.after(replace(stage.table, rows=scores.__getitem__, matrix=scores))
    return stage, record


def refuse_negative(table: Table, is_live: np.ndarray) -> None:
    """Refuse rows that cannot be counts or shares."""
    refuse_columns(
        table.nodes,
        np.any([(chunk[is_live[span]] < 0).any(axis=0) for span, chunk in table.spans()], axis=0),
        "compositional=True needs counts or shares, but X has negative values",
        "Pass the amounts themselves, and not their logarithms.",
    )


def by_row(stage: Stage, record: Transforms, options: RowOptions) -> tuple[Stage, Transforms]:
    """Whiten the rows and regress out the confounds, if that is asked for."""
    confounds, centred, monitor, serial = stage.confounds, options.centred, stage.monitor, None
    design = np.empty((stage.table.n_rows, 0)) if confounds is None else confounds.design()
    if options.prewhiten:
        refuse_joined_rows(stage.table)
        white = _core.data.whiten(stage.table.lend(), stage.survey, design, centred, monitor)
        means = np.zeros(len(stage.table.nodes)) if centred else stage.survey.mean.copy()
        serial, design = Whitening(taps=white.taps, means=means, level=means), white.design
        stage = stage.after(white.rows, white.weights, white.worth)
    if confounds is None:
        return stage, replace(record, whitening=serial)

    found = _core.data.regress_out(stage.table.lend(), stage.survey, design, centred, monitor)
    residuals = stage.after(found.rows, worth=found.worth)
    is_spent = residuals.survey.variance < _NOTHING_LEFT * stage.survey.variance
    cause = "The confounds explain all the variance"
    refuse_columns(stage.table.nodes, is_spent, cause, "Drop such columns from X.")
    regression = _record(confounds, design, stage.weights, found, centred)
    if serial is not None:  # The regression was on the filtered design.
        shift = (found.origin - serial.taps.sum() * regression.origin) @ found.slopes
        serial = replace(serial, level=serial.level + shift)
    record = replace(record, whitening=serial, regression=regression)
    return replace(residuals, confounds=None), record


def refuse_joined_rows(table: Table) -> None:
    """Refuse a series from which the reader has taken rows."""
    if table.joins_rows:
        raise ValueError(
            "prewhiten needs successive rows, but read_table skipped some with missing values. "
            "Leave out missing='drop'."
        )


def _record(
    confounds: Confounds, fitted: Array, weights: Array, found: _core.data.Residuals, centred: bool
) -> Regression:
    """Describe the design in the rows that have weight. `fitted` is that after any whitening."""
    live = weights > 0
    design, shares = confounds.design()[live], weights[live] / weights.sum()
    means, offsets, slopes = shares @ design, fitted[live] - found.origin, found.slopes
    step = max(1, _PART_VALUES // slopes.shape[1])
    return Regression(
        names=tuple(map(str, confounds.names)),
        levels=tuple(map(confounds.levels, range(len(confounds.names)))),
        origin=np.zeros_like(means) if centred else means,
        spreads=np.sqrt(shares @ (design - means) ** 2),
        parts=tuple(np.split(slopes, range(step, len(slopes), step))),
        moments=offsets.T * shares @ offsets if len(means) ** 2 <= _PART_VALUES else None,
    )
