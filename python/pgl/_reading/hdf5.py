"""HDF5 files: AnnData's .h5ad, MATLAB's version 7.3, and plain ones."""

from collections.abc import Iterator
from dataclasses import replace
from typing import IO, Any

import numpy as np

from .._common.extras import require
from .._common.memory import require_doubles
from .arrays import choose_array, from_matrix, is_matrix, require_room
from .names import split
from .plan import Source
from .request import Notes, Request, blaming, quoted

_SPARSE = ("csr_matrix", "csc_matrix")
_DEEPEST = 3


def read(file: IO[bytes], request: Request, notes: Notes, *, is_matlab: bool) -> Source:
    """Read one matrix whole. For AnnData that is X, with the names in `var`."""
    h5py = require("h5py", "Reading HDF5")
    with blaming("HDF5"):
        root = h5py.File(file, "r")
    with root:
        with blaming("HDF5"):
            shapes = dict(_matrices(root, h5py))
        is_anndata = "var" in root and "obs" in root
        wanted = request.array
        if is_anndata:
            shapes = {name: own for name, own in shapes.items() if _is_expression(name)}
            if wanted is None and "X" in shapes:
                wanted = "X"
                if others := shapes.keys() - {"X"}:
                    notes.say(
                        f"Read 'X'. For another matrix ({quoted(sorted(others))}), give --array."
                    )
            wanted = f"layers/{wanted}" if f"layers/{wanted}" in shapes else wanted
        name = choose_array(shapes, wanted)
        require_room(shapes[name], max(shapes[name]))
        with blaming("HDF5"):
            matrix = _matrix(root[name])
            labels, extras = (
                _labels(root, name, matrix.shape, request) if is_anndata else (None, {})
            )
    coded = [own for own, column in extras.items() if column.dtype.kind == "O"]
    request = replace(request, categorical=[*request.categorical, *coded])
    # MATLAB stores by columns.
    return from_matrix(matrix.T if is_matlab else matrix, labels, request, notes, extras)


def _labels(
    root: Any, name: str, shape: tuple[int, int], request: Request
) -> tuple[list[str], dict[str, Any]]:
    """Return the nodes' names, and the columns of `obs` that are asked for as confounds."""
    frame = "obs" if request.transpose else "raw/var" if name == "raw/X" else "var"
    labels, known = _index(root[frame]), set() if request.transpose else set(root["obs"])
    asked = split([*request.confounds, *request.categorical], known)
    extras = {own: _column(root["obs"][own]) for own in asked if own in known}
    fits = all(own.shape == shape[:1] for own in extras.values())
    if not (fits and len(labels) == shape[0 if request.transpose else 1]):
        raise ValueError("its labels do not match its matrix")
    return labels, extras


def _is_expression(name: str) -> bool:
    return name in ("X", "raw/X") or name.startswith("layers/")


def _matrices(group: Any, h5py: Any, prefix: str = "") -> Iterator[tuple[str, tuple[int, ...]]]:
    for name in group:
        # A link may lead to any file on this machine.
        if not isinstance(group.get(name, getlink=True), h5py.HardLink) or name.startswith("#"):
            continue
        node = group[name]
        if isinstance(node, h5py.Dataset):
            is_text = node.attrs.get("MATLAB_class") == b"char"
            if node.shape and is_matrix(node) and not (is_text or node.external or node.is_virtual):
                yield prefix + name, node.shape
        elif node.attrs.get("encoding-type") in _SPARSE:
            n_rows, width = map(int, node.attrs["shape"])
            yield prefix + name, (n_rows, width)
        elif isinstance(node, h5py.Group) and prefix.count("/") < _DEEPEST:
            yield from _matrices(node, h5py, f"{prefix}{name}/")


def _matrix(node: Any) -> Any:
    if hasattr(node, "dtype"):
        return _column(node)
    from scipy import sparse

    parts = tuple(_column(node[part]) for part in ("data", "indices", "indptr"))
    return getattr(sparse, node.attrs["encoding-type"])(parts, shape=tuple(node.attrs["shape"]))


def _index(frame: Any) -> list[str]:
    return [str(name) for name in _column(frame[frame.attrs["_index"]])]


def _column(node: Any) -> Any:
    """Read numbers, or text as objects, with NaN or "" for gaps."""
    if hasattr(node, "dtype"):
        require_doubles(node.size * node.dtype.itemsize // 8, f"{node.name!r} needs", "")
        return (node.asstr(errors="replace") if node.dtype.kind in "OS" else node)[()]
    if "categories" in node:
        categories = [*map(str, _column(node["categories"])), ""]
        return np.array(categories, dtype=object)[_column(node["codes"])]
    values = _column(node["values"])
    return np.where(_column(node["mask"]), "" if values.dtype.kind == "O" else np.nan, values)
