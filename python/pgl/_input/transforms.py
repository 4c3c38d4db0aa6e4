"""What the options do to rows before their covariance is taken, in the order that it is done.

Each step returns a table that is computed as it is read, and options in which that step is off.
"""

from dataclasses import replace

import numpy as np

from .. import _core
from .._common.arrays import Nodes
from .._common.messages import name_columns, refuse_columns
from .._common.table import Table
from .._common.transforms import Transforms, Whitening
from . import whitening
from .checks import CONSTANT_REMEDY, check_magnitudes, refuse_bad_values, refuse_rounded_constants
from .compositions import log_ratios
from .confounds import Confounds, read_confounds
from .design import record_regression
from .quantiles import tabulate
from .regression import lone_rows, regress_out
from .row_options import RowOptions, read_weights


def survey_rows(table: Table, options: RowOptions, monitor: _core.Monitor) -> _core.moments.Survey:
    """Take each column's moments, and refuse values that cannot be fitted."""
    survey = _core.moments.survey(table.lend(), read_weights(options.sample_weight, table), monitor)
    _check_survey(survey, table.nodes, options)
    return survey


def _check_survey(survey: _core.moments.Survey, nodes: Nodes, options: RowOptions) -> None:
    refuse_bad_values(nodes, survey.has_nan & (not options.use_missing), survey.has_infinity)
    scope = "" if options.sample_weight is None else ", among the rows that have weight,"
    refuse_columns(nodes, ~survey.seen, f"X has only missing values{scope}", "Drop such columns.")
    if round(survey.size, 6) < 2:
        raise ValueError(
            "A covariance needs at least 2 rows, but X has an effective sample size of "
            f"{survey.size:.2f}, because its other rows are empty or have almost no weight. "
            "Add rows, or make the weights more even."
        )
    refuse_columns(nodes, ~survey.varies, f"X is constant{scope}", CONSTANT_REMEDY)
    if not options.ranks:
        check_magnitudes(survey.variance, nodes, "X")
        refuse_rounded_constants(survey.variance, survey.mean, nodes)


def transform(
    table: Table, options: RowOptions, monitor: _core.Monitor
) -> tuple[Table, RowOptions]:
    """Take all the steps."""
    return transform_and_record(table, options, monitor)[:2]


def up_to_whitening(
    table: Table, options: RowOptions, monitor: _core.Monitor
) -> tuple[Table, RowOptions]:
    """Take the steps after which the rows can be put in any order."""
    return _first_steps(table, _with_confounds(table, options, monitor), monitor)[:2]


def transform_and_record(
    table: Table, options: RowOptions, monitor: _core.Monitor
) -> tuple[Table, RowOptions, Transforms]:
    """Take all the steps, and keep what it takes to repeat them on new rows."""
    given = _with_confounds(table, options, monitor)
    table, options, record = _first_steps(table, given, monitor)
    if options.confounds is None:
        return table, options, record
    survey = survey_rows(table, options, monitor)
    design = options.confounds.design()
    table, left, slopes = regress_out(table, design, survey, options.centred, monitor)
    regression = record_regression(given.confounds, design, survey.weights, slopes, options.centred)
    if (own := record.whitening) is not None:  # The regression was on the filtered design.
        shift = (slopes.origin - own.taps.sum() * regression.origin) @ slopes.matrix
        record = replace(record, whitening=replace(own, level=own.level + shift))
    options = replace(options, confounds=None, worth=options.worth * left)
    return table, options, replace(record, regression=regression)


def _first_steps(
    table: Table, options: RowOptions, monitor: _core.Monitor
) -> tuple[Table, RowOptions, Transforms]:
    record = Transforms(compositional=options.compositional)
    if options.compositional:
        table = log_ratios(table, survey_rows(table, options, monitor).weights, monitor)
        options = replace(options, compositional=False)
    if options.ranks:
        weights = survey_rows(table, options, monitor).weights
        scores = _core.moments.normal_scores(table.lend(), weights, monitor)
        record = replace(record, quantiles=tabulate(table, scores, weights, monitor))
        table = replace(table, rows=lambda span: scores[span], matrix=scores)
        options = replace(options, ranks=False)
    if options.prewhiten:
        table, options, fitted = _whiten(table, options, monitor)
        record = replace(record, whitening=fitted)
    return table, options, record


def _with_confounds(table: Table, options: RowOptions, monitor: _core.Monitor) -> RowOptions:
    """Read them. Under missing="use", a row that lacks one is left out.

    So is a row that they fit exactly, such as the only one of its level. It tells nothing of the
    covariance, and the slopes and the means would give it away.
    """
    if options.confounds is None:
        return options
    confounds = read_confounds(options.confounds, table)
    weights = read_weights(options.sample_weight, table)
    bad = ~np.isfinite(confounds.values) & (weights > 0)[:, None]
    weights[bad.any(axis=1)] = 0
    if bad.any() and not (options.use_missing and weights.any()):
        raise ValueError(
            f"confounds has missing or infinite values in "
            f"{name_columns(confounds.names, bad.any(axis=0))}, first in row "
            f"{bad.any(axis=1).argmax()}. Fill them in, or leave those rows out with missing='use'."
        )
    used = weights
    if options.use_missing:  # The survey takes the weight from empty rows.
        used = _core.moments.survey(table.lend(), weights, monitor).weights
    is_lone = used.any() and lone_rows(confounds.design(), used, centred=options.centred)
    if bad.any() or np.any(is_lone):
        options = replace(options, sample_weight=np.where(is_lone, 0, weights))
    return replace(options, confounds=confounds)


def _whiten(
    table: Table, options: RowOptions, monitor: _core.Monitor
) -> tuple[Table, RowOptions, Whitening]:
    """The confounds pass through the same filter, as in generalised least squares."""
    survey = survey_rows(table, options, monitor)
    design = None if options.confounds is None else options.confounds.design()
    taps, worth = whitening.choose_filter(table, survey, design, centred=options.centred)
    confounds = None
    if design is not None:
        width = design.shape[1]
        confounds = Confounds(
            whitening.convolve(design, taps), tuple(range(width)), (False,) * width
        )
    means = np.zeros_like(survey.mean) if options.centred else survey.mean
    options = replace(
        options,
        prewhiten=False,
        confounds=confounds,
        sample_weight=whitening.with_whole_past(survey.weights, len(taps) - 1),
        worth=options.worth * worth,
    )
    fitted = Whitening(taps=taps, means=means.copy(), level=means.copy())
    # A prediction would lack the confounds' effect, which the filtered design has.
    predicts = design is None and whitening.spreads_gaps_too_far(survey, taps)
    live = survey.weights if predicts else None
    return whitening.filtered(table, taps, means, live), options, fitted
