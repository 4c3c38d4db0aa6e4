"""What the options do to the rows. The result describes them as they are after these steps."""

from dataclasses import replace

import numpy as np

from .. import _core
from .._common.arrays import Array
from .._common.messages import refuse_columns
from .._common.table import Table
from .._common.transforms import Quantiles, Regression, Transforms, Whitening
from .confounds import Confounds
from .row_options import RowOptions
from .stage import Stage

# A column with less than this share of its variance left is one of the confounds.
_NOTHING_LEFT = 1e-12
# A saved array may always have this many values.
_PART_VALUES = 2**20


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
