"""Skipping empty rows, taking log returns, and dealing with missing values as asked."""

import numpy as np
from numpy.typing import NDArray

from .._common.arrays import Array
from .._common.messages import name_columns
from .plan import Source
from .request import Notes, count


class Cleaner:
    """Takes chunks in their order, and gives the `kept` columns and then the confounds."""

    def __init__(self, source: Source, kept: list[int], notes: Notes) -> None:
        plan, self._place = source.plan, source.place
        columns = [*kept, *range(plan.n_nodes, len(plan.names))]
        self._columns = slice(1, None) if len(columns) == len(plan.names) else 1 + np.array(columns)
        self._names = [plan.names[column] for column in columns]
        self._n_nodes, self._request, self._notes = len(kept), plan.rest, notes
        self._previous = np.empty((0, len(kept)))
        self._least, self._most = np.full((2, len(kept)), np.nan)
        self._gaps, self._lone_gaps = np.zeros((2, len(columns)), dtype=np.int64)
        self._n_empty = self._n_incomplete = self._n_rows = self._n_runs = 0
        self._first_gap, self._is_in_run = "", False
        self.lines: list[int] = []  # Of the rows that are given, if all are to be kept.

    def clean(self, chunk: Array) -> Array:
        lines, values, request = chunk[:, 0], chunk[:, self._columns], self._request
        if not (is_whole := bool(np.isfinite(values).all())):
            has_value = ~np.isnan(values[:, : self._n_nodes]).all(axis=1, keepdims=True)
            if place := self._first(np.isinf(values) & has_value, lines):
                raise ValueError(f"{place}: the value is infinite. Correct it, or leave it empty.")
            self._gaps += (gaps := np.isnan(values) & has_value).sum(axis=0)
            self._first_gap = self._first_gap or self._first(gaps, lines)
        if request.log_returns:  # Before any row is skipped, so that no return spans an outage.
            values = self._returns(values, lines)
        if request.missing == "keep":
            self.lines += lines[len(lines) - len(values) :].astype(int).tolist()
        self._n_rows += len(values)
        is_kept = np.ones(len(values), dtype=bool)
        if request.log_returns or not is_whole:
            is_missing, skips = np.isnan(values), request.missing in (None, "drop")
            per_row, is_empty = is_missing.sum(axis=1), is_missing[:, : self._n_nodes].all(axis=1)
            self._lone_gaps += is_missing[per_row == 1].sum(axis=0)
            self._n_empty += int((is_empty := is_empty & skips).sum())
            self._n_incomplete += int(np.count_nonzero(per_row[~is_empty]))
            if skips and request.in_order:
                values = np.array(values)
                values[per_row > 0, : self._n_nodes] = np.nan
            elif skips:
                values = values[is_kept := per_row == 0]
        steps = np.concatenate([[self._is_in_run], is_kept])
        self._n_runs += int((steps[1:] & ~steps[:-1]).sum())
        self._is_in_run = bool(steps[-1])
        nodes = values[:, : self._n_nodes]
        self._least = np.fmin(self._least, np.fmin.reduce(nodes, initial=np.nan))
        self._most = np.fmax(self._most, np.fmax.reduce(nodes, initial=np.nan))
        return values

    def _returns(self, values: Array, lines: Array) -> Array:
        """A return goes with the confounds of its later row."""
        prices = values[:, : self._n_nodes]
        if place := self._first(prices <= 0, lines):
            raise ValueError(
                f"{place}: --log-returns needs prices above zero. If these are returns "
                "already, leave it out; if the value stands for none, give --missing-code."
            )
        logs = np.concatenate([self._previous, np.log(prices)])
        self._previous, changes = logs[-1:], np.diff(logs, axis=0)
        return np.hstack([changes, values[len(values) - len(changes) :, self._n_nodes :]])

    def _first(self, marked: NDArray[np.bool_], lines: Array) -> str:
        """Say where the first marked value is; nothing if there is none."""
        if not marked.any():
            return ""
        row, column = divmod(int(marked.argmax()), marked.shape[1])
        return f"{self._place(lines[row])}, column {self._names[column]!r}"

    def finish(self) -> None:
        """Refuse gaps that were not allowed for, and tell what was skipped."""
        missing, n_incomplete = self._request.missing, self._n_incomplete
        self._notes.joins_rows = self._n_runs > 1
        if self._n_empty:
            self._notes.say(f"Skipped {count(self._n_empty, 'row')} without any value.")
        if self._first_gap and missing is None:
            raise ValueError(
                f"{self._first_gap}: the value is missing. In all, values are missing in "
                f"{count(n_incomplete, 'row')}, in {name_columns(tuple(self._names), self._gaps)}. "
                "Give --missing use to fit the other values, or --missing drop to skip those rows."
            )
        if n_incomplete:
            verb = "Skipped" if missing == "drop" else "Used"
            self._notes.say(f"{verb} {count(n_incomplete, 'row')} with missing values.")
        worst, n_complete = int(self._gaps.argmax()), self._n_rows - self._n_empty - n_incomplete
        if missing == "drop" and self._gaps[worst] > n_complete:
            self._notes.say(
                f"{self._names[worst]!r} is missing in {self._gaps[worst]:,} rows, and is "
                f"alone the cause in {self._lone_gaps[worst]:,}; {n_complete:,} are left. "
                "To keep more, --drop it, or give --missing use."
            )

    def varying(self) -> NDArray[np.intp]:
        """List the nodes that still vary in the rows that are left."""
        is_wanted = set(self._names[: self._n_nodes]) == set(self._request.nodes)
        varies = (self._least < self._most) | is_wanted
        for place in np.flatnonzero(~varies):
            self._notes.leave_out(self._names[place], "constant in the rows that are fitted")
        return np.flatnonzero(varies)
