"""The saved form of a result: a ZIP archive of one JSON record and NumPy arrays, without pickle.

The record mirrors the dataclasses field by field, so their names are part of the format. A release
that adds or changes a field raises `VERSION`, and still reads every earlier version: a new field
gets a default, and a class's constructor takes the names that it once stored.

Arrays are read without trusting the size that their header claims.
"""

import dataclasses
import functools
import json
import math
import os
import types
import typing
import zipfile
from collections.abc import Callable, Mapping
from typing import IO, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._common.memory import require_doubles
from .atomic import replacing

_Record = TypeVar("_Record")

_FORMAT = "pgl-result"
VERSION = 4
_RECORD = "result.json"
# The limits, which docs/files.md states. A result has about 25 members, and each further table of a
# grouped result may add as many.
_MOST_MEMBERS, _MEMBERS_PER_TABLE = 1000, 40
_RECORD_BYTES = 2**27
_SQUARES, _FURTHER_VALUES = 4, 2**20
# Deflate shrinks nothing by more than this.
_BEST_RATIO = 1100


def write_archive(result: object, path: str | os.PathLike[str]) -> None:
    """Write the archive. Equal results give equal bytes."""
    arrays: dict[str, Any] = {}
    record = {"format": _FORMAT, "version": VERSION, "result": _encode(result, "", arrays)}
    with replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_RECORD), json.dumps(record, indent=1))
        for name, array in arrays.items():
            entry = zipfile.ZipInfo(name)
            if 2 * np.count_nonzero(array) < array.size:  # Only zeros repay the time.
                entry.compress_type = zipfile.ZIP_DEFLATED
            with archive.open(entry, "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)


def read_archive(
    path: str | os.PathLike[str], classes: Mapping[str, Any], check: Callable[[Any, int], _Record]
) -> _Record:
    """Build what `write_archive` wrote, from `classes` alone.

    `check` is given that and the version of the format, and may find it damaged.
    """
    name = os.fspath(path)
    with open(name, "rb") as file:
        try:
            archive = zipfile.ZipFile(file)
            record = _read_record(archive)
            version = record["version"]
            if record["format"] != _FORMAT or type(version) is not int or version < 1:
                raise ValueError("its format is unknown")
            if version <= VERSION:
                fields = record["result"]["fields"]
                n_nodes, n_tables = len(fields["nodes"]), len(fields.get("labels", ()))
                if len(archive.infolist()) > (
                    limit := _MOST_MEMBERS + _MEMBERS_PER_TABLE * n_tables
                ):
                    raise ValueError(f"it has more members than the limit of {limit:,}")
                most = (_SQUARES + n_tables) * n_nodes**2 + _FURTHER_VALUES
                unread = {entry.filename: entry for entry in archive.infolist()}

                def read(member: str) -> Any:
                    return read_array(archive, unread.pop(member), most)

                return check(_decode(record["result"], read, classes), version)
        except MemoryError:
            raise
        except Exception as error:  # Damage surfaces as a dozen types, from zlib to json.
            raise ValueError(
                f"{name} is damaged, or is not a result saved by pgl ({error}). "
                "Restore it from a copy, or fit and save again."
            ) from error
    raise ValueError(
        f"{name} is in version {version} of the saved format, and this release of pgl reads up to "
        f"version {VERSION}. Upgrade pgl."
    )


def _read_record(archive: zipfile.ZipFile) -> Any:
    entry = archive.getinfo(_RECORD)
    check_entry(archive, entry)
    if entry.file_size > _RECORD_BYTES:
        raise ValueError(f"its record is larger than the limit of {_RECORD_BYTES:,} bytes")
    with archive.open(entry) as member:
        return json.loads(member.read(entry.file_size))


def _encode(value: Any, place: str, arrays: dict[str, Any]) -> Any:
    """Return the JSON form of a value, and set its arrays aside under their member names."""
    if isinstance(value, np.generic) and value.dtype.kind in "biufU":
        value = value.item()
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, tuple):
        return [_encode(item, f"{place}.{index}", arrays) for index, item in enumerate(value)]
    if isinstance(value, np.ndarray):
        arrays[f"{place}.npy"] = value
        return {"array": f"{place}.npy"}
    if dataclasses.is_dataclass(value) and type(value).__module__.startswith("pgl."):
        fields = {
            field.name: _encode(
                getattr(value, field.name), f"{place}.{field.name}".lstrip("._"), arrays
            )
            for field in dataclasses.fields(value)
        }
        return {"class": type(value).__name__, "fields": fields}
    raise TypeError(
        f"{value!r} in {place.partition('.')[0]} cannot be saved: names must be text, numbers or "
        "tuples of those. Save dataclasses.replace(result, nodes=tuple(map(str, result.nodes)))."
    )


def _decode(value: Any, read: Callable[[str], Any], classes: Mapping[str, Any]) -> Any:
    if isinstance(value, list):
        return tuple(_decode(item, read, classes) for item in value)
    if not isinstance(value, dict):
        return value
    if "array" in value:
        return read(value["array"])
    fields = {name: _decode(field, read, classes) for name, field in value["fields"].items()}
    kind = classes[value["class"]]
    built = kind(**fields)
    for name, hint in _hints_of(kind).items():
        if not _is_a(getattr(built, name), hint):
            raise ValueError(f"its {name.lstrip('_')} is of the wrong kind")
    return built


_hints_of = functools.cache(typing.get_type_hints)


def _is_a(value: Any, hint: Any) -> bool:
    origin, parts = typing.get_origin(hint), typing.get_args(hint)
    if origin in (typing.Union, types.UnionType):
        return any(_is_a(value, part) for part in parts)
    if origin is typing.Literal:
        return isinstance(value, str) and value in parts
    if origin is tuple:
        return isinstance(value, tuple) and all(_is_a(item, parts[0]) for item in value)
    if "ndarray" in repr(hint).lower():
        return isinstance(value, np.ndarray) and value.ndim > 0 and value.dtype.kind in "iuf"
    return isinstance(value, int | float if hint is float else hint)


def read_header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    """Return the shape, whether the values go by columns, and their type."""
    npy: Any = np.lib.format
    is_first = npy.read_magic(file) == (1, 0)
    header = (npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0)(file)
    if min(header[0], default=0) < 0:
        raise ValueError(f"its shape is {header[0]}")
    return header  # type: ignore[no-any-return]


def check_entry(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> None:
    """Refuse a member that claims more bytes than the archive can hold."""
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"{entry.filename!r} is compressed in an unknown way")
    ratio = 1 if entry.compress_type == zipfile.ZIP_STORED else _BEST_RATIO
    if entry.file_size > ratio * min(entry.compress_size, archive.start_dir):
        raise ValueError(f"{entry.filename!r} claims more bytes than the file has")


def read_array(
    archive: zipfile.ZipFile, entry: zipfile.ZipInfo, most: float = math.inf
) -> NDArray[Any]:
    """Read a member of at most so many values. Sizes are checked before any memory is taken."""
    check_entry(archive, entry)
    with archive.open(entry) as member:
        shape, _, dtype = read_header(member)
        size = math.prod(shape) * dtype.itemsize
        if dtype.hasobject or not dtype.itemsize or member.tell() + size != entry.file_size:
            raise ValueError(f"{entry.filename!r} does not hold the {shape} values that it claims")
        if math.prod(shape) > most:
            raise ValueError(f"{entry.filename!r} has the shape {shape}, which is too large")
        require_doubles(size // 8, f"The array {entry.filename!r} needs", "Use a larger machine.")
        member.seek(0)
        return np.lib.format.read_array(member)
