"""Reading a block of lines that hold nothing unusual, many times faster than row by row."""

import importlib
from contextlib import suppress
from typing import Any

import numpy as np

from .._common.arrays import Array
from .._common.memory import is_capped
from .._input.kinds import Column, read_column
from .plan import Plan

# Lets `float` read a decimal comma, and makes it refuse a point, which then marks thousands.
FROM_COMMA = str.maketrans(",.", ".!")
# PyArrow has a cost for every column of every block, so beyond this NumPy is the faster.
_WIDEST_FOR_ARROW = 1000
_ARROW_BYTES = 2**19  # For each of its threads at a time.
_GAPS = ["", "NA", "N/A", "NaN", "nan", "null", "NULL", "None", ".", "#N/A"]


class PlainBlocks:
    """Each method gives the lines' offsets and then the planned columns, or raises ValueError."""

    def __init__(self, plan: Plan, width: int, separator: str, decimal: str) -> None:
        self._plan, self._width, self._separator, self._decimal = plan, width, separator, decimal
        self._numeric = [place for place in range(len(plan.columns)) if place not in plan.levels]

    def read(self, block: str, n_lines: int, *, is_large: bool) -> Array | None:
        """Only a large block is worth the import of PyArrow, whose threads abort under `ulimit`."""
        if is_large and self._width <= _WIDEST_FOR_ARROW and not is_capped():
            with suppress(AttributeError, ImportError, ValueError):  # It may be old, or absent.
                return self._with_arrow(block, n_lines)
        with suppress(ValueError):
            return self._with_numpy(block)
        return None

    def _with_arrow(self, block: str, n_lines: int) -> Array:
        csv: Any = importlib.import_module("pyarrow.csv")
        names, levels = [str(at) for at in range(self._width)], self._plan.levels
        wanted = [names[at] for at in self._plan.columns]
        table = csv.read_csv(
            importlib.import_module("pyarrow").py_buffer(block.encode()),
            csv.ReadOptions(column_names=names, block_size=_ARROW_BYTES),
            csv.ParseOptions(delimiter=self._separator, ignore_empty_lines=False),
            csv.ConvertOptions(
                include_columns=wanted,
                column_types={
                    own: "string" if at in levels else "f8" for at, own in enumerate(wanted)
                },
                null_values=_GAPS[self._separator == " " :],
                decimal_point=self._decimal,
            ),
        )
        # Unlike to_numpy, this does not import pandas.
        parts = table.select(self._numeric).to_batches()
        numbers = np.vstack([own.to_tensor(null_to_nan=True).to_numpy() for own in parts])
        # A title or a blank line looks like a row of gaps, and a quoted cell may span lines.
        if np.isnan(numbers[np.isnan(numbers[:, 0])]).all(axis=1).any() or len(table) != n_lines:
            raise ValueError
        labels = [read_column(table.column(at)) for at in levels]
        return self._joined(np.arange(len(table)), numbers, labels)

    def _with_numpy(self, block: str) -> Array:
        lines, separator, columns = block.split("\n"), self._separator, self._plan.columns
        offsets = [at for at, line in enumerate(lines) if line]
        delimiter = None if separator == " " else separator
        filled = filter(None, lines)
        widths = {own.count(separator) + 1 if delimiter else len(own.split()) for own in filled}
        is_mostly_blank = 2 * len(offsets) + 2 < len(lines)  # The limit on those must count them.
        if widths != {self._width} or is_mostly_blank or separator == self._decimal:
            raise ValueError
        options: Any = {"delimiter": delimiter, "comments": None, "quotechar": '"', "ndmin": 2}
        plain = block.translate(FROM_COMMA).split("\n") if self._decimal == "," else lines
        numbers = np.loadtxt(plain, usecols=[columns[at] for at in self._numeric], **options)
        if len(numbers) != len(offsets):
            raise ValueError
        chosen = [columns[at] for at in self._plan.levels]
        labels: Any = np.loadtxt(lines, object, usecols=chosen, **options).T if chosen else []
        return self._joined(offsets, numbers, [*map(read_column, labels)])

    def _joined(self, offsets: Any, numbers: Array, labels: list[Column]) -> Array:
        if not labels:
            return np.column_stack([offsets, numbers])
        chunk = np.empty((len(numbers), 1 + len(self._plan.columns)))
        chunk[:, 0], chunk[:, 1 + np.array(self._numeric)] = offsets, numbers
        for place, column in zip(self._plan.levels, labels, strict=True):
            bare = [own.strip(' "') for own in column.levels or ()]
            chunk[:, 1 + place] = self._plan.numbers(place, column._replace(levels=bare))
        return chunk
