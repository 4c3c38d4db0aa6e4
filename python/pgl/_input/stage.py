"""Rows on their way to a fit, with the survey of their values."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from .. import _core
from .._common.arrays import Array
from .._common.messages import name_columns, refuse_columns
from .._common.table import Table
from .confounds import Confounds
from .row_options import RowOptions, read_weights


@dataclass(frozen=True, eq=False)
class Stage:
    """`worth` is the share of the effective sample size that the steps so far have left.

    `confounds` are those that are still to be regressed out.
    """

    table: Table
    survey: _core.data.Survey
    monitor: _core.Monitor
    worth: float = 1.0
    confounds: Confounds | None = None

    @property
    def weights(self) -> Array:
        """They sum to 1, and are 0 for an empty row."""
        return self.survey.weights

    @property
    def has_gaps(self) -> bool:
        """Whether values are missing in the rows that have weight."""
        return bool(self.survey.has_nan.any())

    def after(self, rows: Any, weights: Array | None = None, worth: float = 1.0) -> Self:
        """Take the outcome of a step: a table, or the core's rows."""
        table = rows if isinstance(rows, Table) else self.table.with_rows(rows)
        weights = self.weights if weights is None else weights
        survey = _core.data.survey(table.lend(), weights, self.monitor)
        return replace(self, table=table, survey=survey, worth=self.worth * worth).checked()

    def checked(self) -> Self:
        """Refuse too few rows. Values that are missing only in empty rows are no gaps."""
        survey = self.survey
        if not (survey.seen.any() and round(survey.size, 6) >= 2):
            raise ValueError(
                "A covariance needs at least 2 rows, but X has an effective sample size of "
                f"{np.nan_to_num(survey.size, posinf=0):.2f}, because its other rows are empty or "
                "have almost no weight. Add rows, or make the weights more even."
            )
        if survey.has_nan.all() and survey.presence.min() > 1 - 1e-12:
            survey = _core.data.survey(self.table.lend(), survey.weights, self.monitor)
        return self if survey is self.survey else replace(self, survey=survey)


def first_stage(table: Table, options: RowOptions, monitor: _core.Monitor) -> Stage:
    """Weigh the rows, and refuse values that cannot be fitted."""
    weights, confounds = None, options.confounds
    if options.sample_weight is not None or confounds is not None:
        weights = read_weights(options.sample_weight, table)
        if confounds is not None:
            weights[_lack_confounds(confounds, weights, options)] = 0
    survey, nodes = _core.data.survey(table.lend(), weights, monitor), table.nodes
    if options.missing == "raise":
        remedy = "To fit the observed values, leave out missing='raise'."
        refuse_columns(nodes, survey.has_nan, "X has missing values (NaN)", remedy)
    refuse_columns(nodes, survey.has_infinity, "X has infinite values", "Replace them by NaN.")
    scope = "" if options.sample_weight is None else ", among the rows that have weight,"
    refuse_columns(nodes, ~survey.seen, f"X has only missing values{scope}", "Drop such columns.")
    stage = Stage(table, survey, monitor, options.worth, confounds).checked()
    if confounds is None:
        return stage
    # A row that the confounds fit exactly, such as the only one of its level, tells nothing of the
    # covariance, and the slopes and the means would give it away.
    is_lone = _core.data.lone_rows(confounds.design(), stage.weights, options.centred)
    return stage.after(table, stage.weights * ~is_lone) if is_lone.any() else stage


def _lack_confounds(confounds: Confounds, weights: Array, options: RowOptions) -> Any:
    bad = ~np.isfinite(confounds.values) & (weights > 0)[:, None]
    if bad.any() and (options.missing == "raise" or not weights[~bad.any(axis=1)].any()):
        raise ValueError(
            f"confounds has missing or infinite values in "
            f"{name_columns(confounds.names, bad.any(axis=0))}, first in row "
            f"{bad.any(axis=1).argmax()}. Fill them in, or leave those rows out."
        )
    return bad.any(axis=1)
