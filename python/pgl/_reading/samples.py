"""From a file to the samples that are fitted."""

import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._common.progress import Progress, ProgressOption, reporting
from .._common.table import Table
from .cells import parse
from .cleaning import clean
from .formats import open_source
from .names import require_two
from .plan import Plan, Source
from .request import Notes, Request
from .reshape import reshape
from .spool import Spool
from .summaries import skip_marked, skip_unmarked
from .survey import Survey, choose_columns


class Samples(NamedTuple):
    """The nodes' columns, and each confound's numbers or labels by its name."""

    table: Table
    confounds: dict[str, NDArray[Any]]


@contextmanager
def read_samples(
    path: str, request: Request, notes: Notes, progress: ProgressOption = False
) -> Iterator[Samples]:
    """Yield the file's samples, which are on disk until the block ends."""
    with closing(Spool()) as spool:
        with np.errstate(all="ignore"):
            source = _parse(path, request, notes, progress, spool)
            index = source.plan.names[0] if source.plan.shape == "long" else "sample"
            source = _with_samples_in_rows(spool, source, notes)
            nodes = _choose_nodes(spool, source, notes)
        plan, columns = source.plan, 1 + np.array(nodes)
        if request.missing == "keep":
            dropped = notes.left_out.get("as asked", ())
            others = _others(spool, source, set(nodes), index)
            notes.others = [own for own in others if own[0] not in dropped]
        is_one_stretch = nodes[-1] - nodes[0] < len(nodes)
        chosen = slice(columns[0], columns[-1] + 1) if is_one_stretch else columns
        names = tuple(plan.names[at] for at in nodes)
        table = Table(spool.n_rows, names, lambda span: spool.rows(span)[:, chosen])
        yield Samples(table, dict(_decoded(spool, plan, [*range(plan.n_nodes, len(plan.names))])))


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


def _require_two_rows(spool: Spool) -> None:
    if spool.n_rows < 2:
        raise ValueError(f"A fit needs at least 2 rows of data, but found {spool.n_rows}.")


def _with_samples_in_rows(spool: Spool, source: Source, notes: Notes) -> Source:
    """Reshape the table if that is planned, and skip the rows of statistics."""
    _require_two_rows(spool)
    if source.plan.shape == "transposed":
        skip_marked(spool, source, notes)
    if source.plan.shape != "plain":
        source = reshape(spool, source, notes)
    skip_marked(spool, source, notes)
    skip_unmarked(spool, source, notes)
    _require_two_rows(spool)
    return source


def _choose_nodes(spool: Spool, source: Source, notes: Notes) -> list[int]:
    """Choose the columns, clean the rows, and list the columns that still vary then."""
    plan, survey = source.plan, Survey(spool)
    names, wanted = plan.names[: plan.n_nodes], set(plan.rest.nodes)
    if is_given := bool(wanted) and wanted <= set(names):
        kept = [column for column, name in enumerate(names) if name in wanted]
    else:
        kept = choose_columns(spool, survey, names, notes, chosen=bool(plan.rest.columns))
    if survey.is_finite([*kept, *range(len(names), len(plan.names))]) and not plan.rest.log_returns:
        return kept
    clean(spool, source, kept, notes)
    _require_two_rows(spool)
    varies = Survey(spool).varies | is_given
    for column in (own for own in kept if not varies[own]):
        notes.leave_out(names[column], "constant in the rows that are fitted")
    require_two(int(varies[kept].sum()), notes)
    return [column for column in kept if varies[column]]


def _others(spool: Spool, source: Source, nodes: set[int], index: str) -> list[tuple[str, Any]]:
    """Give the columns that are no nodes: as the file has them, or else as they were read.

    The samples of a reshaped table have their names in a column called `index`.
    """
    plan, lines = source.plan, spool.columns([0])[:, 0].astype(int).tolist()
    if source.originals:
        return source.originals({plan.columns[at] for at in nodes}, lines)
    found = _decoded(spool, plan, [at for at in range(len(plan.names)) if at not in nodes])
    names = [(index, [source.labels[line - 1] for line in lines])] if source.labels else []
    return names + [(name, column.tolist()) for name, column in found]


def _decoded(spool: Spool, plan: Plan, places: list[int]) -> Iterator[tuple[str, NDArray[Any]]]:
    """Yield the name of each of these columns, with its numbers or its labels."""
    columns: Any = spool.columns([1 + at for at in places]).T if places else []
    for place, column in zip(places, columns, strict=True):
        if place in plan.levels:
            labels = np.array([*plan.levels[place], None], dtype=object)
            column = labels[np.nan_to_num(column, nan=-1).astype(np.intp)]
        yield plan.names[place], column
