"""Writing a result in the format that a file's suffix asks for."""

import csv
import io
import json
import math
import os
import sys
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from .. import plot
from .._common.extras import require
from .._files.atomic import check_replaceable, replacing
from .._result.result import Result
from ..analysis import Comparison
from ..analysis._nodes import node_columns
from ..plot._style import MOST_NAMES

_PICTURES = (".png", ".svg", ".pdf")
SUFFIXES = (".csv", ".graphml", ".json", ".pgl", *_PICTURES, ".html")
COMPARISON_SUFFIXES = (".csv", *_PICTURES)
# A spreadsheet runs a cell that begins with one of these, in quotes or not.
_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")
_DOTS_PER_INCH = 150


def check_output(path: str, sources: Sequence[str]) -> None:
    """Find what would stop the writing, before the fit takes its time."""
    if path == "-":
        return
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
    if suffix == ".graphml":
        require("networkx", "Writing .graphml")
    if suffix == ".html":
        require("plotly", "Writing .html")


def write_output(result: Result, path: str, *, details: bool = False) -> None:
    """Write one file, or the edges as CSV on standard output for "-"."""
    suffix = Path(path).suffix.lower()
    if suffix == ".pgl":
        result.save(path)
    elif suffix == ".html":
        plot.interactive(result, path)
    elif suffix in _PICTURES:
        with _picture(path, 1, len(result.nodes)) as ax:
            plot.graph(result, ax=ax)
    else:
        pairs, columns = result._table(details=details)
        with _opened(path) as file:
            if suffix == ".graphml":
                _write_graphml(result, _records(pairs, columns), file)
            elif suffix == ".json":
                _write_json(result, _records(pairs, columns), file)
            else:
                _write_csv(("source", "target"), pairs, columns, file)


def write_nodes(result: Result, path: str) -> None:
    """Write each node's degree, strength and cluster as CSV."""
    with _opened(path) as file:
        _write_csv(("node",), [(node,) for node in result.nodes], node_columns(result), file)


def write_comparison(compared: Comparison, path: str) -> None:
    """Write the table of pairs, or both graphs' picture."""
    if Path(path).suffix.lower() in _PICTURES:
        with _picture(path, 2, len(compared.result_a.nodes)) as ax:
            plot.comparison(compared, ax=ax)
    else:
        with _opened(path) as file:
            _write_csv(("source", "target"), *compared._table(), file)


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
    # Without pyplot, no window system is needed.
    figures = require("matplotlib.figure", "Writing a picture")
    figure = figures.Figure((n_panels * width, height), layout="constrained")
    yield figure.subplots(1, n_panels)
    with replacing(path) as file:
        figure.savefig(file, format=Path(path).suffix.lower()[1:], dpi=_DOTS_PER_INCH)


def _write_csv(
    titles: Sequence[str],
    names: Sequence[Sequence[Hashable]],
    columns: Mapping[str, Any],
    file: BinaryIO,
) -> None:
    def as_text(node: object) -> str:
        return f"'{node}" if str(node).startswith(_FORMULA_STARTS) else str(node)

    text = io.StringIO()
    text.write(",".join([*titles, *columns]) + "\n")
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    for own, *values in zip(names, *(column.tolist() for column in columns.values()), strict=True):
        writer.writerow(
            [*map(as_text, own), *("" if math.isnan(each) else each for each in values)]
        )
    file.write(text.getvalue().encode())


def _records(pairs: Sequence[Sequence[Hashable]], columns: Mapping[str, Any]) -> list[Any]:
    """List each edge's nodes and its attributes. Neither JSON nor GraphML has a NaN."""
    known = {name: column.tolist() for name, column in columns.items()}
    return [
        (*pair, {name: own[edge] for name, own in known.items() if math.isfinite(own[edge])})
        for edge, pair in enumerate(pairs)
    ]


def _write_graphml(result: Result, edges: list[Any], file: BinaryIO) -> None:
    graph = result.to_networkx()
    graph.add_edges_from(edges)
    require("networkx", "Writing .graphml").write_graphml(graph, file)


def _write_json(result: Result, edges: list[Any], file: BinaryIO) -> None:
    """Write the node-link form that NetworkX and D3 read."""
    record = {
        "directed": False,
        "multigraph": False,
        "graph": {"n_samples": result.n_samples, "solver": result.solver, "status": result.status},
        "nodes": [{"id": node} for node in result.nodes],
        "edges": [{"source": one, "target": other, **rest} for one, other, rest in edges],
    }
    file.write(f"{json.dumps(record, indent=1)}\n".encode())
