"""From a file to the samples that are fitted."""

import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._common.progress import Progress, ProgressOption, reporting
from .._common.table import Table
from .cells import parse
from .cleaning import Cleaner
from .formats import open_source
from .names import require_two, tell_of_repeated_id
from .plan import Plan, Source
from .request import Notes, Request
from .reshape import reshape
from .spool import Spool
from .survey import Survey, ends_in_totals, total_column


class Samples(NamedTuple):
    """The nodes' columns, and each confound's numbers or labels by its name."""

    table: Table
    confounds: dict[str, NDArray[Any]]


@contextmanager
def read_samples(
    path: str, request: Request, notes: Notes, progress: ProgressOption = False
) -> Iterator[Samples]:
    """Yield the file's samples, which are on disk until the block ends."""
    with closing(Spool()) as samples:
        with closing(Spool()) as everything, np.errstate(all="ignore"):
            source = _parse(path, request, notes, progress, everything)
            _require_two_rows(everything)
            if source.plan.shape != "plain":
                source = reshape(everything, source, notes)
                _require_two_rows(everything)
            kept = _choose_columns(everything, source, notes)
            cleaner = Cleaner(source, kept, notes)
            for chunk in everything.chunks():
                samples.append(cleaner.clean(chunk))
            cleaner.finish()
        _require_two_rows(samples)
        varying = cleaner.varying()
        require_two(len(varying), notes)
        names = tuple(source.plan.names[kept[place]] for place in varying.tolist())
        chosen = slice(len(kept)) if len(varying) == len(kept) else varying
        table = Table(samples.n_rows, names, lambda span: samples.rows(span)[:, chosen])
        yield Samples(table, _confounds(samples, source.plan, len(kept)))


def _require_two_rows(spool: Spool) -> None:
    if spool.n_rows < 2:
        raise ValueError(f"A fit needs at least 2 rows of data, but found {spool.n_rows}.")


def _parse(path: str, request: Request, notes: Notes, show: ProgressOption, into: Spool) -> Source:
    readings = (parse(code, "," if "," in code else ".") for code in request.missing_codes)
    codes = np.array([code for code in readings if code is not None])
    codes = np.append(codes, codes.astype(np.float32))  # As binary files may hold them.
    with reporting(show) as report, open_source(path, request, notes) as (source, share_read):
        began = time.monotonic()
        for chunk in source.chunks:
            if len(codes):
                is_code = np.isin(chunk[:, 1:], codes)
                is_code[:, list(source.plan.levels)] = False
                chunk[:, 1:][is_code] = np.nan
            into.append(chunk)
            if report is not None:
                report(Progress("reading", share_read(), time.monotonic() - began))
    return source


def _choose_columns(spool: Spool, source: Source, notes: Notes) -> list[int]:
    if ends_in_totals(spool):
        line = spool.rows(slice(-1, None))[0, 0]
        notes.say(f"Skipped {source.unit} {line:.0f}: it is the sum of the others.")
        spool.n_rows -= 1
    names, chosen = source.plan.names[: source.plan.n_nodes], bool(source.plan.rest.columns)
    survey = Survey(spool, len(names))
    faults = survey.faults(names, chosen=chosen)
    for column, fault in faults.items():
        notes.leave_out(names[column], fault)
        tell_of_repeated_id(names[column], partial(_first_values, spool, column), notes)
    kept = [column for column in range(len(names)) if column not in faults]
    require_two(len(kept), notes)
    if not chosen and (total := total_column(spool, kept)) is not None:
        notes.leave_out(names[total], "the sum of the other columns")
        kept.remove(total)
    survey.warn_of_codes(spool, names, kept, notes)
    return kept


def _first_values(spool: Spool, column: int) -> list[float]:
    return [own for chunk in islice(spool.chunks(), 64) for own in chunk[:, 1 + column].tolist()]


def _confounds(samples: Spool, plan: Plan, first: int) -> dict[str, NDArray[Any]]:
    if first == samples.width:
        return {}
    values = np.vstack([chunk[:, first:].copy() for chunk in samples.chunks()])
    found: dict[str, NDArray[Any]] = {}
    for place, column in enumerate(values.T, plan.n_nodes):
        if place in plan.levels:
            labels = np.array([*plan.levels[place], None], dtype=object)
            column = labels[np.nan_to_num(column, nan=-1).astype(np.intp)]
        found[plan.names[place]] = column
    return found
