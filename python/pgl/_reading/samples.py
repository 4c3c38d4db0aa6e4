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
from .request import Notes, Request, count
from .reshape import reshape
from .spool import Spool
from .summaries import marked_summaries, unmarked_summaries
from .survey import Survey, total_column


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
            index = source.plan.names[0] if source.plan.shape == "long" else "sample"
            if source.plan.shape == "transposed":
                _skip_summaries(everything, source, notes)
            if source.plan.shape != "plain":
                source = reshape(everything, source, notes)
            _skip_summaries(everything, source, notes)
            _require_two_rows(everything)
            kept = _choose_columns(everything, source, notes)
            cleaner = Cleaner(source, kept, notes)
            for chunk in everything.chunks():
                samples.append(cleaner.clean(chunk))
            cleaner.finish()
            _require_two_rows(samples)
            varying = cleaner.varying()
            require_two(len(varying), notes)
            if request.missing == "keep":
                nodes = {kept[place] for place in varying.tolist()}
                dropped = set(notes.left_out.get("as asked", ()))
                others = _others(everything, source, nodes, cleaner.lines, index)
                notes.others = [own for own in others if own[0] not in dropped]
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


def _skip_summaries(spool: Spool, source: Source, notes: Notes) -> None:
    plan, unit = source.plan, source.unit
    numeric = 1 + np.setdiff1d(np.arange(len(plan.columns)), list(plan.levels))
    if source.marks and (lines := marked_summaries(spool, source.marks, numeric)):
        first = source.place(lines[0])
        notes.say(f"Skipped {count(len(lines), unit)} of totals or averages. {first} is the first.")
        spool.remove(lines)
    if plan.shape == "plain" and len(foot := unmarked_summaries(spool)):
        rest = " and all below it" * (len(foot) > 1)
        notes.say(f"Skipped {unit} {foot[0]:.0f}{rest}: it is the sum or the mean of the others.")
        spool.n_rows -= len(foot)


def _others(
    spool: Spool, source: Source, nodes: set[int], lines: list[int], index: str
) -> list[tuple[str, list[Any]]]:
    """Give the columns that are no nodes: as the file has them, or else as they were read.

    The samples of a reshaped table have their names in a column called `index`.
    """
    plan = source.plan
    if source.originals:
        return source.originals({plan.columns[at] for at in nodes}, lines)
    places = [at for at in range(len(plan.names)) if at not in nodes]
    values = np.vstack([own[:, 1:][:, places] for own in spool.chunks()])[-len(lines) :]
    columns = zip(places, values.T, strict=True)
    names = [(index, [source.labels[line - 1] for line in lines])] if source.labels else []
    return names + [(plan.names[at], _decoded(own, plan, at).tolist()) for at, own in columns]


def _choose_columns(spool: Spool, source: Source, notes: Notes) -> list[int]:
    names, chosen = source.plan.names[: source.plan.n_nodes], bool(source.plan.rest.columns)
    if (wanted := set(source.plan.rest.nodes)) and wanted <= set(names):
        return [column for column, name in enumerate(names) if name in wanted]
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
    columns = enumerate(values.T, plan.n_nodes)
    return {plan.names[place]: _decoded(column, plan, place) for place, column in columns}


def _decoded(column: NDArray[Any], plan: Plan, place: int) -> NDArray[Any]:
    if place not in plan.levels:
        return column
    labels = np.array([*plan.levels[place], None], dtype=object)
    return np.asarray(labels[np.nan_to_num(column, nan=-1).astype(np.intp)])
