"""Cells by genes: AnnData's .h5ad, and what 10x Genomics' Cell Ranger writes."""

import glob
import gzip
import io
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import IO, Any

import numpy as np
from scipy.sparse import csc_array

from .._common.extras import require
from .._input.kinds import read_column
from .arrays import check_sparse, choose_array, from_matrix, is_matrix
from .limits import require_room
from .names import split
from .request import Notes, Request, blaming, quoted
from .sheet import Sheet

_LONGEST_BANNER, _LONGEST_ENTRY = 2**20, 100
_GENES = "Gene Expression"


def read_h5ad(path: str, request: Request, notes: Notes) -> Sheet:
    """Read X or a layer, and the columns of `obs` that are asked for as confounds."""
    anndata = require("anndata", "Reading .h5ad")
    with blaming(".h5ad"):
        data = anndata.read_h5ad(path)
    layers = {f"layers/{name}": own for name, own in data.layers.items() if name is not None}
    found = {"X": data.X, **layers, "raw/X": getattr(data.raw, "X", None)}
    shapes = {name: own.shape for name, own in found.items() if own is not None}
    wanted = f"layers/{request.array}" if f"layers/{request.array}" in shapes else request.array
    name = choose_array(shapes, wanted, notes, main="X")
    genes = (data.raw if name == "raw/X" else data).var_names
    known = set() if request.transpose else set(data.obs.columns)
    asked = split([*request.confounds, *request.categorical], known)
    extras = {own: read_column(data.obs[own]) for own in asked if own in known}
    return from_matrix(found[name], (data.obs_names, genes), request, notes, extras)


def matrix_in(folder: str) -> str:
    """Return the path of the only 10x matrix in a folder, or in a folder within it."""
    found = [*Path(folder).glob("*matrix.mtx*")] or sorted(Path(folder).glob("*/*matrix.mtx*"))
    if len(found) != 1:
        choice = f"Name one of {quoted(map(str, found))}." if found else "Name a file in it."
        raise ValueError(f"{folder!r} is a folder, and not that of one 10x matrix.mtx. {choice}")
    return str(found[0])


def _list_beside(path: str, *stems: str) -> list[list[str]]:
    """Read the cells of a list, such as features.tsv.gz, that goes with a matrix.mtx."""
    prefix, is_10x, _ = path.rpartition("matrix.mtx")
    found = [own for stem in stems for own in sorted(glob.glob(f"{glob.escape(prefix)}{stem}.ts*"))]
    if not (is_10x and found):
        return []
    with blaming(Path(found[0]).name), open(found[0], "rb") as file:
        data = gzip.decompress(file.read()) if found[0].endswith(".gz") else file.read()
    return [line.split("\t") for line in data.decode("utf-8-sig", "replace").splitlines() if line]


def read_matrix_market(path: str, file: IO[bytes], request: Request, notes: Notes) -> Sheet:
    """Read a Matrix Market matrix, as Cell Ranger's if its list of features lies beside it."""
    from scipy.io import mminfo, mmread

    with blaming("Matrix Market"):
        n_rows, width, n_entries, *_ = mminfo(io.BytesIO(file.read(_LONGEST_BANNER) + b"\n"))
    require_room((n_rows, width), n_entries)
    file.seek(0)
    pieces = iter(partial(file.read, _LONGEST_BANNER), b"")
    text = b"".join(islice(pieces, 2 + _LONGEST_ENTRY * n_entries // _LONGEST_BANNER))
    if len(text) < n_entries or b"\0" in text:
        raise ValueError(
            f"The file is damaged or cut short: it lacks some of {n_entries:,} entries."
        )
    with blaming("Matrix Market"):
        matrix = mmread(io.BytesIO(text + b"\n"))
    choose_array({"": matrix.shape} if is_matrix(matrix) else {}, None, Notes())
    if not (features := _list_beside(path, "features", "genes")):
        if request.transpose is None and hasattr(matrix, "nnz"):
            notes.say("Took the rows as the samples. If they are genes, give --transpose.")
        return from_matrix(matrix, (None, None), request, notes)
    names = [own[:2][-1] for own in features]  # An id, and then perhaps a symbol and a type.
    kinds = [own[2] if len(own) > 2 else _GENES for own in features]
    cells = [own[0] for own in _list_beside(path, "barcodes")]
    return _from_features(matrix, names, kinds, cells, request, notes)


def read_10x_group(groups: Mapping[str, Any], request: Request, notes: Notes) -> Sheet:
    """Read Cell Ranger's .h5. Before version 3 it has a group for each genome."""
    with blaming("10x"):
        shapes = {name: tuple(map(int, own["shape"][:2])) for name, own in groups.items()}
    chosen = request.array if len(groups) > 1 else None
    group = groups[choose_array(shapes, chosen, notes)]
    with blaming("10x"):
        parts = tuple(group[part][()] for part in ("data", "indices", "indptr"))
        matrix = csc_array(parts, shape=tuple(group["shape"]))
        names = group["features/name" if "features" in group else "gene_names"].asstr("utf-8")[()]
        kinds = group.get("features/feature_type")
        kinds = [_GENES] * len(names) if kinds is None else kinds.asstr("utf-8")[()]
        cells = group["barcodes"].asstr("utf-8")[()]
    request = replace(request, array=None) if chosen else request
    return _from_features(matrix, names, kinds, cells, request, notes)


def _from_features(
    matrix: Any, names: Any, kinds: Sequence[str], cells: Any, request: Request, notes: Notes
) -> Sheet:
    """The features are in rows. Those of one type are read, as they share no scale with others."""
    n_features, n_cells = matrix.shape
    if {len(names), len(kinds)} != {n_features} or len(cells) not in (0, n_cells):
        raise ValueError(
            f"The matrix is {n_features:,} x {n_cells:,}, but its lists have {len(names):,} "
            f"features and {len(cells):,} barcodes. Check that they are from the same run."
        )
    shapes = {kind: (n, n_cells) for kind, n in Counter(kinds).items()}
    rows = np.flatnonzero(np.array(kinds) == choose_array(shapes, request.array, notes, _GENES))
    check_sparse(matrix := csc_array(matrix))
    labels = [names[row] for row in rows], cells if len(cells) else None
    transposed = replace(request, transpose=request.transpose is not False)
    return from_matrix(matrix[rows], labels, transposed, notes)
