"""Taking log returns, and dealing with empty rows and missing values as asked."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from .._common.arrays import Array, Indices
from .._common.messages import name_columns
from .plan import Source
from .request import Notes, count
from .spool import Spool


def clean(spool: Spool, source: Source, kept: list[int], notes: Notes) -> None:
    """Rewrite the spool, judging its rows by the `kept` columns and the confounds."""
    plan, nodes = source.plan, 1 + np.array(kept)
    used = np.append(nodes, np.arange(1 + plan.n_nodes, spool.width))

    def first(test: Callable[[Array], NDArray[np.bool_]], columns: Indices) -> str:
        """Say where the first such value is, outside empty rows; nothing if there is none."""
        for chunk in spool.chunks():
            found = test(chunk[:, columns]) & ~np.isnan(chunk[:, nodes]).all(axis=1, keepdims=True)
            if found.any():
                row, place = divmod(int(found.argmax()), len(columns))
                return f"{source.place(chunk[row, 0])}, column {plan.names[columns[place] - 1]!r}"
        return ""

    if place := first(np.isinf, used):
        raise ValueError(f"{place}: the value is infinite. Correct it, or leave it empty.")
    first_gap = first(np.isnan, used)
    if plan.rest.log_returns:  # Before any row is skipped, so that no return spans an outage.
        if place := first(lambda prices: prices <= 0, nodes):
            raise ValueError(
                f"{place}: --log-returns needs prices above zero. If these are returns "
                "already, leave it out; if the value stands for none, give --missing-code."
            )
        spool.rewrite(_returns(spool.chunks(), nodes))
    _settle_gaps(spool, source, nodes, used, first_gap, notes)


def _returns(chunks: Iterator[Array], nodes: Indices) -> Iterator[Array]:
    """A return goes with the other columns of its later row."""
    previous = np.empty((0, len(nodes)))
    for chunk in chunks:
        logs = np.concatenate([previous, np.log(chunk[:, nodes])])
        previous, later = logs[-1:], chunk[1 - len(previous) :].copy()
        later[:, nodes] = np.diff(logs, axis=0)
        yield later


def _settle_gaps(
    spool: Spool, source: Source, nodes: Indices, used: Indices, first_gap: str, notes: Notes
) -> None:
    """Refuse gaps that were not allowed for, skip rows if that was asked, and tell of them."""
    request, names = source.plan.rest, tuple(source.plan.names[at - 1] for at in used)
    skips = request.missing in (None, "drop")
    gaps, n_empty, n_incomplete = np.zeros(len(used), dtype=np.int64), 0, 0
    n_runs, was_whole = 0, False
    for chunk in spool.chunks():
        is_missing = np.isnan(chunk[:, used])
        is_whole = is_missing.sum(axis=1) == 0
        is_empty = is_missing[:, : len(nodes)].all(axis=1) & skips
        gaps += is_missing[~is_empty].sum(axis=0)
        n_empty += int(is_empty.sum())
        n_incomplete += int((~is_whole & ~is_empty).sum())
        n_runs += int((is_whole & ~np.append(was_whole, is_whole[:-1])).sum())
        was_whole = is_whole[-1]
    if n_empty:
        notes.say(f"Skipped {count(n_empty, 'row')} without any value.")
    if first_gap and request.missing is None:
        raise ValueError(
            f"{first_gap}: the value is missing. In all, values are missing in "
            f"{count(n_incomplete, 'row')}, in {name_columns(names, gaps)}. "
            "Give --missing use to fit the other values, or --missing drop to skip those rows."
        )
    if n_incomplete:
        notes.say(
            f"{'Skipped' if skips else 'Used'} {count(n_incomplete, 'row')} with missing values."
        )
    if skips and gaps.max() > (n_complete := spool.n_rows - n_empty - n_incomplete):
        notes.say(
            f"{names[gaps.argmax()]!r} is missing in {gaps.max():,} rows, and {n_complete:,} are "
            "left. To keep more, --drop it, or give --missing use."
        )
    if skips and n_empty + n_incomplete:
        notes.joins_rows = n_runs > 1 and not request.in_order
        spool.rewrite(_skipping(spool.chunks(), nodes, used, in_order=request.in_order))


def _skipping(
    chunks: Iterator[Array], nodes: Indices, used: Indices, *, in_order: bool
) -> Iterator[Array]:
    for chunk in map(np.array, chunks):
        has_gaps = np.isnan(chunk[:, used]).any(axis=1)
        chunk[np.ix_(has_gaps, nodes)] = np.nan
        yield chunk if in_order else chunk[~has_gaps]
