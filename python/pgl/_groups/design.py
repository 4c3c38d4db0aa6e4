"""From the property that is tested, and the covariates, to the columns of a regression."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from .._common.arrays import Nodes
from .._common.messages import harmless, name_some
from .._common.table import Table, is_numbered
from .._input.confounds import Confounds, labels_of, read_confounds
from .._input.table import in_memory
from .permutations import Design, basis_of


def read_design(by: Any, adjust: Any, labels: Nodes) -> tuple[Design, str, str]:
    """Check both against the tables. Also say in words what is asked, and what an effect is."""
    by = _in_order(by, labels, "by")
    read = _read(by, labels, "by")
    if len(read.names) != 1:
        raise ValueError(f"by has {len(read.names)} columns. Give one, and the rest as adjust.")
    name = harmless(read.names[0]) if isinstance(read.names[0], str) else "by"
    if not np.ptp(read.values):
        raise ValueError("by is the same for all tables. Give at least two labels or values.")
    if read.categorical[0]:
        named: list[Hashable] = labels_of(by, len(labels), "by")
        levels = sorted(set(named), key=lambda level: (isinstance(level, str), level))
        tested = np.array([[own == level for level in levels[1:]] for own in named], dtype=float)
        effect = f"the weight in {levels[-1]!r} less that in {levels[0]!r}"
        effect = effect if len(levels) == 2 else "the range of the groups' mean weights"
    else:
        tested, effect = read.values, f"the change of the weight for each unit of {name}"
    unnamed = "the group" if read.categorical[0] else "the variable"
    covariates, claim = tested[:, :0], f"depend on {unnamed if name == 'by' else name}"
    if adjust is not None:
        covariates = _read(_in_order(adjust, labels, "adjust"), labels, "adjust").design()
        claim += ", given the covariates"
    design = Design(tested, covariates, np.ones(len(labels)), np.zeros(len(labels), np.intp))
    if basis_of(design.residuals(tested)).shape[1] < tested.shape[1]:
        raise ValueError(
            "The covariates in adjust determine the variable in by, or some of its labels, so "
            "their effects cannot be told apart. Leave out such a covariate."
        )
    if (whole := 1 + design.known.shape[1] + tested.shape[1]) >= len(labels):
        raise ValueError(
            f"by and adjust take {whole} degrees of freedom, and there are only {len(labels)} "
            "tables. Use more tables or fewer labels; to ask whether the tables differ at all, "
            "leave out by."
        )
    return design, claim, effect


def _in_order(given: Any, labels: Nodes, name: str) -> Any:
    """Match whatever has labels to those of the tables. A dict may also hold columns."""
    given = in_memory(given)
    if isinstance(given, str):
        raise TypeError(f"{name} must hold one value for each table, not the name {given!r}.")
    if isinstance(given, Mapping):
        absent = [label for label in labels if label not in given]
        if not absent:
            return [given[label] for label in labels]
        if all(np.ndim(own) or isinstance(own, Mapping) for own in given.values()):
            return {key: _in_order(own, labels, name) for key, own in given.items()}
        raise ValueError(
            f"{name} has no value for the table {absent[0]!r}. Give one for each label."
        )
    if not hasattr(given, "iloc") or (is_numbered(given.index) and is_numbered(labels)):
        return given
    if given.index.is_unique and all(label in given.index for label in labels):
        return given.loc[list(labels)]
    if not is_numbered(given.index):
        raise ValueError(
            f"The index of {name} does not hold each table's label once. The labels are "
            f"{name_some(list(map(repr, labels)))}. Give it one row for each label, or pass "
            f"{name}.to_numpy() to match by position."
        )
    return given


def _read(given: Any, labels: Nodes, name: str) -> Confounds:
    try:
        read = read_confounds(given, Table(len(labels), (), lambda _: np.empty((0, 0))))
    except (ValueError, TypeError) as error:
        raise ValueError(
            f"{name} must have a value, or a row of values, for each of the {len(labels)} tables."
        ) from error
    if (gaps := ~np.isfinite(read.values)).any():
        raise ValueError(
            f"{name} is missing or infinite for the table {labels[gaps.any(axis=1).argmax()]!r}. "
            "Fill it in, or fit without that table."
        )
    return read
