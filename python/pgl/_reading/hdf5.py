"""HDF5 files: AnnData's, Cell Ranger's, MATLAB's version 7.3, and plain ones."""

import threading
from typing import IO, Any

from .._common.extras import require
from .._common.memory import require_doubles
from .arrays import from_variables
from .request import Notes, Request, blaming
from .sheet import Sheet
from .single_cell import read_10x_group, read_h5ad

# Bytes 124 to 128 of a MATLAB file: the version, in either byte order.
_MATLAB_VERSIONS = (b"\0\2IM", b"\2\0MI")
_NETCDF = (
    "This is a NetCDF file, whose fill values and scales pgl does not apply. Open it with xarray, "
    "stack any grid into one dimension, and pass the array of times by places to pgl.fit."
)
_LOOM = (
    "This is a loom file, with genes in rows and their names apart. Convert it with "
    "anndata.io.read_loom(path).write_h5ad(new_path), and read that."
)
# The libraries swap the warning filters as they read, and would mix them up in threads.
_ONE_AT_A_TIME = threading.Lock()


def read_hdf5(file: IO[bytes], request: Request, notes: Notes) -> Sheet:
    """Read one matrix whole, with the library of the program that wrote it."""
    with _ONE_AT_A_TIME:
        return _read(file, request, notes)


def _read(file: IO[bytes], request: Request, notes: Notes) -> Sheet:
    if (header := file.read(128)).startswith(b"CDF"):
        raise ValueError(_NETCDF)
    h5py = require("h5py", "Reading HDF5")
    with blaming("HDF5"):
        root = h5py.File(file, "r")
    with root:
        with blaming("HDF5"):
            found, leads_outside = _datasets(root, h5py)
            is_anndata = "obs" in root and "var" in root
            is_netcdf = "_NCProperties" in root.attrs or any(
                "_Netcdf4Dimid" in own.attrs for own in found.values()
            )
            # MATLAB's tables are stored in a form of its own.
            classes = {name: own.attrs.get("MATLAB_class") for name, own in found.items()}
            unread = [name for name, own in classes.items() if "table" in str(own)]
        if is_netcdf:
            raise ValueError(_NETCDF)
        if "matrix" in found and "row_attrs" in root and request.transpose is None:
            raise ValueError(_LOOM)
        groups = [name.removesuffix("/barcodes") for name in found if name.endswith("/barcodes")]
        groups = [name for name in groups if f"{name}/indptr" in found]
        if not (is_anndata or groups or header.endswith(_MATLAB_VERSIONS)):
            return from_variables(found, request, notes, by_columns=header.startswith(b"MATLAB"))
        if leads_outside:
            raise ValueError("The file has links to other files, which are not followed.")
        require_doubles(sum(own.nbytes for own in found.values()) // 8, "Its arrays need", "")
        if groups:
            return read_10x_group({name: root[name] for name in groups}, request, notes)
    if is_anndata:
        return read_h5ad(file.name, request, notes)
    reader = require("pymatreader", "Reading MATLAB 7.3")
    with blaming("MATLAB"):
        variables = reader.read_mat(file.name, ignore_fields=["#subsystem#"])
    variables |= {name.replace("/", "."): None for name in unread if not name.startswith("#")}
    return from_variables(dict(sorted(variables.items())), request, notes)


def _datasets(root: Any, h5py: Any) -> tuple[dict[str, Any], bool]:
    """List the arrays that are in this file, and tell whether it refers to any that are not."""
    nodes: dict[str, Any] = {}
    root.visititems(nodes.__setitem__)
    arrays = {name: own for name, own in nodes.items() if getattr(own, "shape", None) is not None}
    found = {name: own for name, own in arrays.items() if not (own.external or own.is_virtual)}
    link = root.id.links.visit(lambda _, own: own.type == h5py.h5l.TYPE_EXTERNAL, info=True)
    return found, bool(link) or len(found) < len(arrays)
