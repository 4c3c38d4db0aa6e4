"""The order of the rows in time, and where a series breaks off."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._common.arrays import Array, Indices
from .._common.table import Table
from .._input.confounds import Confounds, read_confounds, separate_confounds
from .._input.table import as_table

# The name of the confound that holds each subject's means.
SUBJECT = "(subject)"
_DAY = 86_400


class Timeline(NamedTuple):
    """`table` and `confounds` are as they were given, and `order` sorts their rows.

    A sorted row has `depths` rows of unbroken past, and lies `ticks` steps after the earliest time.
    """

    table: Table
    confounds: Confounds | None
    order: Indices
    depths: Indices
    ticks: Indices


def read_timeline(X: Any, confounds: Any, keys: dict[str, Any]) -> Timeline:
    """Take out of X the columns that are named. `keys` has segments, subject and time."""
    X, confounds = separate_confounds(X, confounds)
    given = {option: key for option, key in keys.items() if key is not None}
    named: dict[str, Any] = {}  # One column may serve twice.
    for option, key in given.items():
        if isinstance(key, str):
            if key not in named:
                X, named[key] = separate_confounds(X, key, option)
            given[option] = named[key]
    table = as_table(X, "X")
    if table.joins_rows:
        raise ValueError("read_table skipped rows of this series. Leave out missing='drop'.")
    if type(table.row_names).__name__ in ("DatetimeIndex", "PeriodIndex", "TimedeltaIndex"):
        given.setdefault("time", table.row_names)
    columns = {option: _column(key, table, option) for option, key in given.items()}
    segments, subjects, times = (
        columns[option].values[:, 0] if option in columns else np.zeros(table.n_rows)
        for option in ("segments", "subject", "time")
    )
    # Without times, a label that comes back begins a new segment.
    order = np.lexsort((times, segments, subjects) if "time" in columns else (subjects,))
    follows = (np.diff(segments[order]) == 0) & (np.diff(subjects[order]) == 0)
    ticks = places = np.arange(table.n_rows)
    if "time" in columns and follows.any():
        clock = _in_steps(times[order], follows, order)
        follows, ticks = follows & (np.diff(clock) < 1.5), np.rint(clock).astype(np.intp)
    depths = places - np.maximum.accumulate(places * np.append(True, ~follows))
    confounds = None if confounds is None else read_confounds(confounds, table)
    if "subject" in columns:
        means = replace(columns["subject"], names=(SUBJECT,), categorical=(True,))
        confounds = means.joined(confounds)
    return Timeline(table, confounds, order, depths, ticks)


def _column(given: Any, table: Table, option: str) -> Confounds:
    try:
        column = read_confounds(given, table)
    except (ValueError, TypeError) as error:
        raise ValueError(str(error).replace("confounds", option)) from error
    if column.values.shape[1] != 1 or (option == "time" and column.labels):
        kind = "number or date" if option == "time" else "label"
        raise ValueError(f"{option} must be one column, with a {kind} for each row of X.")
    if len(gaps := np.flatnonzero(~np.isfinite(column.values))):
        raise ValueError(f"{option} is missing in row {gaps[0]}. Fill it in, or drop the row.")
    return column


def _in_steps(times: Array, follows: Any, order: Indices) -> Array:
    """Measure sorted times in the usual step between two rows."""
    if len(twice := np.flatnonzero(follows & (np.diff(times) == 0))):
        raise ValueError(
            f"Rows {order[twice[0]]} and {order[twice[0] + 1]} have the same time. If they belong "
            "to different runs or subjects, pass segments or subject. Otherwise drop one of them."
        )
    weeks, weekdays = np.divmod(times // _DAY + 3, 7)
    if np.median(np.diff(times)[follows]) == _DAY and weekdays.max() < 5:  # Working days.
        times = times - 2 * _DAY * weeks
    steps = np.diff(times)[follows]
    # On a grid, most steps may span skipped times. Off it, the short steps are only chance.
    short = np.quantile(steps, 0.1, method="lower")
    is_grid = np.mean(np.abs(steps / short - np.rint(steps / short)) < 0.15) > 0.9
    return np.asarray((times - times.min()) / np.median(steps[(steps < 1.5 * short) | ~is_grid]))
