"""The outcome of comparing two groups."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

from .._common.arrays import Array
from .._common.frames import frame_of
from .._common.messages import harmless, name_some
from .._groups.outcome import Outcome, describe_differing, differing
from .._result.result import Result


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Comparison(Outcome):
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

    result_a: Result
    result_b: Result
    n_permutations: int
    # A row for each group, and a column for each pair. The pairs' own weights are their z.
    _weights: Array
    # The z and the p-value of the overall strength.
    _overall: tuple[float, float]
    _adjusted_for: tuple[Hashable, ...]

    edges = differing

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
        a, b = self._weights
        return self._ranked(self.result_a.nodes, weight_a=a, weight_b=b, z=self._pairs.weights)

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
        lines += describe_differing(self, "a {:6.3f}  b {:6.3f}  z {:6.2f}  p {:.3g}")
        return "\n".join(lines)

    def __repr__(self) -> str:
        return f"Comparison(p_value={self.p_value:.3g}, differing_pairs={len(self.edges())})"
