"""The exact distribution of the gaps of independent rows, from the precision among each row's gaps.

With P the precision, m a row's gaps and x the row with zeros in them, the gaps have the covariance
inv(P_mm) and the mean -inv(P_mm) (P x)_m.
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
    """`means` and `variances` are 0 but in the gaps, and `log_dets` has that of each row's P_mm.

    `losses` is how far the gaps lower the precision of each value that is there.
    """

    means: Array
    variances: Array
    losses: Array
    log_dets: Array


def is_narrow(precision: Precision, gaps: Gaps) -> bool:
    """Tell whether the precision's rows for all the columns with gaps can be held at once."""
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
    """Yield rows with as many gaps each, the gaps' columns, and their places in a panel of P."""
    counts = gaps.sum(axis=1)
    gappy = np.flatnonzero(counts)
    for group in [gappy] if is_narrow(precision, gaps) else gappy[:, None]:
        nodes = np.flatnonzero(gaps[group].any(axis=0))
        require_doubles(3 * len(nodes) * precision.size, "These gaps need", "Use complete rows.")
        panel = precision.rows(nodes)
        for count in np.unique(counts[group]):
            alike = group[counts[group] == count]
            step = max(1, _BATCH_VALUES // (count * max(count, width)))
            for first in range(0, len(alike), step):
                rows = alike[first : first + step]
                columns = gaps[rows].nonzero()[1].reshape(-1, count)
                yield rows, columns, nodes.searchsorted(columns), panel
