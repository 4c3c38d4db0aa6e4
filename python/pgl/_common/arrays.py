"""The types of arrays and of the nodes' names, and arrays that cannot be changed."""

from collections.abc import Hashable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int64]
EdgeArrays: TypeAlias = tuple[Indices, Indices, Array]  # Sources, targets and weights.
Nodes: TypeAlias = tuple[Hashable, ...]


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
