"""Rows of the caller's table, to be cut up and fitted."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common.arrays import Nodes
from .._common.monitor import monitoring
from .._common.options import ROW_OPTIONS
from .._common.table import Table
from .._input.confounds import read_confounds, separate_confounds
from .._input.row_options import RowOptions, check_row_options, read_weights
from .._input.rows import read_rows
from .._input.table import Labelled, as_table
from .._input.transforms import up_to_whitening
from .._input.whitening import refuse_joined_rows
from .._result.result import Result
from .._solve.run import Report, run


@dataclass(frozen=True)
class Rows:
    """Samples as an array or a sparse array, with the options of `fit` that go with them."""

    values: Any
    nodes: Nodes
    row_options: RowOptions
    options: dict[str, Any]
    labels: Iterable[Any] | None = None

    @classmethod
    def read(cls, X: Any, options: dict[str, Any], name: str = "X") -> "Rows":
        """Check the layout of X, and of the options that have an entry for each row."""
        rows = check_row_options(**{option: options.get(option) for option in ROW_OPTIONS})
        X, confounds = separate_confounds(X, rows.confounds)
        table, weights = as_table(X, name), rows.sample_weight
        if rows.prewhiten:
            refuse_joined_rows(table)
        rows = replace(
            rows,
            sample_weight=None if weights is None else read_weights(weights, table),
            confounds=None if confounds is None else read_confounds(confounds, table),
        )
        rest = {option: value for option, value in options.items() if option not in ROW_OPTIONS}
        return cls(_values_of(table), table.nodes, rows, rest, table.row_names)

    def __len__(self) -> int:
        return int(self.values.shape[0])

    @property
    def table(self) -> Table:
        """The values and their names."""
        return as_table(Labelled(self.values, self.nodes), "X")

    def take(self, rows: slice | NDArray[np.intp]) -> "Rows":
        """Select rows by position, and their weights and confounds with them."""
        weights, confounds = self.row_options.sample_weight, self.row_options.confounds
        options = replace(
            self.row_options,
            sample_weight=None if weights is None else weights[rows],
            confounds=None if confounds is None else confounds.take(rows),
        )
        return Rows(self.values[rows], self.nodes, options, self.options)

    def exchangeable(self) -> "Rows":
        """Whiten the rows now, if that is asked for: it needs them in their order."""
        if not self.row_options.prewhiten:
            return replace(self, labels=None)
        with monitoring({}) as monitor:
            table, options = up_to_whitening(self.table, self.row_options, monitor)
        return Rows(_values_of(table), self.nodes, options, self.options)

    def fit(self, report: Report, **overrides: Any) -> Result:
        """Fit these rows."""
        options: Any = self.options | overrides
        solver = options.pop("solver", "auto")
        return run(
            lambda monitor, dense: read_rows(self.table, self.row_options, monitor, dense=dense),
            solver,
            options,
            report,
        )


def _values_of(table: Table) -> Any:
    return table.rows(slice(None)) if table.matrix is None else table.matrix
