"""The types of arrays and of the nodes' names."""

from collections.abc import Hashable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int64]
EdgeArrays: TypeAlias = tuple[Indices, Indices, Array]  # Sources, targets and weights.
Nodes: TypeAlias = tuple[Hashable, ...]
