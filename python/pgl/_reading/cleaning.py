"""Taking log returns, and dealing with empty rows and missing values as asked."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .._common.arrays import Array, Indices
from .._common.messages import name_columns
from .request import Notes, Request, count
from .spool import Spool


def clean(spool: Spool, nodes: Indices, used: Indices, request: Request, notes: Notes) -> None:
    """Rewrite the spool, judging its rows by the columns that are `used`: nodes and confounds."""

    def first(test: Callable[[Array], Any], columns: Indices) -> str:
        """Say where the first such value is, outside empty rows; nothing if there is none."""
        for chunk in spool.chunks():
            found = test(chunk[:, columns]) & ~np.isnan(chunk[:, nodes]).all(axis=1, keepdims=True)
            if found.any():
                row, place = divmod(int(found.argmax()), len(columns))
                return f"{spool.place(chunk[row, -1])}, column {spool.names[columns[place]]!r}"
        return ""

    def returns() -> Iterator[Array]:
        """A return goes with the other columns of its later row."""
        previous = np.empty((0, len(nodes)))
        for chunk in spool.chunks():
            logs = np.concatenate([previous, np.log(chunk[:, nodes])])
            previous, later = logs[-1:], chunk[1 - len(previous) :].copy()
            later[:, nodes] = np.diff(logs, axis=0)
            yield later

    def complete(chunk: Array) -> Array:
        chunk, has_gaps = chunk.copy(), np.isnan(chunk[:, used]).any(axis=1)
        chunk[np.ix_(has_gaps, nodes)] = np.nan
        return chunk if request.in_order else chunk[~has_gaps]

    if place := first(np.isinf, used):
        raise ValueError(f"{place}: the value is infinite. Correct it, or leave it empty.")
    refused = first(np.isnan, used) if request.missing is None else ""
    if request.log_returns:  # Before any row is skipped, so that no return spans an outage.
        if place := first(lambda prices: prices <= 0, nodes):
            raise ValueError(
                f"{place}: --log-returns needs prices above zero. If these are returns "
                "already, leave it out; if the value stands for none, give --missing-code."
            )
        spool.rewrite(returns())

    names, skips = tuple(spool.names[at] for at in used), request.missing in (None, "drop")
    gaps, n_empty, n_whole, n_runs, was_whole = np.zeros(len(used), dtype=np.int64), 0, 0, 0, False
    for is_missing in (np.isnan(chunk[:, used]) for chunk in spool.chunks()):
        is_whole = is_missing.sum(axis=1) == 0
        is_empty = is_missing[:, : len(nodes)].all(axis=1) & skips
        gaps += is_missing[~is_empty].sum(axis=0)
        n_empty, n_whole = n_empty + is_empty.sum(), n_whole + is_whole.sum()
        n_runs += (is_whole & ~np.append(was_whole, is_whole[:-1])).sum()
        was_whole = is_whole[-1]
    incomplete = count(spool.n_rows - n_empty - n_whole, "row")
    if n_empty:
        notes.say(f"Skipped {count(n_empty, 'row')} without any value.")
    if refused:
        raise ValueError(
            f"{refused}: the value is missing. In all, values are missing in {incomplete}, "
            f"in {name_columns(names, gaps)}. "
            "Give --missing use to fit the other values, or --missing drop to skip those rows."
        )
    if gaps.any():
        notes.say(f"{'Skipped' if skips else 'Used'} {incomplete} with missing values.")
    if skips and gaps.max() > n_whole:
        notes.say(
            f"{names[gaps.argmax()]!r} is missing in {gaps.max():,} rows, and {n_whole:,} are "
            "left. To keep more, --drop it, or give --missing use."
        )
    if skips and n_whole < spool.n_rows:
        notes.joins_rows = bool(n_runs > 1) and not request.in_order
        spool.rewrite(map(complete, spool.chunks()))
