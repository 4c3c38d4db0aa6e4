"""The outcome of a test across tables."""

import html
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._common.arrays import Array, Nodes
from .._common.edges import Edges
from .._common.frames import frame_of
from .._common.messages import harmless

_MOST_LISTED = 10


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class GroupTest:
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

    p_value: float
    alpha: float
    _nodes: Nodes
    # The tested pairs with their effects, and their adjusted p-values.
    _pairs: Edges
    _p_values: Array
    # In words: what was asked, as in "The graphs ...", what an effect is, and the method.
    _claim: str
    _effect: str
    _method: str

    def edges(self) -> list[tuple[Hashable, Hashable, float]]:
        """List the edges that differ at the level `alpha`, the most significant first.

        Returns
        -------
        list of (source, target, adjusted p-value)
        """
        pairs, columns = self._table()
        rows = zip(pairs, columns["p_adjusted"].tolist(), strict=True)
        return [(*pair, p_value) for pair, p_value in rows if p_value <= self.alpha]

    def to_pandas(self) -> Any:
        """Make a table of the edges of all tables, the most significant first.

        Returns
        -------
        pandas.DataFrame
            The columns are "source", "target", "effect" and "p_adjusted". The p-values are adjusted
            for testing all edges. An effect is on the scale of the shared weights, and
            :meth:`summary` says what it measures.
        """
        pairs, columns = self._table()
        return frame_of(pairs, self._nodes, columns)

    def _table(self) -> tuple[list[tuple[Hashable, Hashable]], dict[str, Array]]:
        sources, targets, effects = self._pairs.arrays
        order = np.lexsort((-np.abs(effects), self._p_values))
        ends = zip(sources[order], targets[order], strict=True)
        pairs = [(self._nodes[one], self._nodes[other]) for one, other in ends]
        return pairs, {"effect": effects[order], "p_adjusted": self._p_values[order]}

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
        if count := int((self._p_values <= self.alpha).sum()):
            lines.append(
                f"Edges that differ at the level {self.alpha:g}, adjusted for all edges: {count:,}"
            )
            lines.append(f"An effect is {self._effect}.")
            pairs, columns = self._table()
            names = [" - ".join(map(harmless, pair)) for pair in pairs[: min(count, _MOST_LISTED)]]
            width = max(map(len, names))
            for name, effect, p_value in zip(names, *columns.values(), strict=False):
                lines.append(f"  {name:<{width}}  effect {effect:+.3g}  p {p_value:.3g}")
            if count > _MOST_LISTED:
                lines.append(f"  and {count - _MOST_LISTED:,} more")
        elif differs:
            lines.append("The difference is spread over many edges, and none stands out alone.")
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        return f'<pre class="tex2jax_ignore mathjax_ignore">{html.escape(self.summary())}</pre>'

    def __repr__(self) -> str:
        return f"GroupTest(p_value={self.p_value:.3g}, differing_edges={len(self.edges())})"
