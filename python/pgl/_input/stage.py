"""Rows on their way to a fit, with the survey of their values, and the options that act on them."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from .. import _core
from .._common.arrays import Array
from .._common.messages import name_columns, refuse_columns
from .._common.options import OPTIONS, ROW_OPTIONS, Missing
from .._common.table import Table
from .alignment import refuse_other_rows
from .confounds import Confounds
from .table import as_table, in_memory


@dataclass(frozen=True, kw_only=True, eq=False)
class RowOptions:
    """Checked options; `sample_weight` and `confounds` are checked later, against the rows."""

    centred: bool = False
    missing: Missing | None = None
    heavy_tails: bool = False
    tail_dof: float | None = None
    ranks: bool | None = None
    sample_weight: Any = None
    confounds: Any = None
    prewhiten: bool | None = None
    compositional: bool | None = None
    # Whether the core may clean the rows, and whether it may prepare them for the edges.
    cleans: bool = True
    prepares: bool = True
    # For rows that were prepared earlier: the share of the effective sample size that is left, and
    # whether a common factor stands for their totals.
    worth: float = 1.0
    has_factor: bool = False

    @property
    def plain(self) -> bool:
        """Whether no option changes the rows or their weights."""
        changes = self.ranks or self.prewhiten or self.compositional or self.heavy_tails
        return (
            not (changes or self.missing == "use") and self.sample_weight is self.confounds is None
        )


def check_row_options(**given: object) -> RowOptions:
    """Check the options for the rows among a function's arguments. None counts as not given."""
    names = [name for name in ROW_OPTIONS if given.get(name) is not None]
    checked: dict[str, Any] = {name: OPTIONS[name].check(name, given[name]) for name in names}
    tails = checked.pop("heavy_tails", False)
    options = RowOptions(
        centred=checked.pop("assume_centered", False),
        heavy_tails=bool(tails),
        tail_dof=None if isinstance(tails, bool) else tails,
        **checked,
    )
    if options.ranks and options.centred:
        raise ValueError(
            "ranks=True discards each column's location, so a known mean is of no use. "
            "Leave out assume_centered."
        )
    return options


def read_weights(given: Any, table: Table) -> Array:
    """Return one weight for each row, the largest being 1."""
    if given is None:
        return np.ones(table.n_rows)
    if np.shape(given) != (table.n_rows,):
        raise ValueError(
            f"sample_weight has shape {np.shape(given)}, but X has {table.n_rows} rows. "
            "Give one weight for each row."
        )
    refuse_other_rows(given, table.row_names, "sample_weight")
    column = as_table(np.asanyarray(in_memory(given))[:, None], "sample_weight").rows(slice(None))
    weights = np.array(column[:, 0], dtype=np.float64)
    bad = ~(np.isfinite(weights) & (weights >= 0))
    if bad.any():
        raise ValueError(
            f"sample_weight must be finite and at least 0, but is {weights[bad][0]} in row "
            f"{bad.argmax()}. To leave a row out, give it the weight 0."
        )
    if not weights.any():
        raise ValueError("sample_weight is 0 in every row. Give at least 2 rows some weight.")
    weights /= weights.max()
    return weights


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
