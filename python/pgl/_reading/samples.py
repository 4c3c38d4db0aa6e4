"""From a file to the samples that are fitted."""

import time
from collections.abc import Iterator
from contextlib import closing, contextmanager

import numpy as np

from .._common.arrays import Array
from .._common.messages import name_columns
from .._common.progress import Progress, ProgressOption, reporting
from .cells import parse
from .formats import open_source
from .names import require_two
from .request import Notes, Request, Source, count
from .spool import Spool
from .survey import Survey, ends_in_totals, total_column


@contextmanager
def read_samples(
    path: str, request: Request, notes: Notes, progress: ProgressOption = False
) -> Iterator[tuple[Spool, list[str]]]:
    """Yield the file's samples, which are on disk until the block ends, and the nodes' names."""
    with closing(Spool()) as everything, closing(Spool()) as samples:
        with np.errstate(all="ignore"):
            source = _parse(path, request, notes, progress, into=everything)
            _require_two_rows(everything)
            kept = _choose_columns(everything, source, request, notes)
            names = [source.names[column] for column in kept]
            chunks = (chunk[:, [0, *(1 + np.array(kept))]] for chunk in everything.chunks())
            for values in _clean(Source(names, chunks, source.unit), request, notes):
                samples.append(values)
        everything.close()
        _require_two_rows(samples)
        yield samples, names


def _require_two_rows(spool: Spool) -> None:
    if spool.n_rows < 2:
        raise ValueError(f"A fit needs at least 2 rows of data, but found {spool.n_rows}.")


def _parse(
    path: str, request: Request, notes: Notes, progress: ProgressOption, *, into: Spool
) -> Source:
    readings = (parse(code, "," if "," in code else ".") for code in request.missing_codes)
    codes = np.array([code for code in readings if code is not None])
    codes = np.append(codes, codes.astype(np.float32))  # As binary files may hold them.
    began = time.monotonic()
    with reporting(progress) as report, open_source(path, request, notes) as (source, gauge):
        for chunk in source.chunks:
            if len(codes):
                chunk[:, 1:][np.isin(chunk[:, 1:], codes)] = np.nan
            into.append(chunk)
            if report is not None:
                report(Progress("reading", gauge(), time.monotonic() - began))
    return source


def _choose_columns(spool: Spool, source: Source, request: Request, notes: Notes) -> list[int]:
    if ends_in_totals(spool):
        line = spool.rows(slice(-1, None))[0, 0]
        notes.say(f"Skipped {source.unit} {line:.0f}: it is the sum of the others.")
        spool.n_rows -= 1
    survey, kept = Survey(spool), []
    for column, name in enumerate(source.names):
        if fault := survey.fault(column, name, chosen=bool(request.columns)):
            notes.leave_out(name, fault)
        else:
            kept.append(column)
    require_two(len(kept))
    if not request.columns and (total := total_column(spool, kept)) is not None:
        notes.leave_out(source.names[total], "the sum of the other columns")
        kept.remove(total)
    survey.warn_of_codes(spool, source.names, kept, notes)
    return kept


def _clean(source: Source, request: Request, notes: Notes) -> Iterator[Array]:
    """Skip empty rows, take log returns, and deal with missing values as asked."""
    previous = np.empty((0, len(source.names)))
    gaps = np.zeros(len(source.names), dtype=np.int64)
    n_empty = n_incomplete = 0
    first_gap = ""
    for chunk in source.chunks:
        is_empty = np.isnan(chunk[:, 1:]).all(axis=1)
        n_empty += int(is_empty.sum())
        chunk = chunk[~is_empty]
        values = chunk[:, 1:]
        if place := _first(np.isinf(values), chunk, source):
            raise ValueError(f"{place}: the value is infinite. Correct it, or leave it empty.")
        gaps += np.isnan(values).sum(axis=0)
        first_gap = first_gap or _first(np.isnan(values), chunk, source)
        if request.log_returns:
            if place := _first(values <= 0, chunk, source):
                raise ValueError(
                    f"{place}: --log-returns needs prices above zero. If these are returns "
                    "already, leave it out; if the value stands for none, give --missing-code."
                )
            logs = np.concatenate([previous, np.log(values)])
            previous, values = logs[-1:], np.diff(logs, axis=0)
        is_complete = ~np.isnan(values).any(axis=1)
        n_incomplete += int((~is_complete).sum())
        yield values[is_complete] if request.missing == "drop" else values

    if n_empty:
        notes.say(f"Skipped {count(n_empty, 'row')} without any value.")
    if first_gap and request.missing is None:
        raise ValueError(
            f"{first_gap}: the value is missing. In all there are gaps in "
            f"{count(n_incomplete, 'row')}, in {name_columns(tuple(source.names), gaps)}. Give "
            "--missing use to fit with the gaps, or --missing drop to skip those rows."
        )
    if n_incomplete:
        verb = "Skipped" if request.missing == "drop" else "Used"
        notes.say(f"{verb} {count(n_incomplete, 'row')} with missing values.")


def _first(marked: np.ndarray, chunk: Array, source: Source) -> str:
    """Say where the first marked value is; nothing if there is none."""
    if not marked.any():
        return ""
    row, column = np.argwhere(marked)[0]
    return f"{source.unit.title()} {chunk[row, 0]:.0f}, column {source.names[column]!r}"
