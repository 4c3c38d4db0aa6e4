"""The design of a fit's confounds, for those of new rows."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common.arrays import Array
from .._common.messages import name_some
from .._common.table import Table
from .._common.transforms import Regression
from .._input.confounds import read_confounds


def design_of(
    regression: Regression, given: Any, table: Table
) -> tuple[Array, dict[tuple[str, str], NDArray[np.bool_]]]:
    """Spell out the confounds of new rows as the fit's were, with NaN where one is missing.

    A level that the fit has not seen counts as the mean. Its rows are returned too, under the names
    of its confound and its own. A level whose rows the fit left out counts as missing.
    """
    confounds = read_confounds(given, table)
    names = [str(name) for name in confounds.names]
    unnamed = [str(place) for place in range(len(names))]
    by_place = len(names) == len(regression.names) and unnamed in (names, list(regression.names))
    is_plain = by_place and isinstance(given, np.ndarray | list | tuple)
    by_name = set(regression.names) <= set(names) and not is_plain
    if not (by_name or by_place):
        raise ValueError(
            f"The fit's confounds were {name_some(list(map(repr, regression.names)))}, but these "
            f"are {name_some(list(map(repr, names)))}. Give the same ones."
        )
    parts, unseen, first = [np.empty((table.n_rows, 0))], {}, 0
    for place, (name, levels) in enumerate(zip(regression.names, regression.levels, strict=True)):
        place = names.index(name) if by_name else place
        column = confounds.values[:, place]
        if place in confounds.labels and not levels:
            raise ValueError(f"The confound {name!r} held numbers in the fit. Give it as numbers.")
        part = column[:, None].copy()
        if levels:
            part = np.zeros((table.n_rows, len(levels)))
            known = {own: at for at, own in enumerate(levels)}
            for code in np.unique(column[np.isfinite(column)]).tolist():
                label, rows = confounds.label(place, code), column == code
                if label in known:
                    part[rows, known[label]] = 1
                else:
                    part[rows] = regression.origin[first : first + len(levels)]
                    unseen[name, label] = rows
            is_left_out = regression.spreads[first : first + len(levels)] == 0
            if not is_left_out.all():
                part[(part[:, is_left_out] == 1).any(axis=1)] = np.nan
        part[~np.isfinite(column)] = np.nan
        parts.append(part)
        first += part.shape[1]
    return np.hstack(parts), unseen
