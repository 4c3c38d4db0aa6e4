"""Tables that are not samples in rows."""

import datetime

import numpy as np

from .._common.arrays import Array
from .._common.records import Finding
from .._common.table import Table
from .._input.problem import Problem
from .._result.fields import Fields, holds

# The orientation is judged on so many rows and columns.
_ROWS, _COLUMNS = 128, 1024
_FEWEST = 8
# A longer column is not summed.
_MOST_PARTS = 30_000
_ORDER = ("autoregression", "group-means", "replicates")
# Twice that of a Gaussian.
_HEAVY_KURTOSIS = 6
# Samples follow the variables' levels with slopes that differ by less than this.
_LIKE_SLOPES = 0.1


def check(problem: Problem, result: Fields) -> Finding | None:
    """Find a table whose columns are alike, as samples are, while its rows are not."""
    if (table := problem.table) is None:
        return None
    sign = ""
    if all(isinstance(node, datetime.date | np.datetime64) for node in table.nodes):
        sign = "its columns are named by dates"
    elif min(table.n_rows, len(table.nodes)) >= _FEWEST and not _has_graph(result):
        sign = _sign_in_levels(table)
        # Rows are related in a series too, but no longer once they are prepared.
        is_ordered = problem.transforms.whitening or any(
            own.name in _ORDER for own in problem.steps
        )
        values = _corner(problem.prepared.table if is_ordered and problem.prepared else table)
        if not (sign or holds(result)) and _columns_are_draws(values):
            sign = "its columns differ no more than samples would, and its rows are related"
    if not sign:
        return None
    return Finding(
        code="transposed",
        cause=f"X may be transposed: {sign}. Samples go in rows, and nodes in columns.",
        remedy="If its rows are the variables, this graph is one of samples. X.T gives theirs.",
    )


def _has_graph(result: Fields) -> bool:
    """Samples that are taken for nodes give few or doubtful edges, or a model that fails."""
    return holds(result) and result.fdr is None and 2 * len(result._graph) > len(result.nodes)


def _corner(table: Table) -> Array:
    step = -(-len(table.nodes) // _COLUMNS)
    values = table.columns(slice(None, None, step), 0, min(table.n_rows, _ROWS))
    return np.asarray(values[np.isfinite(values).all(axis=1)])


def _sign_in_levels(table: Table) -> str:
    values = _corner(table)
    if len(values) < _FEWEST or not 0 < np.abs(values).max() < 1e50:
        return ""
    # Answers on one scale have each person's own level too, but they share its upper end.
    is_bounded = np.mean(values.max(axis=0) == values.max()) > 0.25
    if values.min() >= 0 and table.n_rows <= _MOST_PARTS and _have_one_total(table, values):
        return "its columns all have the same sum, as the shares or counts of samples do"
    if not is_bounded and _rows_have_levels(values):
        return "its rows each have a level of their own, and its columns are all alike"
    return ""


def _have_one_total(table: Table, corner: Array) -> bool:
    """Ranks have equal sums too, and so have columns that are scaled to their mean."""
    sums = np.sum([chunk.sum(axis=0, dtype=np.float64) for chunk in table.chunks()], axis=0)
    deviations, mean = corner.std(axis=0), sums.mean() / table.n_rows
    digits = np.log10(sums.mean())
    is_round = abs(digits - np.round(digits)) < 0.02 and np.ptp(sums) < 0.03 * sums.mean()
    is_scaled = np.isclose(mean, [1, 100]).any()
    differ = np.ptp(deviations) > 0.01 * deviations.mean()
    return bool(is_round and differ and not is_scaled and np.median(deviations) > mean / 5)


def _rows_have_levels(values: Array) -> bool:
    """A signal that all columns share looks the same, but is smooth or is centred on zero."""
    levels = values.mean(axis=1)
    spread = levels.var()
    return bool(
        spread > values.var() / 2
        and spread < levels.mean() ** 2 * (1 if values.min() < 0 else np.inf)
        and values.mean(axis=0).var() < spread / 10
        and np.diff(levels).var() > spread
        and _slopes_are_alike(values, levels)
    )


def _slopes_are_alike(values: Array, levels: Array) -> bool:
    """Nodes follow a shared signal each in its own way; samples differ only in their depth."""
    signal, means = levels - levels.mean(), values.mean(axis=0)
    slopes = signal @ values / (signal @ signal)
    noise = (values - means - np.outer(signal, slopes)).var() / (signal @ signal)
    by_depth = (slopes - means / means.mean()).var() if values.min() >= 0 else np.inf
    return bool(min(slopes.var(), by_depth) < _LIKE_SLOPES**2 + 2 * noise)


def _columns_are_draws(values: Array) -> bool:
    """Gaussian columns with a covariance G have squared lengths of variance 2 ‖G‖².

    If it is the rows that are draws, no pair of them is linked more than the others. Neighbours
    are left out, which a time series links too.
    """
    if not (_FEWEST <= len(values) <= values.shape[1] / 2 and 0 < np.abs(values).max() < 1e50):
        return False
    values = values - values.mean(axis=0)
    values /= np.maximum(np.linalg.norm(values, axis=1, keepdims=True), 1e-300)
    gram = values @ values.T / values.shape[1]
    spread = (values**2).sum(axis=0).var() / (2 * np.vdot(gram, gram))
    inverse = np.linalg.inv(gram + gram.trace() / len(gram) / 10 * np.eye(len(gram)))
    links = (inverse / np.sqrt(np.outer(*2 * [inverse.diagonal()])))[np.triu_indices(len(gram), 3)]
    squares = (links - links.mean()) ** 2
    return bool(0.6 < spread < 1.4 and np.mean(squares**2) > _HEAVY_KURTOSIS * squares.mean() ** 2)
