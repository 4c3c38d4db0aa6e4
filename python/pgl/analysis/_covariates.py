"""The confounds that describe whole subjects, for which a comparison adjusts."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._common.arrays import Array
from .._common.messages import name_some, warn
from .._input.confounds import Confounds, read_confounds
from .._input.table import as_table, in_memory, is_arrow, is_frame, is_series
from ._design import Design

# Under these shares of the information on the difference, none is left, or a warning is issued.
_NONE_LEFT, _LITTLE_LEFT = 1e-9, 0.2


class Covariate(NamedTuple):
    """A confound's values for the rows of both groups, with categories numbered alike."""

    name: Hashable
    values: Array
    categorical: bool


def covariates_of(
    confounds: list[tuple[Any, Confounds | None]], used: list[NDArray[np.bool_]], subject: object
) -> Iterator[Covariate]:
    """Read the confounds that both groups have once more, as one column of the rows in use.

    Read apart, their categories are numbered differently. The column named `subject` is a
    category, even if its labels are numbers.
    """
    given, (first, second) = zip(*confounds, strict=True)
    if first is None or second is None:
        return
    table = as_table(np.zeros((sum(int(rows.sum()) for rows in used), 2)), "X")
    partners = {name: name for name in first.names if name in second.names}
    unnamed = tuple(range(len(first.names))) in (first.names, second.names)
    by_place = unnamed and len(partners) < len(first.names)
    by_place |= any(isinstance(own, np.ndarray | list | tuple) for own in given)
    if by_place and len(first.names) == len(second.names):
        partners = dict(zip(first.names, second.names, strict=True))
    for names in partners.items():
        parts = [_column(*own)[rows] for *own, rows in zip(given, names, used, strict=True)]
        kind = object if parts[0].dtype.kind != parts[1].dtype.kind else None
        read = read_confounds(np.concatenate(parts, dtype=kind), table)
        is_subject = isinstance(subject, str) and names[0] == subject
        # A subject's date repeats in all its rows, and is a number all the same.
        is_category = is_subject or first.names.index(names[0]) in first.labels
        for place, values in enumerate(read.values.T):
            yield Covariate(names[0], values, is_category or place in read.labels)


def _column(given: Any, name: Any) -> NDArray[Any]:
    given = in_memory(given)
    if not is_series(given) and (is_frame(given) or is_arrow(given) or isinstance(given, Mapping)):
        given, name = given[name], slice(None)
    if getattr(getattr(given, "dtype", None), "tz", None):  # NumPy has no time zones.
        given = given.values
    array = np.asarray(given, dtype=object if isinstance(given, list | tuple) else None)
    return array[:, name] if array.ndim == 2 else array


def adjust(design: Design, covariates: Iterable[Covariate]) -> tuple[Design, tuple[Hashable, ...]]:
    """Add each covariate that is constant within the design's blocks, and name those added."""
    added = []
    for name, column, categorical in covariates:
        values = design.of_blocks(column)
        if values is not None and np.ptp(values) > 0:
            added.append(Covariate(name, values, categorical))
    added = [own for own in added if not _names_subjects(own, design)]
    full, adjusted = design.information, design
    for covariate in added:
        adjusted = adjusted.adjusted(covariate.values, categorical=covariate.categorical)
    if adjusted.information < _NONE_LEFT * full:
        adjusted, added = _as_many_as_can_be(design, added, full)
    if adjusted.information < _LITTLE_LEFT * full:
        warn(
            f"The confounds nearly separate the groups. After adjusting for {_names(added)}, the "
            f"test has {adjusted.information / full:.1%} of its information, and little power."
        )
    return adjusted, tuple(covariate.name for covariate in added)


def _names_subjects(covariate: Covariate, design: Design) -> bool:
    """Such a confound takes out each subject's means, and is no trait that subjects share."""
    sides = (covariate.values[design.in_second == side] for side in (False, True))
    return covariate.categorical and all(len(np.unique(side)) == len(side) for side in sides)


def _as_many_as_can_be(
    design: Design, covariates: list[Covariate], full: float
) -> tuple[Design, list[Covariate]]:
    added, left_out = [], []
    for covariate in covariates:
        trial = design.adjusted(covariate.values, categorical=covariate.categorical)
        if trial.information < _NONE_LEFT * full:
            left_out.append(covariate)
        else:
            design = trial
            added.append(covariate)
    could_be_subjects = design.sizes.max() == 1 and any(own.categorical for own in left_out)
    warn(
        f"The test cannot adjust for {_names(left_out)}, because the confounds would then separate "
        "the groups completely. A difference between the graphs may be due to that."
        + (" If a confound names the subjects, pass it as subject= too." * bool(could_be_subjects))
    )
    return design, added


def _names(covariates: list[Covariate]) -> str:
    return name_some([repr(covariate.name) for covariate in covariates])
