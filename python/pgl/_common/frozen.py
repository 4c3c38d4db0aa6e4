"""Immutability for the classes that make up a result."""

import numpy as np

from .arrays import Array


class ReadOnlyArrays:
    """Base of frozen dataclasses whose arrays are read-only, in copies and pickles too."""

    def __post_init__(self) -> None:
        self.__setstate__(vars(self))

    def __setstate__(self, state: dict[str, object]) -> None:
        views = {name: read_only(own) for name, own in state.items() if isinstance(own, np.ndarray)}
        vars(self).update(state | views)


def read_only(array: Array) -> Array:
    """Return a read-only view; the flags of the array that was passed in are not ours to change."""
    view = array.view()
    view.flags.writeable = False
    return view
