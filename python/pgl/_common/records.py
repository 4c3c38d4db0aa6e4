"""What a result records of its data: the steps taken, the options' transforms, and its limits.

The transforms are kept so that new rows can be changed alike.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .arrays import Array, Nodes, ReadOnlyArrays, read_only

_WORDS = {
    "constant": "{columns} constant, and so left without edges.",
    "corrupt-rows": "{rows} left out as corrupt.",
    "corrupt-cells": "A few values in {n_columns} were left out as corrupt.",
    "missing-code": "The value {value} was read as missing in {n_columns}.",
    "missing-values": "{n_columns} had missing values, and all the observed values were used.",
    "detection-limits": "Values under a detection limit were taken as censored in {n_columns}.",
    "stuck-values": "Long runs of one value were left out of {n_columns}.",
    "shares": "The rows have the same sum, so their log-ratios were taken.",
    "constant-sum": "The rows have the same sum, which a common factor makes up for.",
    "uneven-depth": "The counts follow the rows' totals, for which a common factor stands.",
    "logarithms": "Logarithms were taken of {n_columns}.",
    "normal-scores": "{columns} not Gaussian, and replaced by normal scores.",
    "replicates": "{rows} averaged with earlier rows, as replicates.",
    "group-means": "The rows come in {count} groups, whose means were taken out.",
    "autoregression": "Successive rows are correlated, so each column was filtered by its own "
    "autoregression of order {value}.",
}
# These hold for the whole result. The others serve only to choose the edges.
CLEANING = ("constant", "corrupt-rows", "corrupt-cells", "missing-code", "missing-values")


@dataclass(frozen=True, kw_only=True)
class Step:
    """One step that a fit took to prepare the rows. ``str(step)`` says it in words.

    Attributes
    ----------
    name : str
        The kind of step, from the table below. Names stay the same in later releases.
    columns : tuple
        The nodes concerned. It is empty if the step concerns the whole table.
    rows : tuple of int
        The positions of the rows concerned, counted from 0.
    value : float or None
        The code that stood for a missing value, or the order of the autoregression.

    Notes
    -----
    The first five steps hold for the whole result. The others serve only to choose the edges.

    ====================  ==========================================================================
    Name                  What was done
    ====================  ==========================================================================
    ``constant``          Constant columns became nodes without edges.
    ``corrupt-rows``      Rows that lie far beyond all others, or hold only zeros, were left out.
    ``corrupt-cells``     Values that lie far beyond the rest of their column were left out.
    ``missing-code``      A usual code, such as 99 or −999, was read as a missing value.
    ``missing-values``    The fit used the observed values of incomplete rows.
    ``detection-limits``  Zeros or gaps that cut off a column's lower tail were taken as censored.
    ``stuck-values``      Long runs of one value in a column that otherwise moves were left out.
    ``shares``            Shares of a whole were replaced by their log-ratios.
    ``constant-sum``      A common factor was fitted to rows that all have the same sum.
    ``uneven-depth``      A common factor was fitted to counts that follow their rows' totals.
    ``logarithms``        Logarithms were taken of positive series whose changes grow with them.
    ``normal-scores``     Columns that are clearly not Gaussian were replaced by normal scores.
    ``replicates``        Repeated measurements of a sample were averaged into its first row.
    ``group-means``       The means of stacked groups were taken out. `rows` has each one's first.
    ``autoregression``    What each column's own past predicts was taken out.
    ====================  ==========================================================================
    """

    name: str
    columns: Nodes = ()
    rows: tuple[int, ...] = ()
    value: float | None = None

    def __str__(self) -> str:
        def counted(count: int, noun: str) -> str:
            return f"{count:,} {noun}{'' if count == 1 else 's'}"

        def subject(count: int, noun: str) -> str:
            return f"{counted(count, noun)} {'was' if count == 1 else 'were'}"

        return _WORDS.get(self.name, "").format(
            columns=subject(len(self.columns), "column"),
            n_columns=counted(len(self.columns), "column"),
            rows=subject(len(self.rows), "row"),
            count=len(self.rows),
            value=f"{self.value or 0:.7g}",
        )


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


@dataclass(frozen=True, kw_only=True)
class Finding:
    """A limit of the data, which the graph shares.

    What pgl can mend, it mends: see :attr:`Result.preparation`. A finding is what is left. Each is
    issued as a `UserWarning`, shown in the summary and saved with the result.

    Attributes
    ----------
    code : str
        The kind of finding, from the table below. Codes stay the same in later releases, while the
        wording may change. A result that an earlier release saved keeps the codes that it had.
    cause : str
        What was seen.
    remedy : str
        How to read the graph, or what data would give a better one.
    columns : tuple
        The nodes concerned. It is empty if the finding concerns the whole table.
    rows : tuple of int
        The positions of the rows concerned, if there are any.

    Notes
    -----
    =====================  =========================================================================
    Code                   What was seen
    =====================  =========================================================================
    ``few-samples``        The effective sample size is under 9 log N, for N nodes, so only partial
                           correlations above about 0.6 stand out.
    ``gaps``               Missing values in a few columns lower the effective sample size of all.
    ``duplicate-columns``  Two columns are equal, up to scale and offset.
    ``collinear-columns``  Some columns can be computed from others.
    ``delayed-links``      Columns are linked across time, and hardly within a row.
    ``even-filter``        The graph may be the square of a sparser one, whose edges do not show.
    ``transposed``         The columns look like samples, and the rows like variables.
    ``n-samples``          The rank or the noise of a covariance contradicts `n_samples`.
    =====================  =========================================================================
    """

    code: str
    cause: str
    remedy: str
    columns: Nodes = ()
    rows: tuple[int, ...] = ()

    def __str__(self) -> str:
        return f"{self.cause} {self.remedy}"
