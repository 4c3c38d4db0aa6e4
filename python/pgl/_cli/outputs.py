"""Writing a result in the format that a file's suffix asks for."""

import csv
import io
import json
import math
import os
import re
import sys
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from .. import plot
from .._common.arrays import Array, Nodes
from .._common.extras import require
from .._files.atomic import check_replaceable, replacing
from .._groups.result import GroupResult
from .._result.result import Result
from ..analysis import Bootstrap, Comparison
from ..analysis._nodes import node_columns
from ..plot import _groups as grouped
from ..plot._intervals import inches_for
from ..plot._style import MOST_NAMES

_PICTURES = (".png", ".svg", ".pdf")
SUFFIXES = (".csv", ".graphml", ".json", ".pgl", *_PICTURES, ".html")
TABLE_SUFFIXES = (".csv", *_PICTURES)
# A spreadsheet may split a line at semicolons or tabs. It then ignores our quotes, so one of its
# cells can begin within one of ours.
_CELL_START = r'(?:^|(?<=[;\t\r\n]))(?=[ "]*(?:{}))'
# It runs a cell that begins with one of these, in quotes or not.
_FORMULA = re.compile(_CELL_START.format("[-=+@＝＋－＠]"))
# Of the cells that are only passed on, one is changed only if it could call something.
_CALL = re.compile(_CELL_START.format(r"[=＝]|[-+@＋－＠](?=.*[^\W\d])(?=.*[(（|!\[])"), re.DOTALL)
_ENDS = ("source", "target")
_DOTS_PER_INCH = 150
_WRITTEN_VALUES = 2**16


def check_outputs(paths: Sequence[str], sources: Sequence[str]) -> None:
    """Find what would stop the writing, before the fit takes its time."""
    seen: dict[object, str] = {}
    for path in paths:
        if path != "-":
            _check_output(path, sources)
        if (identity := _identity(path)) in seen and path != os.devnull:
            both = " and ".join(
                "standard output" if own == "-" else own for own in (seen[identity], path)
            )
            raise ValueError(f"Two outputs go to the same place: {both}. Give each its own file.")
        seen[identity] = path


def _identity(path: str) -> object:
    """Return what all spellings of a path, and all links to it, have in common."""
    with suppress(OSError, ValueError):
        found = os.fstat(sys.stdout.fileno()) if path == "-" else os.stat(path)
        if found.st_ino:
            return found.st_dev, found.st_ino
    real = path if path == "-" else os.path.realpath(path)
    return real.casefold() if sys.platform in ("darwin", "win32") else real


def _check_output(path: str, sources: Sequence[str]) -> None:
    target = Path(path)
    if target.is_dir():
        raise ValueError(f"Cannot write {path}: it is a folder.")
    if not target.parent.is_dir():
        raise ValueError(f"Cannot write {path}: there is no folder {target.parent}.")
    if target.exists() and not os.access(target, os.W_OK):
        raise ValueError(f"Cannot write {path}: permission denied.")
    check_replaceable(target)
    if target.exists() and any(os.path.exists(own) and target.samefile(own) for own in sources):
        raise ValueError(f"Writing {path} would replace the data. Choose another name.")
    suffix = target.suffix.lower()
    if suffix in _PICTURES:
        require("matplotlib", "Writing a picture")
    if suffix == ".html":
        require("plotly", "Writing .html")


def files_first(paths: Sequence[str]) -> list[str]:
    """Put standard output last, since its reader may hang up."""
    return sorted(paths, key=lambda path: path == "-")


class ResultWriter:
    """Writes the outputs of one result, whose table of nodes is made only once.

    For a grouped fit that is the shared result, but a saved file and a picture hold the tables too.
    """

    def __init__(
        self,
        result: Result,
        groups: list[str] | None,
        *,
        details: bool,
        centrality: bool,
        fitted: GroupResult | None = None,
    ) -> None:
        self.result, self._groups, self._fitted = result, groups, fitted
        self._details, self._centrality = details, centrality

    @cached_property
    def node_columns(self) -> dict[str, Any]:
        """The node table, with any groups that were given."""
        columns = node_columns(self.result, centrality=self._centrality)
        return columns if self._groups is None else columns | {"group": np.array(self._groups)}

    def write(self, path: str) -> None:
        """Write one file, or the edges as CSV on standard output for "-"."""
        result, suffix = self.result, Path(path).suffix.lower()
        if suffix == ".pgl":
            (self._fitted or result).save(path)
        elif suffix == ".html":
            plot.interactive(result, path, groups=self._groups)
        elif suffix in _PICTURES and self._fitted:
            count = min(len(self._fitted), grouped.MOST_TABLES)
            with _figure(path, grouped.inches_for(count, len(result.nodes))) as figure:
                plot.groups(self._fitted, groups=self._groups, ax=grouped.panels_of(figure, count))
        elif suffix in _PICTURES:
            with _picture(path, 1, len(result.nodes)) as ax:
                plot.graph(result, groups=self._groups, ax=ax)
        elif suffix in (".graphml", ".json"):
            nodes = _records([(node,) for node in result.nodes], self.node_columns)
            edges = _records(*result._table(details=self._details))
            with _opened(path) as file:
                if suffix == ".json":
                    _write_json(result, nodes, edges, file)
                else:
                    _write_graphml(nodes, edges, file)
        else:
            _write_csv(_ENDS, *result._table(details=self._details), path)


def write_nodes(nodes: Nodes, columns: Mapping[str, Any], path: str) -> None:
    """Write a table of the nodes as CSV."""
    _write_csv(("node",), [(node,) for node in nodes], columns, path)


def write_columns(columns: Mapping[str, Any], path: str) -> None:
    """Write a table of numbers as CSV."""
    _write_csv((), [()] * len(next(iter(columns.values()))), columns, path)


def write_intervals(resampled: Bootstrap, level: float, path: str) -> None:
    """Write the table of the edges' intervals, or their picture."""
    if Path(path).suffix.lower() in _PICTURES:
        with _figure(path, inches_for(len(resampled.result._graph))) as figure:
            plot.intervals(resampled, level=level, ax=figure.subplots())
    else:
        _write_csv(_ENDS, *resampled._table(level), path)


def write_rows(
    others: Sequence[tuple[str, Sequence[Any]]], nodes: Nodes, values: Array, path: str
) -> None:
    """Write samples as CSV, after the named columns that are not nodes."""
    with _opened(path) as file:
        names = [*(name for name, _ in others), *map(str, nodes)]
        file.write(_csv_lines([map(_guarded, names)], csv.QUOTE_MINIMAL))
        step = max(1, _WRITTEN_VALUES // len(nodes))
        for first in range(0, len(values), step):
            span = slice(first, first + step)
            columns = [map(_passed_on, own[span]) for _, own in others]
            rows = zip(values[span].tolist(), *columns, strict=True)
            file.write(_csv_lines(([*rest, *row] for row, *rest in rows), csv.QUOTE_MINIMAL))


def write_weights(fitted: GroupResult, path: str) -> None:
    """Write a row for each table and a column for each edge, as CSV."""
    write_rows([("table", fitted.labels)], *fitted._features(), path)


def _guarded(value: object) -> object:
    return _FORMULA.sub("'", value) if isinstance(value, str) else value


def _passed_on(cell: object) -> object:
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 2**53:
        return int(cell)  # A sheet has no other whole numbers.
    return _CALL.sub("'", cell) if isinstance(cell, str) else cell


def write_comparison(compared: Comparison, path: str) -> None:
    """Write the table of pairs, or both graphs' picture."""
    if Path(path).suffix.lower() in _PICTURES:
        with _picture(path, 2, len(compared.result_a.nodes)) as ax:
            plot.comparison(compared, ax=ax)
    else:
        _write_csv(_ENDS, *compared._table(), path)


@contextmanager
def _opened(path: str) -> Iterator[BinaryIO]:
    if path == "-":
        sys.stdout.flush()
        yield sys.stdout.buffer
    else:
        with replacing(path) as file:
            yield file


@contextmanager
def _picture(path: str, n_panels: int, n_nodes: int) -> Iterator[Any]:
    width, height = (8, 7) if n_nodes <= MOST_NAMES else (10, 9)
    with _figure(path, (n_panels * width, height)) as figure:
        yield figure.subplots(1, n_panels)


@contextmanager
def _figure(path: str, inches: tuple[float, float]) -> Iterator[Any]:
    # Without pyplot, no window system is needed.
    figure = require("matplotlib.figure", "Writing a picture").Figure(inches, layout="constrained")
    yield figure
    with replacing(path) as file:
        figure.savefig(file, format=Path(path).suffix.lower()[1:], dpi=_DOTS_PER_INCH)


def _write_csv(
    titles: Sequence[str],
    names: Sequence[Sequence[Hashable]],
    columns: Mapping[str, Any],
    path: str,
) -> None:
    rows = zip(names, *(column.tolist() for column in columns.values()), strict=True)
    cells = (map(_guarded, [*map(str, own), *rest]) for own, *rest in rows)
    with _opened(path) as file:
        file.write((",".join([*titles, *columns]) + "\n").encode())
        file.write(_csv_lines(cells, csv.QUOTE_NONNUMERIC))


def _csv_lines(rows: Iterable[Iterable[Any]], quoting: Any) -> bytes:
    def cell(value: Any) -> Any:
        return "" if value != value else value

    text = io.StringIO()
    csv.writer(text, quoting=quoting, lineterminator="\n").writerows(map(cell, row) for row in rows)
    return text.getvalue().encode()


def _records(names: Sequence[Sequence[Hashable]], columns: Mapping[str, Any]) -> list[Any]:
    """List each row's names and its attributes. Neither JSON nor GraphML has a NaN."""
    known = {name: column.tolist() for name, column in columns.items()}

    def is_valid(value: object) -> bool:
        return not isinstance(value, float) or math.isfinite(value)

    return [
        (*first, {name: own[row] for name, own in known.items() if is_valid(own[row])})
        for row, first in enumerate(names)
    ]


def _write_graphml(nodes: list[Any], edges: list[Any], file: BinaryIO) -> None:
    """Give each node the "name" that igraph uses, and each edge an id, which takes a multigraph."""
    networkx = require("networkx", "Writing .graphml")
    graph = networkx.MultiGraph(id="pgl")
    graph.add_nodes_from((node, {"name": str(node), **rest}) for node, rest in nodes)
    for number, (one, other, rest) in enumerate(edges):
        graph.add_edge(one, other, f"e{number}", **rest)
    networkx.write_graphml(graph, file)


def _write_json(result: Result, nodes: list[Any], edges: list[Any], file: BinaryIO) -> None:
    """Write the node-link form that NetworkX and D3 read."""
    record = {
        "directed": False,
        "multigraph": False,
        "graph": {"n_samples": result.n_samples, "solver": result.solver, "status": result.status},
        "nodes": [{"id": node, **rest} for node, rest in nodes],
        "edges": [{"source": one, "target": other, **rest} for one, other, rest in edges],
    }
    file.write(f"{json.dumps(record, indent=1)}\n".encode())
