import numpy as np
from numpy.typing import NDArray

from .._common.arrays import Array
from .fit import Filter

class Difference:
    def estimate(self, contrast: Array, /) -> NDArray[np.float32]: ...

def difference_about(
    adjacency: Array,
    filter: Filter,
    eigenvalues: Array,
    scales: Array,
    loadings: Array,
    data: Array,
    /,
) -> Difference: ...
def matching_scales(data: Array, precision: Array, /) -> Array: ...
