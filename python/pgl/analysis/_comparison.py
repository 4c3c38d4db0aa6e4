"""The outcome of comparing two groups."""

from __future__ import annotations

import html
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._common.arrays import Array
from .._common.edges import Edges
from .._common.frames import frame_of
from .._common.messages import harmless, name_some
from .._result.result import Result

_MOST_LISTED = 10


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Comparison:
    """The outcome of :func:`compare`, which :func:`pgl.plot.comparison` draws.

    Attributes
    ----------
    p_value : float
        The p-value for the hypothesis that the two graphs are equal. No pair has a lower adjusted
        p-value.
    result_a : Result
        The fit to the first group.
    result_b : Result
        The fit to the second group, with the nodes in the first group's order.
    n_permutations : int
        The number of permutations.
    alpha : float
        The significance level at which :meth:`edges` and :meth:`summary` report a difference.
    """

    p_value: float
    result_a: Result
    result_b: Result
    n_permutations: int
    alpha: float
    # The listed pairs with their z, their adjusted p-values, and a row of weights for each group.
    _pairs: Edges
    _p_values: Array
    _weights: Array
    # The z and the p-value of the overall strength.
    _overall: tuple[float, float]
    _adjusted_for: tuple[Hashable, ...]

    def edges(self) -> list[tuple[Hashable, Hashable, float]]:
        """List the pairs that differ at the level `alpha`, the most significant first.

        Returns
        -------
        list of (source, target, adjusted p-value)
        """
        pairs, columns = self._table()
        rows = zip(pairs, columns["p_adjusted"].tolist(), strict=True)
        return [(*pair, p_value) for pair, p_value in rows if p_value <= self.alpha]

    def to_pandas(self) -> Any:
        """Make a table of both graphs' edges, the most significant difference first.

        Returns
        -------
        pandas.DataFrame
            The columns are "source", "target", "weight_a", "weight_b", "z" and "p_adjusted". A
            graph's scale is a convention, so the weights of `result_b` are rescaled until the
            median ratio on the shared edges is 1. z has the sign of ``weight_b - weight_a``.
        """
        pairs, columns = self._table()
        return frame_of(pairs, self.result_a.nodes, columns)

    def _table(self) -> tuple[list[tuple[Hashable, Hashable]], dict[str, Array]]:
        columns = {
            "weight_a": self._weights[0],
            "weight_b": self._weights[1],
            "z": self._pairs.weights,
            "p_adjusted": self._p_values,
        }
        order, nodes = np.lexsort((-np.abs(columns["z"]), self._p_values)), self.result_a.nodes
        ends = zip(self._pairs.sources[order], self._pairs.targets[order], strict=True)
        pairs = [(nodes[one], nodes[other]) for one, other in ends]
        return pairs, {name: column[order] for name, column in columns.items()}

    def summary(self) -> str:
        """Describe the outcome of the test, the groups and the most significant differences.

        Returns
        -------
        str
            Text to print.
        """
        verdict = "The graphs differ" if self.p_value <= self.alpha else "No difference was found"
        lines = [f"{verdict}: p = {self.p_value:.3g}, from {self.n_permutations:,} permutations."]
        for name, result in (("a", self.result_a), ("b", self.result_b)):
            checks = ", ".join(finding.code for finding in result._findings)
            lines.append(
                f"Group {name}: {len(result.nodes):,} nodes, {len(result._graph):,} edges, from "
                f"{result.n_samples:,} samples{f'; see its findings: {checks}' if checks else ''}"
            )
        if self._adjusted_for:
            lines.append(f"Adjusted for: {name_some(list(map(harmless, self._adjusted_for)))}")
        count, (z, p_value) = int((self._p_values <= self.alpha).sum()), self._overall
        strength = f"the edges are stronger in {'b' if z > 0 else 'a'} (p = {p_value:.3g})"
        if p_value <= self.alpha and count:
            lines.append(f"Taken together, {strength}.")
        elif p_value <= self.alpha:
            lines.append(
                f"Only the overall strength was found to differ: {strength}, and no single pair "
                "differs beyond that."
            )
        elif self.p_value <= self.alpha and not count:
            lines.append("No single pair can be named: the groups' separate fits confirm none.")
        if count:
            lines.append(
                f"Pairs that differ at the level {self.alpha:g}, adjusted for all pairs: {count:,}"
            )
            pairs, columns = self._table()
            names = [" - ".join(map(harmless, pair)) for pair in pairs[: min(count, _MOST_LISTED)]]
            width = max(map(len, names))
            for name, a, b, z, p_value in zip(names, *columns.values(), strict=False):
                lines.append(
                    f"  {name:<{width}}  a {a:6.3f}  b {b:6.3f}  z {z:6.2f}  p {p_value:.3g}"
                )
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self.summary())}</pre>"

    def __repr__(self) -> str:
        return f"Comparison(p_value={self.p_value:.3g}, differing_pairs={len(self.edges())})"
