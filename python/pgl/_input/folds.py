"""The split of the rows into parts, for held-out selection."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy.linalg import blas

from .._common.problem import Array, Fold
from .moments import mirror_upper
from .table import Table


def spans(n_rows: int, n_parts: int) -> Iterator[tuple[int, int]]:
    """Cut the rows into blocks of nearly equal size; with too few rows, each is a block.

    The blocks are contiguous: in a time series, scattered rows would leak into each other.
    """
    n_parts = min(n_parts, n_rows)
    return pairwise(part * n_rows // n_parts for part in range(n_parts + 1))


def plain_folds(table: Table, location: Array, dof: float, n_parts: int) -> Iterator[Fold]:
    """Read complete, equally weighted rows once more, one part at a time."""
    for first, last in spans(table.n_rows, n_parts):
        share = dof * (last - first) / table.n_rows
        upper = np.zeros((len(location), len(location)), order="F")
        for chunk in table.chunks(first, last):
            block = np.subtract(chunk, location, dtype=np.float64, order="F")
            blas.dsyrk(1 / share, block, beta=1.0, c=upper, trans=1, overwrite_c=True)
        yield mirror_upper(upper), share


def weighted_spans(weights: Array, n_parts: int) -> Iterator[tuple[int, int]]:
    """Cut the rows into blocks of nearly equal weight, each with a row that has some."""
    live = np.flatnonzero(weights)
    n_parts = min(n_parts, len(live))
    middles = np.cumsum(weights[live]) - weights[live] / 2
    steps = np.arange(1, n_parts)
    cuts = np.searchsorted(middles, steps * weights.sum() / n_parts)
    # A heavy row can span several cuts, which then move apart.
    cuts = steps + np.clip(np.maximum.accumulate(cuts - steps), 0, len(live) - n_parts)
    return pairwise([0, *live[cuts].tolist(), len(weights)])
