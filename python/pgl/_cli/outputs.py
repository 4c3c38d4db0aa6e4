"""Writing a result in the format that a file's suffix asks for."""

import csv
import io
import json
import os
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import BinaryIO

from .. import plot
from .._common.extras import require
from .._files.atomic import check_replaceable, replacing
from .._result.result import Result

_PICTURES = (".png", ".svg", ".pdf")
SUFFIXES = (".csv", ".graphml", ".json", ".pgl", *_PICTURES)
# A spreadsheet runs a cell that begins with one of these, in quotes or not.
_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")
_DOTS_PER_INCH = 150


def check_output(path: str, source: str | None) -> None:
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
    if source and target.exists() and os.path.exists(source) and target.samefile(source):
        raise ValueError(f"Writing {path} would replace the data. Choose another name.")
    suffix = target.suffix.lower()
    if suffix in _PICTURES:
        require("matplotlib", "Writing a picture")
    if suffix in (*_PICTURES, ".graphml"):
        require("networkx", f"Writing {suffix}")


def write_output(result: Result, path: str) -> None:
    """Write one file, or the edges as CSV on standard output for "-"."""
    suffix = Path(path).suffix.lower()
    if path == "-":
        sys.stdout.flush()
        _write_csv(result, sys.stdout.buffer)
    elif suffix == ".pgl":
        result.save(path)
    else:
        writers: dict[str, Callable[[Result, BinaryIO], None]] = {
            ".csv": _write_csv,
            ".graphml": _write_graphml,
            ".json": _write_json,
        }
        with replacing(path) as file:
            writers.get(suffix, partial(_write_picture, suffix=suffix))(result, file)


def _write_csv(result: Result, file: BinaryIO) -> None:
    def as_text(node: object) -> str:
        return f"'{node}" if str(node).startswith(_FORMULA_STARTS) else str(node)

    text = io.StringIO()
    text.write("source,target,weight\n")
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerows(
        (as_text(one), as_text(other), weight) for one, other, weight in result.edges()
    )
    file.write(text.getvalue().encode())


def _write_graphml(result: Result, file: BinaryIO) -> None:
    require("networkx", "Writing .graphml").write_graphml(result.to_networkx(), file)


def _write_json(result: Result, file: BinaryIO) -> None:
    """Write the node-link form that NetworkX and D3 read."""
    record = {
        "directed": False,
        "multigraph": False,
        "graph": {"n_samples": result.n_samples, "solver": result.solver, "status": result.status},
        "nodes": [{"id": node} for node in result.nodes],
        "edges": [
            {"source": source, "target": target, "weight": weight}
            for source, target, weight in result.edges()
        ],
    }
    file.write(f"{json.dumps(record, indent=1)}\n".encode())


def _write_picture(result: Result, file: BinaryIO, *, suffix: str) -> None:
    # Without pyplot, no window system is needed.
    figure = require("matplotlib.figure", "Writing a picture").Figure((8, 7), layout="constrained")
    plot.graph(result, ax=figure.add_subplot())
    figure.savefig(file, format=suffix[1:], dpi=_DOTS_PER_INCH)
