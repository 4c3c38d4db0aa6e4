"""Writing a file so that it is either whole or as it was."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO


def _draft_of(target: Path) -> Path:
    return target.with_name(f".pgl-{os.urandom(8).hex()}.tmp")


def check_replaceable(path: Path) -> None:
    """Make a draft as `replacing` will, which takes a folder that can be written."""
    if path.exists() and not path.is_file():
        return
    draft = _draft_of(path.resolve())
    try:
        draft.touch(exist_ok=False)
    except OSError as error:
        raise ValueError(
            f"Cannot write {path}: no file can be made in the folder {draft.parent} "
            f"({error.strerror}). A new file is written there first, and then renamed."
        ) from None
    draft.unlink()


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Yield a new file that takes the place of `path` once the block ends without an error."""
    target = Path(path)
    if target.exists() and not target.is_file():  # A pipe or a device must not be replaced.
        with target.open("wb") as file:
            yield file
        return
    target = target.resolve()  # A link keeps pointing at the file.
    draft = _draft_of(target)
    try:
        with draft.open("xb") as file:
            if target.exists():
                shutil.copymode(target, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        if error.errno is None:
            raise
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        if draft.exists():
            draft.unlink()
