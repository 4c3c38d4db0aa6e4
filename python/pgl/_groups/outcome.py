"""The outcome of a test across tables, and what it shares with that of `compare`."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._common.arrays import Array, Nodes
from .._common.edges import Edges
from .._result.output import listing, summary_in_html

_MOST_LISTED = 10


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Outcome:
    """A test's p-value and level, and the data frame of its pairs that `ranked` makes."""

    p_value: float
    alpha: float
    _table: Any

    _repr_html_ = summary_in_html


def ranked(pairs: Edges, nodes: Nodes, p_values: Array, **columns: Array) -> Any:
    """Tabulate the pairs, the most significant first. Their weights break ties, by their size."""
    order = np.lexsort((-np.abs(pairs.weights), p_values))
    return pairs.to_pandas(nodes, columns | {"p_adjusted": p_values}, order)


def differing(self: Outcome) -> list[tuple[Hashable, Hashable, float]]:
    """List the pairs that differ at the level `alpha`, the most significant first.

    Returns
    -------
    list of (source, target, adjusted p-value)
    """
    table = self._table[self._table["p_adjusted"] <= self.alpha]
    return list(zip(table["source"], table["target"], table["p_adjusted"], strict=True))


def describe_differing(outcome: Outcome, layout: str) -> list[str]:
    """List the first of those pairs, each with its columns and its p-value in this format."""
    pairs, rows = differing(outcome), outcome._table.itertuples(index=False)
    heading = f"Pairs that differ at the level {outcome.alpha:g}, adjusted for all pairs"
    lines = listing(pairs[:_MOST_LISTED], (layout.format(*row[2:]) for row in rows))
    more = [f"  and {len(pairs) - _MOST_LISTED:,} more"] * (len(pairs) > _MOST_LISTED)
    return [f"{heading}: {len(pairs):,}", *lines, *more] if pairs else []


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class GroupTest(Outcome):
    """The outcome of :meth:`pgl.GroupResult.test`.

    Attributes
    ----------
    p_value : float
        The p-value for the hypothesis that no edge differs. The test also detects small differences
        in many edges, so this can be low although no single edge is significant. No edge has a
        lower adjusted p-value.
    alpha : float
        The significance level at which :meth:`edges` and :meth:`summary` report an edge.
    """

    # In words: what was asked, as in "The graphs ...", what an effect is, and the method.
    _claim: str
    _effect: str
    _method: str

    edges = differing

    def to_pandas(self) -> Any:
        """Make a table of the edges of all tables, the most significant first.

        Returns
        -------
        pandas.DataFrame
            The columns are "source", "target", "effect" and "p_adjusted". The p-values are adjusted
            for testing all edges. An effect is on the scale of the shared weights, and
            :meth:`summary` says what it measures.
        """
        return self._table.copy()

    def summary(self) -> str:
        """Describe the outcome of the test and the most significant differences.

        Returns
        -------
        str
            Text to print.
        """
        differs = self.p_value <= self.alpha
        opening = "The graphs" if differs else "No evidence was found that the graphs"
        lines = [f"{opening} {self._claim}: p = {self.p_value:.3g}, {self._method}."]
        if listed := describe_differing(self, "effect {:+.3g}  p {:.3g}"):
            lines += [*listed, f"An effect is {self._effect}."]
        elif differs:
            lines.append("The difference is spread over many edges, and none stands out alone.")
        return "\n".join(lines)

    def __repr__(self) -> str:
        return f"GroupTest(p_value={self.p_value:.3g}, differing_edges={len(self.edges())})"
