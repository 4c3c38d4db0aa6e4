"""A table that was read from a file."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .arrays import Array
from .extras import require


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class NamedArray:
    """Samples in rows, with a name for each column, as :func:`pgl.read_table` returns them.

    :func:`pgl.fit` and NumPy accept it directly.

    Attributes
    ----------
    values : ndarray of shape (n_samples, n_nodes)
        The numbers, with NaN for missing values.
    columns : tuple of str
        The column names.
    confounds : dict or None
        The columns that were read as confounds, by name, in the form that :func:`pgl.fit` takes.
    notes : tuple of str
        What the reader guessed, skipped or left out.
    """

    values: Array
    columns: tuple[str, ...]
    confounds: dict[str, NDArray[Any]] | None = None
    notes: tuple[str, ...] = ()
    _joins_rows: bool = False  # Whether rows were skipped between these.

    @property
    def shape(self) -> tuple[int, ...]:
        """The numbers of samples and of nodes."""
        return self.values.shape

    def to_pandas(self) -> Any:
        """Copy the values into a data frame.

        Returns
        -------
        pandas.DataFrame of shape (n_samples, n_nodes)
        """
        return require("pandas", "to_pandas").DataFrame(
            self.values, columns=self.columns, copy=True
        )

    def __len__(self) -> int:
        return len(self.values)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.values, dtype) if copy else np.asarray(self.values, dtype)

    def __repr__(self) -> str:
        return "\n".join([f"{len(self):,} samples of {len(self.columns):,} nodes", *self.notes])
