"""What a fit learned of the options that change rows, so that new rows can be changed alike."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .arrays import Array, ReadOnlyArrays, read_only


@dataclass(frozen=True, kw_only=True, eq=False)
class Quantiles(ReadOnlyArrays):
    """Each column's distribution, after ``ranks=True``.

    `values` has a row for each node, with its quantiles at the normal deviates in `grid`. `scores`
    has the normal scores of those values, which differ from `grid` where values are tied.
    Each entry is a mean over several rows.
    """

    grid: Array
    values: Array
    scores: Array


@dataclass(frozen=True, kw_only=True, eq=False)
class Regression(ReadOnlyArrays):
    """The effect of the confounds on a row: ``(design - origin) @ slopes``.

    The design has a column for each confound that has no `levels`, and else one for each level.
    `spreads` has its standard deviations, which are 0 for a level that no fitted row has. `moments`
    has its mean products about `origin`, after any whitening, unless they are too many. The slopes
    are held in parts of a size that can be saved.
    """

    names: tuple[str, ...]
    levels: tuple[tuple[str, ...], ...]
    origin: Array
    spreads: Array
    parts: tuple[Array, ...]
    moments: Array | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state | {"parts": tuple(map(read_only, state["parts"]))})

    @property
    def slopes(self) -> Array:
        """A row for each column of the design, and a column for each node."""
        return np.vstack(self.parts)


@dataclass(frozen=True, kw_only=True, eq=False)
class Whitening(ReadOnlyArrays):
    """A filtered row is `level`, plus `taps` times the latest rows less `means` and any effects."""

    taps: Array
    means: Array
    level: Array


@dataclass(frozen=True, kw_only=True, eq=False)
class Transforms:
    """The steps that were taken. `pooled` marks the shared model of many standardised tables."""

    pooled: bool = False
    compositional: bool = False
    quantiles: Quantiles | None = None
    whitening: Whitening | None = None
    regression: Regression | None = None
