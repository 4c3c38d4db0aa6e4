"""A permutation test of whether two groups' graphs differ, and its outcome."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._common.arrays import Array, Indices, Nodes
from .._common.memory import require_square
from .._common.messages import ConvergenceWarning, harmless, name_columns, name_some, warn
from .._common.monitor import ProgressOption, monitoring
from .._common.options import check_options, flag, rate, whole
from .._groups.outcome import Outcome, describe_differing, differing, ranked
from .._groups.tables import blaming
from .._input.rows import read_rows
from .._input.stage import Stage
from .._result.result import Result
from ._design import Split, adjust, covariates_of, warn_if_stacked
from ._pairs import Statistic, difference_about, judge_pairs, permute, pool
from ._samples import NAMES, read_samples

# Peak memory, in N x N arrays of doubles.
_MATRICES = 20
_FEWEST_ROWS = 4
# Each group's means and scales raise the variance of a difference by up to this many parts in the
# number of subjects. Simulation gives 4 to 5.
_SPENT_ON_UNITS = 6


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
        return self._table.copy()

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
        count, (z, p_value) = len(self.edges()), self._overall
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


def compare(
    X_a: ArrayLike,
    X_b: ArrayLike,
    n_permutations: int = 1000,
    *,
    paired: bool = False,
    subject: Any = None,
    alpha: float = 0.05,
    seed: int | np.random.Generator | None = None,
    n_jobs: int | None = None,
    progress: ProgressOption = False,
    **options: Any,
) -> Comparison:
    """Test whether two groups have the same graph, and name the pairs of nodes that differ.

    This is a permutation test. Differences in the groups' means, or in the units of their columns,
    do not count. A column that is constant in either group is left out of the test. For more than
    two groups, use :func:`pgl.fit_groups`.

    Parameters
    ----------
    X_a, X_b : array-like or data frame of shape (n_samples, n_nodes)
        Each group's samples in rows. The numbers of rows may differ. Columns are matched by name if
        both tables have names, and otherwise by position.
    n_permutations, alpha, seed : optional
        See :meth:`pgl.GroupResult.test`.
    paired : bool, default False
        Whether each row of X_a is paired with the same row of X_b, as in measurements before and
        after a treatment.
    subject : column name, or a pair of sequences, optional
        The subject of each row, for repeated measures. A subject's rows are permuted together. If a
        subject is in both groups, its two sets of rows are paired.
    n_jobs, progress : optional
        See :func:`bootstrap`.
    **options
        Other keyword arguments are passed to :func:`pgl.fit`, except `sample_weight`. Give
        `confounds` as column names, or as a tuple of each group's confounds. Their effect on the
        means is regressed out within each group. The test also adjusts for a confound's effect on
        the graph, if the confound is constant over each subject's rows in a group. Without
        `subject`, each row counts as a subject.

    Returns
    -------
    Comparison
        The overall p-value, both groups' fits, and an adjusted p-value for each of their edges.

    Warns
    -----
    UserWarning
        If the permutations or the subjects are too few to reach `alpha`, if the rows seem to need
        `subject`, if the confounds separate the groups, if a column varies in only one group, and
        for each group's findings.
    """
    check_options({"progress": progress})
    if len(getattr(n_permutations, "shape", ())) == 2:
        raise ValueError(
            "compare takes two tables, but it was given three. For more than two groups, call "
            "pgl.fit_groups(tables) and then its method test(by)."
        )
    n_permutations = whole("n_permutations", n_permutations, least=1)
    alpha, paired = rate("alpha", alpha), flag("paired", paired)
    groups, subjects, confounds = read_samples((X_a, X_b), subject, options, paired=paired)
    nodes = groups[0].nodes
    require_square(len(nodes), "A test of all pairs", "Compare fewer columns.", _MATRICES)

    results, stages = [], []
    for name, group in zip(NAMES, groups, strict=True):
        with blaming(name):
            result, problem = group.solve()
            if result.solver != "scoring":  # It prepares no rows, but the test needs that done.
                with monitoring({}) as monitor:
                    problem = read_rows(group.table, group.row_options, monitor)
            assert problem.prepared is not None
            if (count := np.count_nonzero(problem.prepared.weights)) < _FEWEST_ROWS:
                raise ValueError(f"A group needs at least {_FEWEST_ROWS} rows, but it has {count}.")
        _warn_of(result, name)
        results.append(result)
        stages.append(problem.prepared)
    kept, tables = _standard_rows(stages, nodes)
    used = np.concatenate([own.weights > 0 for own in stages])
    split = Split.of_subjects(np.repeat([False, True], list(map(len, tables))), subjects[used])
    split, adjusted_for = adjust(split, covariates_of(confounds, used, subject))
    split.warn_if_too_few(n_permutations, alpha, "More subjects are needed.")

    rng = np.random.default_rng(seed)
    if len(kept) < len(nodes):  # These are given for all columns, and the test holds without them.
        options = options | {"forbidden": None, "required": None}
    rows, model = pool(np.vstack(tables), tuple(nodes[at] for at in kept), split, options, rng)
    if subject is None:
        warn_if_stacked(rows, model, split, prewhitened=_is_filtered(results[0]))
    spent = 1 + (_SPENT_ON_UNITS + 2 * len(adjusted_for)) / len(split.weights)
    worth = min(1, *(own.worth for own in stages))
    statistic = Statistic(difference_about(model, rows), split, spent / worth)
    tested = permute(statistic, len(kept), n_permutations, rng, n_jobs, progress)
    pairs, p_values, (a, b) = judge_pairs(results, kept, model._graph, tested)
    return Comparison(
        p_value=tested.ranking.p_value,
        result_a=results[0],
        result_b=results[1],
        n_permutations=n_permutations,
        alpha=alpha,
        _table=ranked(pairs, nodes, p_values, weight_a=a, weight_b=b, z=pairs.weights),
        _overall=(float(tested.z[-1]), float(tested.ranking.adjusted(abs(tested.z[-1])))),
        _adjusted_for=adjusted_for,
    )


def _standard_rows(stages: list[Stage], nodes: Nodes) -> tuple[Indices, list[Array]]:
    """Return the columns that vary in both groups, and each group's rows in standard units."""
    place, tables = {node: at for at, node in enumerate(nodes)}, []
    first, second = (np.array([place[node] for node in own.table.nodes]) for own in stages)
    if len(kept := np.intersect1d(first, second)) < 2:
        raise ValueError("Fewer than 2 columns vary in both groups, so no pair can be compared.")
    if (in_one := np.isin(range(len(nodes)), np.setxor1d(first, second))).any():
        warn(
            f"One group is constant in {name_columns(nodes, in_one)}. The test leaves out such a "
            "column, and with it the edges that it has in the other group."
        )
    for own, places in zip(stages, (first, second), strict=True):
        rows = own.table.columns(places.searchsorted(kept))[own.weights > 0]
        tables.append((rows - np.nanmean(rows, axis=0)) / np.nanstd(rows, axis=0, ddof=1))
    return kept, tables


def _is_filtered(result: Result) -> bool:
    record = result._transforms
    return bool(record and record.whitening) or any(
        step.name == "autoregression" for step in result._steps
    )


def _warn_of(result: Result, name: str) -> None:
    for finding in result._findings:
        warn(f"In {name}: {finding}")
    if not result.converged:
        warn(
            f"In {name}: the solver did not converge ({result.status}), so this group's weights "
            "may be inaccurate. The p-values are still valid.",
            ConvergenceWarning,
        )
