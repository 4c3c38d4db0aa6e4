"""A permutation test of whether two groups' graphs differ."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._common.arrays import Array
from .._common.memory import require_square
from .._common.messages import ConvergenceWarning, refuse_columns, warn
from .._common.monitor import monitoring
from .._common.options import check_options
from .._common.progress import ProgressOption
from .._common.scalars import flag, rate, whole
from .._input.preparation import prepare_rows
from .._result.result import Result
from ._comparison import Comparison
from ._covariates import adjust, covariates_of
from ._design import Design
from ._pairs import judge_pairs
from ._permutations import Statistic, permutation_test
from ._pooling import difference_about, pool
from ._rows import Rows
from ._samples import MANY_GROUPS, NAMES, read_samples
from ._stacking import warn_if_stacked
from ._threads import one_thread

# Peak memory, in N x N arrays of doubles.
_MATRICES = 20
_FEWEST_ROWS = 4
# Each group's means and scales raise the variance of a difference by up to this many parts in the
# number of subjects. Simulation gives 4 to 5.
_SPENT_ON_UNITS = 6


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
    do not count. For more than two groups, use :func:`pgl.fit_groups`.

    Parameters
    ----------
    X_a, X_b : array-like or data frame of shape (n_samples, n_nodes)
        Each group's samples in rows. The numbers of rows may differ. Columns are matched by name if
        both tables have names, and otherwise by position.
    n_permutations : int, default 1000
        The number of permutations. No p-value can be below ``1 / (n_permutations + 1)``.
    paired : bool, default False
        Whether each row of X_a is paired with the same row of X_b, as in measurements before and
        after a treatment.
    subject : column name, or a pair of sequences, optional
        The subject of each row, for repeated measures. A subject's rows are permuted together. If a
        subject is in both groups, its two sets of rows are paired.
    alpha : float, default 0.05
        The significance level at which a pair is reported, after adjusting for all pairs.
    seed : int or numpy.random.Generator, optional
        Makes the permutations repeatable.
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
        `subject`, if the confounds separate the groups, and for each group's findings.
    """
    check_options({"progress": progress})
    if len(getattr(n_permutations, "shape", ())) == 2:
        raise ValueError(f"compare takes two tables, but it was given three. {MANY_GROUPS}")
    n_permutations = whole("n_permutations", n_permutations, least=1)
    alpha, paired = rate("alpha", alpha), flag("paired", paired)
    groups, subjects, confounds = read_samples((X_a, X_b), subject, options, paired=paired)
    nodes = groups[0].nodes
    require_square(len(nodes), "A test of all pairs", "Compare fewer columns.", _MATRICES)

    results, tables, kept, worth = [], [], [], 1.0
    for name, group in zip(NAMES, groups, strict=True):
        with _blaming(name):
            results.append(group.fit("keep"))
            table, used, left = _standard_rows(group)
        _warn_of(results[-1], name)
        tables.append(table)
        kept.append(used)
        worth = min(worth, left)
    in_second, used = np.repeat([False, True], list(map(len, tables))), np.concatenate(kept)
    covariates = covariates_of(confounds, kept, subject)
    design, adjusted_for = adjust(Design.of_subjects(in_second, subjects[used]), covariates)
    _warn_if_too_few(design, n_permutations, alpha)

    rng = np.random.default_rng(seed)
    rows, model = pool(np.vstack(tables), nodes, design, options, rng)
    with one_thread():
        if subject is None:
            warn_if_stacked(rows, model, design, prewhitened=_is_filtered(results[0]))
        difference = difference_about(model, rows)
    spent = _SPENT_ON_UNITS + 2 * len(adjusted_for)
    statistic = Statistic(difference, (1 + spent / len(design.sizes)) / worth)
    outcome = permutation_test(statistic, design, len(nodes), n_permutations, rng, n_jobs, progress)
    pairs, p_values, weights = judge_pairs(results, model._graph, outcome)
    return Comparison(
        p_value=float(outcome.p_values(np.abs(outcome.z).max())),
        result_a=results[0],
        result_b=results[1],
        n_permutations=n_permutations,
        alpha=alpha,
        _pairs=pairs,
        _p_values=p_values,
        _weights=weights,
        _overall=(float(outcome.z[-1]), float(outcome.p_values(outcome.z[-1]))),
        _adjusted_for=adjusted_for,
    )


@contextmanager
def _blaming(name: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"In {name}: {error}") from error


def _standard_rows(group: Rows) -> tuple[Array, NDArray[np.bool_], float]:
    """Return the prepared rows in standard units, a mask of those used, and their worth."""
    with monitoring({}) as monitor:
        found = prepare_rows(group.table, group.row_options, monitor)
    if (constants := found.constants) is not None:
        is_constant = ~np.isin(np.arange(len(group.nodes)), constants.varying)
        remedy = "Such a column has no edges to compare, so drop it."
        refuse_columns(group.nodes, is_constant, "X is constant", remedy)
    rows, used = found.for_edges.table.columns(slice(None)), found.for_edges.weights > 0
    if used.sum() < _FEWEST_ROWS:
        raise ValueError(f"A group needs at least {_FEWEST_ROWS} rows, but it has {used.sum()}.")
    rows = rows[used] - np.nanmean(rows[used], axis=0)
    return rows / np.nanstd(rows, axis=0, ddof=1), used, found.for_edges.worth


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


def _warn_if_too_few(design: Design, n_permutations: int, alpha: float) -> None:
    if (least := design.least_p_value()) > alpha:
        warn(
            f"The subjects allow too few distinct permutations for the level {alpha:g}: no p-value "
            f"can be much below {least:.2g}. More subjects are needed."
        )
    elif 1 / (n_permutations + 1) >= alpha:
        warn(
            f"{n_permutations} permutations are too few for the level {alpha:g}: no p-value can be "
            f"below {1 / (n_permutations + 1):.2g}. Raise n_permutations to {10 / alpha:.0f}."
        )
