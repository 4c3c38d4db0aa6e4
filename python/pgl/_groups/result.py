"""What a fit to many tables returns."""

from collections import Counter
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np

from .._common.arrays import Array, Nodes
from .._common.extras import require
from .._common.messages import harmless, name_some
from .._common.options import rate, whole
from .._result import output
from .._result.result import Result
from .estimates import Estimates, error_left
from .outcome import GroupTest, ranked
from .significance import read_design, test_design, test_heterogeneity


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class GroupResult:
    """A shared graph, and each table's version of it, as :func:`fit_groups` returns them.

    ``fitted[key]`` is the :class:`Result` of the table with that label, or else of the table at
    that position. It has a weight on every shared edge among its columns, and may have edges of its
    own. Its weights are shrunk towards the shared weights, the more so the better the tables agree.
    If the model fits and a table's rows show that it lacks a shared edge, that weight is 0.

    The object is immutable and can be pickled. Iterating over it yields the tables' results.

    Attributes
    ----------
    shared : Result
        The shared graph. Its covariance is that of the standardised rows, and its test of fit
        covers all tables together. It has no means or units, so use a table's own result to
        score or impute rows.
    tables : tuple of Result
        The tables' results, in the order of `labels`. Each has the nodes that vary in its table, in
        the order of `nodes`.
    labels : tuple
        The keys of the dict of tables, the labels in `groups`, or otherwise 0 to n_tables - 1.
    nodes : tuple
        The column names of all tables.
    """

    shared: Result
    tables: tuple[Result, ...]
    labels: Nodes
    nodes: Nodes
    _estimates: Estimates

    def __len__(self) -> int:
        return len(self.tables)

    def __iter__(self) -> Iterator[Result]:
        return iter(self.tables)

    def __getitem__(self, key: Hashable) -> Result:
        return self.tables[self._place_of(key)]

    def _place_of(self, key: Hashable) -> int:
        if key in self.labels:
            return self.labels.index(key)
        positions = range(-len(self), len(self))
        # Among labels such as 1, 2 and 3, a key of 0 is more likely a slip than a position.
        is_clear = all(
            label == place or label not in positions for place, label in enumerate(self.labels)
        )
        if is_clear and isinstance(key, Integral) and int(key) in positions:
            return int(key) % len(self)
        raise KeyError(
            f"No table has the label {key!r}. The labels are "
            f"{name_some(list(map(repr, self.labels)))}; for a position, use .tables[position]."
        )

    def _weights(self) -> Array:
        """Tabulate each table's weight on each pair of the estimates."""
        keys = self._estimates.pairs.keys
        position = {node: at for at, node in enumerate(self.nodes)}
        graphs = (
            own._graph.within(np.array([position[node] for node in own.nodes]), len(self.nodes))
            for own in self.tables
        )
        return np.array([graph.weights_at(keys) for graph in graphs])

    def to_pandas(self) -> Any:
        """Make a table of edge weights, for use as features in scikit-learn.

        Returns
        -------
        pandas.DataFrame
            A row for each table, and a column named "source -- target" for each edge of any table,
            with the shared edges first. A table that lacks the edge has the weight 0.
        """
        pairs = self._estimates.pairs
        names = [f"{source} -- {target}" for source, target, _ in pairs.by_name(self.nodes)]
        weights = self._weights()[:, pairs.strongest_first()]
        return require("pandas", "to_pandas").DataFrame(weights, list(self.labels), names)

    def test(
        self,
        by: Any = None,
        adjust: Any = None,
        *,
        n_permutations: int = 1000,
        alpha: float = 0.05,
        seed: int | np.random.Generator | None = None,
    ) -> GroupTest:
        """Test whether the graphs depend on a property of the tables, and name the edges that do.

        Each edge's weights are regressed on `by` and the covariates. The p-values come from
        permuting the residuals of a regression on the covariates alone (the Freedman-Lane method),
        so the tables must be independent. A difference between the tables' filters, such as all
        edges being stronger, does not count.

        Parameters
        ----------
        by : sequence, series or dict, optional
            One value for each table: a label such as a diagnosis, or a number such as age. A series
            or dict is matched to `labels`. Without `by`, the test asks whether the tables differ by
            more than sampling noise. That needs no permutations, and works with few tables.
        adjust : sequence, series, data frame or dict of sequences, optional
            Covariates, with a row for each table. Text and categories get a mean for each level.
        n_permutations : int, default 1000
            The number of permutations. No p-value can be below ``1 / (n_permutations + 1)``.
        alpha : float, default 0.05
            The significance level at which an edge is reported, after adjusting for all edges.
        seed : int or numpy.random.Generator, optional
            Makes the permutations repeatable.

        Returns
        -------
        GroupTest
            The overall p-value, and an effect and an adjusted p-value for each edge.
        """
        n_permutations = whole("n_permutations", n_permutations, least=1)
        alpha, estimates = rate("alpha", alpha), self._estimates
        method = f"from {len(self):,} tables"
        errors = np.array([error_left(own.filter, estimates.tolerance) for own in self.tables])
        if by is not None:
            design, claim, effect = read_design(by, adjust, self.labels)
            remedy = "More tables are needed; to ask whether these differ at all, leave out by."
            design.warn_if_too_few(n_permutations, alpha, remedy)
            orders = np.array(list(design.orders(n_permutations, np.random.default_rng(seed))))
            p_value, effects, p_values = test_design(estimates, errors, design, orders)
            method += f" and {n_permutations:,} permutations"
        elif adjust is not None:
            raise ValueError("adjust was given, but there is no variable to test. Give by too.")
        else:
            p_value, effects, p_values = test_heterogeneity(estimates, errors)
            claim = "differ among the tables"
            effect = "the standard deviation of the weight among the tables, without their noise"
        pairs = replace(estimates.pairs, weights=effects)
        table = ranked(pairs, self.nodes, p_values, effect=effects)
        return GroupTest(
            p_value=p_value, alpha=alpha, _table=table, _claim=claim, _effect=effect, _method=method
        )

    def summary(self) -> str:
        """Describe the tables, their own edges and findings, and then the shared graph.

        Returns
        -------
        str
            Text to print.
        """
        rows = [result.n_samples for result in self.tables]
        own = np.count_nonzero(self._weights()[:, self._estimates.pairs.weights == 0], axis=1)
        lines = [
            f"Tables: {len(self):,}, with {_range_of(rows)} rows each",
            f"Own:    each table has {_range_of(own.tolist())} edges beside the shared ones"
            if own.any()
            else "Own:    no table has edges beside the shared ones",
        ]
        counts = Counter(node for result in self.tables for node in result.nodes)
        if partial := [harmless(node) for node in self.nodes if counts[node] < len(self)]:
            lines.append(f"Note:   fitted only in the tables where they vary: {name_some(partial)}")
        codes = Counter(finding.code for result in self.tables for finding in result._findings)
        lines += [
            f"Check:  {code}, in the findings of {count:,} of the tables"
            for code, count in codes.items()
        ]
        lines = list(map(output.wrapped, lines))
        return "\n".join([*lines, "", "Shared by all tables:", self.shared.summary()])

    save = output.save
    report = output.report
    _repr_html_ = output.summary_in_html

    def __repr__(self) -> str:
        return (
            f"GroupResult(tables={len(self)}, nodes={len(self.nodes)}, "
            f"shared_edges={len(self.shared._graph)})"
        )


def _range_of(counts: list[int]) -> str:
    low, high = min(counts), max(counts)
    return f"{low:,}" if low == high else f"{low:,} to {high:,}"
