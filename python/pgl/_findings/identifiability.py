"""Data that does not tell its graph from another."""

from collections.abc import Iterator

from .._common.finding import Finding
from .._result.fields import Fields


def check(result: Fields) -> Iterator[Finding]:
    """Report a graph that the solver found to be the square of a sparser one."""
    if result.goodness is not None and result.goodness._square:
        yield Finding(
            code="even-filter",
            cause="The graph cannot be identified. The correlated nodes form overlapping cliques, "
            "as happens when the covariance depends only on the square of the adjacency matrix (an "
            "even filter). A node's neighbours are then correlated with each other, but hardly "
            "with that node.",
            remedy="Read an edge as two nodes that may share a neighbour. More rows help only if "
            "the covariance also depends on odd powers of the adjacency matrix.",
        )
