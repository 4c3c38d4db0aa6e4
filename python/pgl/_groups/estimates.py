"""Each table's unshrunk weights, which the tests across tables use."""

from dataclasses import dataclass

from .._common.arrays import Array
from .._common.edges import Edges
from .._common.frozen import ReadOnlyArrays


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Estimates(ReadOnlyArrays):
    """The arrays have a row for each table and a column for each pair, in the shared graph's unit.

    Attributes
    ----------
    pairs : Edges
        Those that are an edge of any table. A shared edge has the weight 1, and the rest 0.
    scored : ndarray
        The weights by one Newton step from the model in which all tables have the shared ones.
    precisions : ndarray
        One over their variances; 0 where a table lacks a node of the pair.
    refitted : ndarray
        The same from each table's own model, so that a difference in one edge moves no other.
    tolerance : float
        The difference in a weight that errors of the filter can cause.
    """

    pairs: Edges
    scored: Array
    precisions: Array
    refitted: Array
    tolerance: float
