"""The exact conditional distribution of the missing values in independent rows.

Let P be the precision, m the places of a row's missing values, and x the row with zeros there. The
missing values have the covariance inv(P_mm) and the mean -inv(P_mm) (P x)_m.
"""

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._common.arrays import Array
from .._common.memory import require_doubles
from .matrices import Precision

Gaps: TypeAlias = NDArray[np.bool_]

# Rows of the precision are made, and systems are solved, in arrays of about so many values.
_BATCH_VALUES = 2**21


class Conditional(NamedTuple):
    """`means` and `variances` are 0 at observed values. `log_dets` has each row's log det P_mm.

    `losses` is how far the missing values lower the precision of each observed value.
    """

    means: Array
    variances: Array
    losses: Array
    log_dets: Array


def is_narrow(precision: Precision, gaps: Gaps) -> bool:
    """Tell whether the precision's rows for all the incomplete columns can be held at once."""
    return precision.dense is not None or gaps.any(axis=0).sum() * precision.size <= _BATCH_VALUES


def condition_rows(
    precision: Precision,
    gaps: Gaps,
    pulls: Array,
    *,
    variances: bool = False,
    losses: bool = False,
) -> Conditional:
    """`pulls` has P x for each row. The variances and losses stay 0 unless they are asked for."""
    shape = gaps.shape
    found = Conditional(np.zeros(shape), np.zeros(shape), np.zeros(shape), np.zeros(len(gaps)))
    for rows, columns, places, panel in _batches(precision, gaps, gaps.shape[1] if losses else 0):
        precision.monitor.poll()
        at = rows[:, None], columns
        blocks = panel[places[:, :, None], columns[:, None, :]]
        found.means[at] = -np.linalg.solve(blocks, pulls[at][..., None])[..., 0]
        found.log_dets[rows] = np.linalg.slogdet(blocks)[1]
        if variances or losses:
            inverses = np.linalg.inv(blocks)
            found.variances[at] = np.einsum("rii->ri", inverses)
        if losses:
            links = panel[places]
            found.losses[rows] = np.einsum("rij,rij->rj", inverses @ links, links)
    return found


def _batches(
    precision: Precision, gaps: Gaps, width: int
) -> Iterator[tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.intp], Array]]:
    """Yield rows that miss equally many values, with those values' columns and rows of P."""
    counts = gaps.sum(axis=1)
    gappy = np.flatnonzero(counts)
    for group in [gappy] if is_narrow(precision, gaps) else gappy[:, None]:
        nodes = np.flatnonzero(gaps[group].any(axis=0))
        require_doubles(
            3 * len(nodes) * precision.size, "These missing values need", "Use complete rows."
        )
        panel = precision.rows(nodes)
        for count in np.unique(counts[group]):
            alike = group[counts[group] == count]
            step = max(1, _BATCH_VALUES // (count * max(count, width)))
            for first in range(0, len(alike), step):
                rows = alike[first : first + step]
                columns = gaps[rows].nonzero()[1].reshape(-1, count)
                yield rows, columns, nodes.searchsorted(columns), panel
