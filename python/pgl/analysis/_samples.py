"""Reading the two groups of a comparison: their columns, subjects and confounds."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._common.messages import name_columns
from .._common.table import is_numbered
from .._groups.tables import blaming
from .._input.alignment import order_of_columns, refuse_other_rows
from .._input.confounds import Confounds, labels_of, names_in, separate_confounds
from .._input.rows import refuse_many_tables
from ._rows import Rows

# Subjects with fewer rows than this are not series of their own.
_SHORTEST_SERIES = 8
NAMES = ("X_a", "X_b")


class Samples(NamedTuple):
    """`subjects` numbers both groups' rows. `confounds` are those that the caller gave."""

    groups: list[Rows]
    subjects: NDArray[np.intp]
    confounds: list[Confounds | None]


def read_samples(
    tables: tuple[Any, Any], subject: Any, options: dict[str, Any], *, paired: bool
) -> Samples:
    """Check both tables' layout, and match their columns."""
    if options.get("sample_weight") is not None:
        raise ValueError(
            "compare takes no sample_weight, because its permutations need rows that are alike. "
            "Leave it out, and drop any rows that should not count."
        )
    groups, labels, confounds = [], [], []
    given = zip(
        NAMES,
        tables,
        _for_each(subject, "subject"),
        _for_each(options.get("confounds"), "confounds"),
        strict=True,
    )
    for name, X, whose, own in given:
        with blaming(name):
            refuse_many_tables(X)
        column = whose if isinstance(whose, str) else None
        if column is not None:
            rest, whose = separate_confounds(X, column, "subject")
            X = X if column in (names_in(own) or ()) else rest
        groups.append(_with_category(Rows.read(X, options | {"confounds": own}, name), column))
        refuse_other_rows(whose, groups[-1].labels, "subject", name)
        labels.append(None if whose is None else labels_of(whose, len(groups[-1]), "subject"))
        confounds.append(groups[-1].row_options.confounds)
    if paired and subject is None:
        _refuse_other_partners(groups[0].labels, groups[1].labels)
    groups[1] = _in_order_of(groups[0], groups[1])
    subjects = _number_subjects(labels, [len(group) for group in groups], paired=paired)
    for side, own in enumerate(np.split(subjects, [len(groups[0])])):
        groups[side] = _without_levels(groups[side], own)
    return Samples(groups, subjects, confounds)


def _with_category(group: Rows, name: str | None) -> Rows:
    """Make a confound a category, even if its labels are numbers."""
    confounds = group.row_options.confounds
    if name is None or confounds is None:
        return group
    kinds = zip(confounds.names, confounds.categorical, strict=True)
    confounds = replace(confounds, categorical=tuple(was or own == name for own, was in kinds))
    return replace(group, row_options=replace(group.row_options, confounds=confounds))


def _without_levels(group: Rows, subjects: NDArray[np.intp]) -> Rows:
    """Before stacked series are whitened, take out their means, which would shape the filter."""
    options = group.row_options
    if not options.prewhiten or len(group) < _SHORTEST_SERIES * len(np.unique(subjects)):
        return group
    means = Confounds(subjects[:, None].astype(np.float64), ("subject",), (True,))
    confounds = means if options.confounds is None else options.confounds.joined(means)
    return replace(group, row_options=replace(options, confounds=confounds))


def _for_each(given: Any, name: str) -> tuple[Any, Any]:
    """Take column names, which serve both groups, or a pair."""
    if given is None or names_in(given) is not None:
        return given, given
    if not (isinstance(given, list | tuple) and len(given) == 2):
        raise ValueError(f"{name} must be a column name, or a pair: that of X_a and that of X_b.")
    return given[0], given[1]


def _in_order_of(first: Rows, second: Rows) -> Rows:
    ones, others = first.nodes, second.nodes
    lacking = [
        f"{name} lacks the {name_columns(nodes, absent)}"
        for name, nodes, known in (("X_b", ones, set(others)), ("X_a", others, set(ones)))
        if any(absent := [node not in known for node in nodes])
    ]
    if lacking and not (is_numbered(ones) or is_numbered(others)):
        raise ValueError(f"{', and '.join(lacking)}. Give both the same columns.")
    if len(ones) != len(others):
        raise ValueError(
            f"X_a has {len(ones)} columns and X_b has {len(others)}. Give both the same."
        )
    order = order_of_columns(replace(second.table, row_names=second.labels), ones, "X_b")
    values = second.values if order == sorted(order) else second.values[:, order]
    return replace(second, values=values, nodes=ones)


def _refuse_other_partners(first: Any, second: Any) -> None:
    """Two parts of one frame have no label in common, and are paired in order."""
    if first is None or second is None or len(first) != len(second) or first.equals(second):
        return
    if not set(first).isdisjoint(second):
        raise ValueError(
            "paired=True matches rows by position, but X_a and X_b have labels of their index in "
            "different rows. Pass X_b.loc[X_a.index], or X_b.to_numpy() to match by position."
        )


def _number_subjects(
    labels: list[list[Hashable] | None], sizes: list[int], *, paired: bool
) -> NDArray[np.intp]:
    first, second = labels
    if first is None or second is None:
        if not paired:
            return np.arange(sum(sizes))
        if sizes[0] != sizes[1]:
            raise ValueError(
                f"paired=True matches rows by position, but the groups have {sizes[0]} and "
                f"{sizes[1]}. Give each row its partner, or name the subject column."
            )
        return np.tile(np.arange(sizes[0]), 2)
    if paired and not set(first) & set(second):
        raise ValueError("paired=True, but no subject is in both groups. Check their labels.")
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(label, len(numbers)) for label in first + second])
