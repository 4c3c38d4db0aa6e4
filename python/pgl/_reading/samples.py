"""From a file to the samples that are fitted, with log returns and missing values as asked."""

import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._common.arrays import Array, Indices
from .._common.messages import name_columns
from .._common.monitor import Progress, ProgressOption, reporting
from .._common.table import Table
from . import reshaping, variables
from .cells import is_missing
from .formats import open_sheet
from .names import resolve
from .request import Notes, Request, count
from .reshaping import transposed
from .sheet import COUNTED_DATES, Sheet, Spool
from .summaries import skip_marked, skip_unmarked

# The faults of a column that counts as numbers if it is a confound.
_NUMBERS = (None, COUNTED_DATES)


class Samples(NamedTuple):
    """The nodes' columns, and each confound's numbers or labels by its name."""

    table: Table
    confounds: dict[str, NDArray[Any]]


@contextmanager
def read_samples(
    path: str, request: Request, notes: Notes, progress: ProgressOption = False
) -> Iterator[Samples]:
    """Yield the file's samples, which are on disk until the block ends."""
    with closing(Spool(request.missing_codes)) as spool:
        with reporting(progress) as report, open_sheet(path, request, notes) as (sheet, share):
            if report is not None:
                began = time.monotonic()
                spool.tick = lambda: report(Progress("reading", share(), time.monotonic() - began))
            with np.errstate(all="ignore"):
                samples = _samples(*_in_rows(sheet, request, notes, spool), notes, spool)
        del sheet  # It may hold the whole file.
        yield samples


def _in_rows(sheet: Sheet, request: Request, notes: Notes, spool: Spool) -> tuple[Sheet, Request]:
    """Put the samples into rows. Also return the options that are then left to apply."""
    request = replace(request, transpose=False) if sheet.is_oriented else request
    found = transposed(sheet, request, notes, spool) or reshaping.pivoted(
        sheet, request, notes, spool
    )
    return found or (sheet, request)


def _samples(sheet: Sheet, request: Request, notes: Notes, spool: Spool) -> Samples:
    names, faults = sheet.names, sheet.faults
    # The command line adds its columns of groups and subjects, so the message names no flag.
    categorical = resolve(request.categorical, names, "The list of categorical columns")
    given = dict.fromkeys(resolve(request.confounds, names, "--confounds") + categorical)
    candidates = variables.choose_by_name(sheet, request, notes, given)
    variables.refuse_repeats(named := [names[at] for at in candidates])
    reshaping.tell_if_long(sheet, named, given, notes)
    confounds = [*map(names.index, given)]
    are_labels = {*map(names.index, categorical), *sheet.ordered}
    labelled = [at for at in confounds if at in are_labels or faults[at] not in _NUMBERS]
    numeric = candidates + [at for at in confounds if at not in labelled]

    def is_gap(text: str) -> bool:
        """A file with gaps of its own may have a treatment that is called "None"."""
        return text in request.missing_codes or (not sheet.is_typed and is_missing(text))

    spool.load(sheet, numeric, labelled, is_gap)
    skip_marked(spool, notes)
    skip_unmarked(spool, notes)
    spool.require_two_rows()
    nodes = _nodes(spool, len(candidates), request, notes)
    if request.missing == "keep":
        notes.others = _others(sheet, {numeric[at] for at in nodes}, spool, notes)

    found = spool.decoded(len(candidates)) if given else {}
    is_one_stretch = nodes[-1] - nodes[0] < len(nodes)
    chosen = slice(nodes[0], nodes[-1] + 1) if is_one_stretch else np.array(nodes)
    kept = tuple(spool.names[at] for at in nodes)
    table = Table(spool.n_rows, kept, lambda span: spool.rows(span)[:, chosen])
    return Samples(table, {name: found[name] for name in given})


def _nodes(spool: Spool, n_candidates: int, request: Request, notes: Notes) -> list[int]:
    """Choose the columns, clean the rows, and list the columns that still vary then."""
    survey, names, wanted = variables.Survey(spool), spool.names[:n_candidates], set(request.nodes)
    if is_given := bool(wanted) and wanted <= set(names):
        kept = [column for column, name in enumerate(names) if name in wanted]
    else:
        kept = variables.choose_by_value(spool, survey, names, notes, chosen=bool(request.columns))
    used = [*kept, *range(n_candidates, len(spool.names))]
    if survey.is_finite[used].all() and not request.log_returns:
        return kept
    clean(spool, np.array(kept), np.array(used), request, notes)
    spool.require_two_rows()
    varies = variables.Survey(spool).varies | is_given
    for column in (own for own in kept if not varies[own]):
        notes.leave_out(names[column], "constant in the rows that are fitted")
    variables.require_two(int(varies[kept].sum()), notes)
    return [column for column in kept if varies[column]]


def _others(sheet: Sheet, nodes: set[int], spool: Spool, notes: Notes) -> list[tuple[str, Any]]:
    """Give the columns that are no nodes, as the file has them."""
    dropped = set(notes.left_out.get("as asked", ()))
    others = [at for at, name in enumerate(sheet.names) if at not in nodes and name not in dropped]
    lines = spool.columns(slice(-1, None))[0].astype(int).tolist()
    names, cells = [sheet.names[at] for at in others], sheet.cells(others, lines) if others else []
    index = [(sheet.index, [sheet.samples[line - 1] for line in lines])] if sheet.samples else []
    return [*index, *zip(names, cells, strict=True)]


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
    for is_nan in (np.isnan(chunk[:, used]) for chunk in spool.chunks()):
        is_whole = is_nan.sum(axis=1) == 0
        is_empty = is_nan[:, : len(nodes)].all(axis=1) & skips
        gaps += is_nan[~is_empty].sum(axis=0)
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
