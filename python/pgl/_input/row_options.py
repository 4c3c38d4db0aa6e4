"""The options that say how rows become a covariance. Both solvers take them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._common.arrays import Array
from .._common.options import OPTIONS, ROW_OPTIONS, Missing
from .._common.table import Table
from .alignment import refuse_other_rows
from .table import as_table, in_memory


@dataclass(frozen=True, kw_only=True, eq=False)
class RowOptions:
    """Checked options; `sample_weight` and `confounds` are checked later, against the rows."""

    centred: bool = False
    missing: Missing | None = None
    heavy_tails: bool = False
    tail_dof: float | None = None
    ranks: bool | None = None
    sample_weight: Any = None
    confounds: Any = None
    prewhiten: bool | None = None
    compositional: bool | None = None
    # Whether the core may clean the rows, and whether it may prepare them for the edges.
    cleans: bool = True
    prepares: bool = True
    # For rows that were prepared earlier: the share of the effective sample size that is left, and
    # whether a common factor stands for their totals.
    worth: float = 1.0
    has_factor: bool = False

    @property
    def plain(self) -> bool:
        """Whether no option changes the rows or their weights."""
        changes = self.ranks or self.prewhiten or self.compositional or self.heavy_tails
        return (
            not (changes or self.missing == "use") and self.sample_weight is self.confounds is None
        )


def check_row_options(**given: object) -> RowOptions:
    """Check the options for the rows among a function's arguments. None counts as not given."""
    names = [name for name in ROW_OPTIONS if given.get(name) is not None]
    checked: dict[str, Any] = {name: OPTIONS[name].check(name, given[name]) for name in names}
    tails = checked.pop("heavy_tails", False)
    options = RowOptions(
        centred=checked.pop("assume_centered", False),
        heavy_tails=bool(tails),
        tail_dof=None if isinstance(tails, bool) else tails,
        **checked,
    )
    if options.ranks and options.centred:
        raise ValueError(
            "ranks=True discards each column's location, so a known mean is of no use. "
            "Leave out assume_centered."
        )
    return options


def read_weights(given: Any, table: Table) -> Array:
    """Return one weight for each row, the largest being 1."""
    if given is None:
        return np.ones(table.n_rows)
    if np.shape(given) != (table.n_rows,):
        raise ValueError(
            f"sample_weight has shape {np.shape(given)}, but X has {table.n_rows} rows. "
            "Give one weight for each row."
        )
    refuse_other_rows(given, table.row_names, "sample_weight")
    column = as_table(np.asanyarray(in_memory(given))[:, None], "sample_weight").rows(slice(None))
    weights = np.array(column[:, 0], dtype=np.float64)
    bad = ~(np.isfinite(weights) & (weights >= 0))
    if bad.any():
        raise ValueError(
            f"sample_weight must be finite and at least 0, but is {weights[bad][0]} in row "
            f"{bad.argmax()}. To leave a row out, give it the weight 0."
        )
    if not weights.any():
        raise ValueError("sample_weight is 0 in every row. Give at least 2 rows some weight.")
    weights /= weights.max()
    return weights
