"""A limit of the data that no fit can make up for."""

from dataclasses import dataclass

from .arrays import Nodes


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
