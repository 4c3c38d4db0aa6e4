"""Writing a result in the format that a file's suffix asks for."""

import csv
import io
import json
import math
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from .._common.arrays import Array, Nodes
from .._common.extras import require
from .._files.atomic import check_replaceable, replacing
from .._result.result import Result
from ..plot._style import mpl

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
_DOTS_PER_INCH = 150
_WRITTEN_VALUES = 2**16


def suffix_of(path: str) -> str:
    """Return the suffix that chooses a file's format."""
    return Path(path).suffix.lower()


def check_outputs(paths: Sequence[str], sources: Sequence[str], is_report: bool = False) -> None:
    """Find what would stop the writing, before the fit takes its time."""
    seen: dict[object, str] = {}
    for path in paths:
        if path != "-":
            _check_output(path, sources, is_report)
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


def _check_output(path: str, sources: Sequence[str], is_report: bool) -> None:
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
    if suffix_of(path) in (*_PICTURES, ".html"):
        require("matplotlib", f"Writing {path}")
    if suffix_of(path) == ".html" and not is_report:
        require("plotly", f"Writing {path}")


def files_first(paths: Sequence[str]) -> list[str]:
    """Put standard output last, since its reader may hang up."""
    return sorted(paths, key=lambda path: path == "-")


def write_outputs(
    paths: Sequence[str], subject: Any, table: Callable[[], Any], draw: Callable[[], Any]
) -> None:
    """Save the subject, draw it, or write its table."""
    for path in files_first(paths):
        if suffix_of(path) == ".pgl":
            subject.save(path)
        elif suffix_of(path) in _PICTURES:
            _write_picture(path, draw)
        else:
            write_table(path, table())


def _write_picture(path: str, draw: Callable[[], Any]) -> None:
    require("matplotlib", "A picture").use("agg")  # It needs no window system.
    draw()
    figure = mpl("pyplot").gcf()
    mpl("pyplot").close(figure)
    with replacing(path) as file:
        figure.savefig(file, format=suffix_of(path)[1:], dpi=_DOTS_PER_INCH)


def write_table(path: str, table: Any) -> None:
    """Write a data frame, or a dict of columns, as CSV with its text in quotes."""
    rows = zip(*(map(_guarded, table[name]) for name in table), strict=True)
    with _opened(path) as file:
        file.write(_csv_lines([table]) + _csv_lines(rows, csv.QUOTE_NONNUMERIC))


def write_rows(path: str, others: Sequence[tuple[str, Any]], nodes: Nodes, values: Array) -> None:
    """Write samples as CSV, after the named columns that are not nodes."""
    with _opened(path) as file:
        file.write(_csv_lines([map(_guarded, [*(name for name, _ in others), *map(str, nodes)])]))
        step = max(1, _WRITTEN_VALUES // (len(others) + len(nodes)))
        for first in range(0, len(values), step):
            span = slice(first, first + step)
            columns = [map(_passed_on, own[span]) for _, own in others]
            rows = zip(values[span].tolist(), *columns, strict=True)
            file.write(_csv_lines([*rest, *row] for row, *rest in rows))


def _guarded(value: object) -> object:
    return _FORMULA.sub("'", value) if isinstance(value, str) else value


def _passed_on(cell: object) -> object:
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 2**53:
        return int(cell)  # A sheet has no other whole numbers.
    return _CALL.sub("'", cell) if isinstance(cell, str) else cell


@contextmanager
def _opened(path: str) -> Iterator[BinaryIO]:
    if path == "-":
        sys.stdout.flush()
        yield sys.stdout.buffer
    else:
        with replacing(path) as file:
            yield file


def _csv_lines(rows: Iterable[Iterable[Any]], quoting: Any = csv.QUOTE_MINIMAL) -> bytes:
    writer = csv.writer(text := io.StringIO(), quoting=quoting, lineterminator="\n")
    writer.writerows(["" if cell != cell else cell for cell in row] for row in rows)
    return text.getvalue().encode()


def write_graph(path: str, result: Result, node_table: Any, edge_table: Any) -> None:
    """Write GraphML, or the node-link JSON that NetworkX and D3 read."""
    nodes, edges = _records(node_table.rename(columns={"node": "id"})), _records(edge_table)
    with replacing(path) as file:
        if suffix_of(path) == ".json":
            about = {own: getattr(result, own) for own in ("n_samples", "solver", "status")}
            record = {"directed": False, "multigraph": False, "graph": about}
            text = json.dumps(record | {"nodes": nodes, "edges": edges}, indent=1)
            file.write(f"{text}\n".encode())
        else:
            # igraph needs each node's "name". Gephi needs each edge's id, which takes a multigraph.
            networkx = require("networkx", "Writing .graphml")
            graph = networkx.MultiGraph(id="pgl")
            for node in nodes:
                graph.add_node(name := node.pop("id"), name=name, **node)
            for place, edge in enumerate(edges):
                graph.add_edge(edge.pop("source"), edge.pop("target"), f"e{place}", **edge)
            networkx.write_graphml(graph, file)


def _records(table: Any) -> list[dict[str, Any]]:
    """List each row's attributes. Neither JSON nor GraphML has a NaN."""
    return [
        {name: own for name, own in row.items() if isinstance(own, str) or math.isfinite(own)}
        for row in table.to_dict("records")
    ]
