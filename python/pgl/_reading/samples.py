"""From a file to the samples that are fitted."""

import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._common.progress import Progress, ProgressOption, reporting
from .._common.table import Table
from . import long, variables
from .cells import is_missing
from .cleaning import clean
from .formats import open_sheet
from .names import resolve
from .request import Notes, Request
from .sheet import COUNTED_DATES, Sheet
from .spool import Spool
from .summaries import skip_marked, skip_unmarked
from .transposed import transposed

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
    found = transposed(sheet, request, notes, spool) or long.pivoted(sheet, request, notes, spool)
    return found or (sheet, request)


def _samples(sheet: Sheet, request: Request, notes: Notes, spool: Spool) -> Samples:
    names, faults = sheet.names, sheet.faults
    # The command line adds its columns of groups and subjects, so the message names no flag.
    categorical = resolve(request.categorical, names, "The list of categorical columns")
    given = dict.fromkeys(resolve(request.confounds, names, "--confounds") + categorical)
    candidates = variables.choose_by_name(sheet, request, notes, given)
    variables.refuse_repeats(named := [names[at] for at in candidates])
    long.tell_of_doubt(sheet, named, given, notes)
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
