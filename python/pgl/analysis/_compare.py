"""A permutation test of whether two groups' graphs differ."""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtr

from .. import _core
from .._common.arrays import Array, Indices
from .._common.edges import Edges
from .._common.memory import require_square
from .._common.messages import ConvergenceWarning, name_columns, warn
from .._common.monitor import monitoring
from .._common.options import check_options
from .._common.progress import ProgressOption
from .._common.scalars import flag, rate, whole
from .._input.confounds import labels_of, separate_confounds
from .._input.row_options import RowOptions
from .._input.transforms import transform
from .._result.result import Result
from ._comparison import Comparison
from ._permutations import Design, permutation_test
from ._rows import Rows
from ._threads import one_thread

# Peak memory, in N x N arrays of doubles.
_MATRICES = 20
_FEWEST_ROWS = 4
# What the fit to both groups takes over from the options.
_SHARED = ("signed", "n_factors", "time_limit", "forbidden", "required")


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

    The groups' means, and the units of their columns, do not count as a difference. Needs joblib
    and threadpoolctl.

    Parameters
    ----------
    X_a, X_b : array-like or data frame
        Samples in rows. Columns are matched by name if both have names, else by position.
    n_permutations : int
        No p-value is below 1 / (n_permutations + 1).
    paired : bool
        Each row of X_a has its partner in the same row of X_b, as before and after.
    subject : column name, or a pair of sequences, optional
        Whose each row is, for repeated measures. A subject's rows change groups together, and a
        subject who is in both groups is paired with itself.
    alpha : float
        The level at which a difference is named.
    seed : int or numpy.random.Generator, optional
        Makes the permutations repeatable.
    n_jobs, progress : optional
        As for `rolling`.
    **options
        As for `pgl.fit`, except `sample_weight` and missing="use". `confounds` are column names,
        or a tuple of both groups' own; they are taken out within each group.

    Returns
    -------
    Comparison

    Warns
    -----
    UserWarning
        If the permutations or the subjects are too few to reach `alpha`, and for each group's
        findings.
    """
    check_options({"progress": progress})
    n_permutations = whole("n_permutations", n_permutations, least=1)
    alpha, paired = rate("alpha", alpha), flag("paired", paired)
    groups, labels = _read_groups((X_a, X_b), subject, options)
    nodes = groups[0].nodes
    require_square(len(nodes), "A test of all pairs", "Compare fewer columns.", _MATRICES)
    subjects = _number_subjects(labels, [len(group) for group in groups], paired=paired)

    results, tables, kept = [], [], []
    for name, group in zip(("X_a", "X_b"), groups, strict=True):
        with _blaming(name):
            results.append(group.fit("keep"))
            table, used = _standard_rows(group)
        _warn_of(results[-1], name)
        tables.append(table)
        kept.append(used)
    in_second = np.repeat([False, True], [len(table) for table in tables])
    design = Design(in_second, np.unique(subjects[np.concatenate(kept)], return_inverse=True)[1])
    _warn_if_too_few(design, n_permutations, alpha)

    larger = max(results, key=lambda result: result.n_samples)
    deviations = np.sqrt(larger.covariance.diagonal())
    precision = larger.precision * np.outer(deviations, deviations)
    pooled = np.vstack(
        [table * _core.compare.matching_scales(table.T, precision) for table in tables]
    )
    shared = {name: options.get(name) for name in _SHARED}
    model = Rows(pooled, nodes, RowOptions(), shared).fit("skip")
    with one_thread():
        difference = _difference_about(model, pooled)
    rng = np.random.default_rng(seed)
    z, p_values = permutation_test(
        difference, design, len(nodes), n_permutations, rng, n_jobs, progress
    )

    keys = np.union1d(*(result._graph.keys for result in results))
    listed = np.flatnonzero(~np.tri(len(nodes), dtype=bool)).searchsorted(keys)
    return Comparison(
        p_value=float(p_values.min()),
        result_a=results[0],
        result_b=results[1],
        n_permutations=n_permutations,
        alpha=alpha,
        _pairs=Edges.of_keys(len(nodes), keys, z[listed]),
        _p_values=np.maximum(p_values[listed], _plain_p_values(results, keys)),
        _overall=(float(z[-1]), float(p_values[-1])),
    )


def _difference_about(model: Result, rows: Array) -> _core.compare.Difference:
    """Prepare from a fit to all rows, which are centred."""
    fitted, size = model.filter, rows.shape[1]
    assert fitted is not None
    return _core.compare.difference_about(
        model.adjacency,
        _core.scoring.Filter(getattr(_core.scoring.Side, fitted.side), fitted.coefficients),
        fitted.eigenvalues,
        np.ones(size) if model.node_scales is None else model.node_scales,
        np.empty((size, 0)) if model.loadings is None else model.loadings[:, : model.n_factors],
        rows.T,
    )


def _plain_p_values(results: list[Result], keys: Indices) -> Array:
    """Hold the groups' own weights against their standard errors, one pair at a time.

    A large change disturbs the first-order estimate at other pairs too, but not these.
    """
    weights, errors = np.zeros((2, 2, len(keys)))
    for side, result in enumerate(results):
        if result._edge_errors is None:
            return np.zeros(len(keys))
        places = keys.searchsorted(result._graph.keys)
        weights[side, places], errors[side, places] = result._graph.weights, result._edge_errors
    shared = weights.all(axis=0)
    # A graph's scale is a convention, so most of the shared edges are taken to be equal.
    unit = (
        np.median(np.abs(weights[0, shared] / weights[1, shared])) if shared.sum() > 2 else np.nan
    )
    z = (unit * weights[1] - weights[0]) / np.hypot(errors[0], unit * errors[1])
    return np.asarray(np.nan_to_num(2 * ndtr(-np.abs(z))))


@contextmanager
def _blaming(name: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"In {name}: {error}") from error


def _for_each(given: Any, name: str) -> tuple[Any, Any]:
    """Take column names, which serve both groups, or a pair."""
    names = [given] if isinstance(given, str) else given
    if given is None or (
        isinstance(names, list | tuple) and all(isinstance(own, str) for own in names)
    ):
        return given, given
    if not (isinstance(given, list | tuple) and len(given) == 2):
        raise ValueError(f"{name} must be a column name, or a pair: that of X_a and that of X_b.")
    return given[0], given[1]


def _read_groups(
    tables: tuple[Any, Any], subject: Any, options: dict[str, Any]
) -> tuple[list[Rows], list[list[Hashable] | None]]:
    if options.get("sample_weight") is not None or options.get("missing") == "use":
        raise ValueError(
            "compare takes neither sample_weight nor missing='use', because its permutations need "
            "rows that are alike. Drop the incomplete rows."
        )
    groups, labels = [], []
    given = zip(
        ("X_a", "X_b"),
        tables,
        _for_each(subject, "subject"),
        _for_each(options.get("confounds"), "confounds"),
        strict=True,
    )
    for name, X, whose, confounds in given:
        if isinstance(whose, str):
            rest, column = separate_confounds(X, whose, "subject")
            names = [confounds] if isinstance(confounds, str) else confounds
            is_confound = isinstance(names, list | tuple) and whose in names
            X, whose = X if is_confound else rest, column
        groups.append(Rows.read(X, options | {"confounds": confounds}, name))
        labels.append(None if whose is None else labels_of(whose, len(groups[-1]), "subject"))
    groups[1] = _in_order_of(groups[0], groups[1])
    return groups, labels


def _in_order_of(first: Rows, second: Rows) -> Rows:
    ones, others = first.nodes, second.nodes
    is_named = all(nodes != tuple(range(len(nodes))) for nodes in (ones, others))
    if set(ones) == set(others):
        place = {node: column for column, node in enumerate(others)}
        values = second.values if ones == others else second.values[:, [place[own] for own in ones]]
        return replace(second, values=values, nodes=ones)
    if not is_named and len(ones) == len(others):
        return replace(second, nodes=ones)
    if not is_named:
        raise ValueError(
            f"X_a has {len(ones)} columns and X_b has {len(others)}. Give both the same."
        )
    lacking = [
        f"{name} lacks the {name_columns(nodes, absent)}"
        for name, nodes, known in (("X_b", ones, set(others)), ("X_a", others, set(ones)))
        if any(absent := [node not in known for node in nodes])
    ]
    raise ValueError(f"{', and '.join(lacking)}. Give both the same columns.")


def _number_subjects(
    labels: list[list[Hashable] | None], sizes: list[int], *, paired: bool
) -> NDArray[np.intp]:
    first, second = labels
    if first is None or second is None:
        if not paired:
            return np.arange(sum(sizes))
        if sizes[0] != sizes[1]:
            raise ValueError(
                f"paired=True matches rows by position, but the groups have {sizes[0]} and "
                f"{sizes[1]}. Give each row its partner, or name the subject column."
            )
        return np.tile(np.arange(sizes[0]), 2)
    if paired and not set(first) & set(second):
        raise ValueError("paired=True, but no subject is in both groups. Check their labels.")
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(label, len(numbers)) for label in first + second])


def _standard_rows(group: Rows) -> tuple[Array, NDArray[np.bool_]]:
    """Return the rows as they are fitted, with mean 0 and variance 1, and which those are."""
    with monitoring({}) as monitor:
        table, left = transform(group.table, group.row_options, monitor)
    used = np.ones(len(group), bool) if left.sample_weight is None else left.sample_weight > 0
    if used.sum() < _FEWEST_ROWS:
        raise ValueError(f"A group needs at least {_FEWEST_ROWS} rows, but it has {used.sum()}.")
    rows = table.columns(slice(None))[used]
    rows -= rows.mean(axis=0)
    return rows / rows.std(axis=0, ddof=1), used


def _warn_of(result: Result, name: str) -> None:
    for finding in result._findings:
        warn(f"In {name}: {finding}")
    if not result.converged:
        warn(
            f"In {name}: the solver stopped short ({result.status}), so its weights may be "
            "inaccurate. The p-values still hold.",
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
