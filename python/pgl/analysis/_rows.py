"""Rows of the caller's table, to be cut up and fitted."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._input.row_options import read_weights
from .._input.table import read_table
from .._result.result import Result
from .._solve.fit import fit


@dataclass(frozen=True)
class Rows:
    """Samples as the caller passed them, with the options of `fit` that go with them."""

    data: Any
    options: dict[str, Any]

    @classmethod
    def read(cls, X: Any, options: dict[str, Any]) -> "Rows":
        """Check the layout of X. Frames stay frames, so that options can name their columns."""
        table = read_table(X, "X")
        if (weights := options.get("sample_weight")) is not None:
            read_weights(weights, table)  # While their index can still be compared with that of X.
            options = {**options, "sample_weight": np.asarray(weights)}
        return cls(X if hasattr(X, "columns") else np.asanyarray(X), options)

    def __len__(self) -> int:
        return len(self.data)

    def take(self, rows: slice | NDArray[np.intp]) -> "Rows":
        """Select rows by position, and their weights with them."""
        options = dict(self.options)
        if options.get("sample_weight") is not None:
            options["sample_weight"] = options["sample_weight"][rows]
        return Rows(getattr(self.data, "iloc", self.data)[rows], options)

    def fit(self, **overrides: Any) -> Result:
        """Fit these rows."""
        return fit(self.data, **{**self.options, **overrides})
