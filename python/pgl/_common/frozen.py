"""Immutability for the classes that make up a result."""

import numpy as np

from .arrays import Array


class ReadOnlyArrays:
    """Base of frozen dataclasses whose arrays are read-only, in copies and pickles too."""

    def __post_init__(self) -> None:
        self.__setstate__(dict(vars(self)))

    def __setstate__(self, state: dict[str, object]) -> None:
        for name, value in state.items():
            vars(self)[name] = read_only(value) if isinstance(value, np.ndarray) else value


def read_only(array: Array) -> Array:
    """Return a read-only view; the flags of the array that was passed in are not ours to change."""
    view = array.view()
    view.flags.writeable = False
    return view
