"""Something about the data that puts the graph in doubt."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from .arrays import Nodes

Code: TypeAlias = Literal[
    "collinear-columns",
    "constant-sum",
    "covariance-as-rows",
    "duplicate-columns",
    "even-filter",
    "few-samples",
    "gaps",
    "levels",
    "missing-code",
    "mostly-zero",
    "n-samples",
    "negative-links",
    "outlying-rows",
    "row-groups",
    "serial-dependence",
    "skewed",
    "stuck-values",
    "transposed",
    "uneven-depth",
    "zeroed-rows",
]


@dataclass(frozen=True, kw_only=True)
class Finding:
    """A problem in the data that may make the graph wrong, with its remedy.

    After a fit, pgl checks the data. Each finding is issued as a `UserWarning`, shown in the
    summary and saved with the result. ``str(finding)`` gives the cause and the remedy.

    Attributes
    ----------
    code : str
        The kind of finding, from the table below. Codes stay the same in later releases, while the
        wording may change.
    cause : str
        What was seen.
    remedy : str
        What to do about it.
    columns : tuple
        The nodes concerned. It is empty if the finding concerns the whole table.
    rows : tuple of int
        The positions of the rows concerned, counted from 0. At most 1000 are listed.

    Notes
    -----
    .. list-table::
       :header-rows: 1

       * - Code
         - What was seen
         - Remedy
       * - ``serial-dependence``
         - Successive rows are correlated.
         - ``prewhiten=True``
       * - ``levels``
         - Columns wander, as prices and running totals do.
         - Fit their changes.
       * - ``row-groups``
         - Groups of rows have means of their own.
         - Pass the groups as `confounds`.
       * - ``outlying-rows``
         - A few rows lie far from the rest.
         - ``heavy_tails=True`` or ``ranks=True``
       * - ``zeroed-rows``
         - Rows hold nothing but zeros.
         - Drop those rows.
       * - ``missing-code``
         - A usual code for a missing value, such as 99 or −999, lies apart from a column's values.
         - Replace it by NaN, and pass ``missing="use"``.
       * - ``gaps``
         - Missing values in a few columns lower the effective sample size of the whole fit.
         - Drop those columns.
       * - ``negative-links``
         - There are strong negative links, but the fit allows only positive weights.
         - ``signed=True``
       * - ``constant-sum``
         - Every row has the same sum, up to rounding.
         - ``compositional=True``
       * - ``mostly-zero``
         - Columns have too few non-zero values.
         - Drop or pool those columns.
       * - ``skewed``
         - Columns have one long tail.
         - ``ranks=True``
       * - ``uneven-depth``
         - Counts, or their zeros, follow the row totals.
         - Pass ``compositional=True``, and drop rare columns.
       * - ``stuck-values``
         - Columns have long runs of zero, or of another value.
         - Replace the runs by NaN, and pass ``missing="use"``.
       * - ``transposed``
         - The columns look like samples, and the rows like variables.
         - Fit ``X.T``.
       * - ``covariance-as-rows``
         - X is square and symmetric.
         - Call :func:`pgl.fit_covariance`.
       * - ``n-samples``
         - The rank or the noise of the covariance contradicts `n_samples`.
         - Correct `n_samples`.
       * - ``few-samples``
         - The effective sample size is under 9 log N, for N nodes, so only partial correlations
           above about 0.6 stand out.
         - Collect more rows.
       * - ``duplicate-columns``
         - Two columns are equal, up to scale and offset.
         - Keep one of them.
       * - ``collinear-columns``
         - Some columns can be computed from others.
         - Drop those columns.
       * - ``even-filter``
         - The graph may be the square of a sparser graph, whose own edges do not show.
         - Read an edge as a shared neighbour.

    The checks can miss a problem. Three or more groups whose rows are shuffled often pass unseen,
    and so does a negative link among a few nodes that still fit well.
    """

    code: Code
    cause: str
    remedy: str
    columns: Nodes = ()
    rows: tuple[int, ...] = ()

    def __str__(self) -> str:
        return f"{self.cause} {self.remedy}"
