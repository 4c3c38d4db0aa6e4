"""Data that can be fitted, but says less than its shape, or its `n_samples`, suggests."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from .. import _core
from .._common.messages import name_places, name_some
from .._common.records import Finding
from .._input.checks import has_full_rank, zero_eigenvalue
from .._input.problem import Problem
from .._result.fields import Fields

# An edge must lower the deviance by about 4 log N, and a partial correlation r lowers it by
# -R log(1 - r^2). Under this many samples per log N, only those above 0.6 stand out.
_SAMPLES_PER_LOG_NODE = 9
# A column is part of a linear relation if its loading is at least this share of the largest.
_INVOLVED = 1e-3
# Columns that keep this share of their variance are independent beyond single precision's doubt.
_CLEAR_PIVOT = 1e-4
# Columns of length 1 are equal if random projections of them agree to this.
_TWIN_GAP = 3e-6
# Columns are reported if their missing values cost the fit this share of a typical pair's rows.
_COSTLY_GAPS = 2 / 3
# N rows leave N columns a least eigenvalue above this over N² in under 1 of 1000 draws.
_LEAST_EIGENVALUE = 10
# A rank tells the number of rows only to this factor, after rounding and confounds.
_RANK_DOUBT = 1.5
# The misfit over what noise leaves. Under the first, C is exact and has no noise at all.
_EXACT, _TOO_QUIET, _TOO_NOISY = 1e-3, 0.5, 100
# The check of delays reads so many rows and columns, at delays of up to so many rows.
_ROWS, _COLUMNS, _DELAYS = 2048, 128, 3
# A delayed correlation counts from this size, if it is also twice that within a row.
_LEAST = 0.2


def check(problem: Problem, result: Fields, *, explained: bool) -> Iterator[Finding]:
    """Find too few samples, many missing values and, unless `explained`, redundant columns."""
    if finding := _costly_gaps(problem) or _few_samples(problem):
        yield finding
    if not explained:
        yield from _redundant_columns(problem)
    if result.goodness is not None and result.goodness._square:
        yield Finding(
            code="even-filter",
            cause="The graph cannot be identified. The correlated nodes form overlapping cliques, "
            "as happens when the covariance depends only on the square of the adjacency matrix (an "
            "even filter). A node's neighbours are then correlated with each other, but hardly "
            "with that node.",
            remedy="Read an edge as two nodes that may share a neighbour. More rows help only if "
            "the covariance also depends on odd powers of the adjacency matrix.",
        )


def _few_samples(problem: Problem) -> Finding | None:
    n_nodes, n_samples = len(problem.nodes), problem.effective_samples or problem.n_samples
    if n_samples >= _SAMPLES_PER_LOG_NODE * math.log(n_nodes):
        return None
    kind = "samples" if n_samples == problem.n_samples else "effective samples"
    remedy = "Add samples, or fit fewer columns."
    if not problem.counted:
        remedy += " n_samples is the number of rows behind C."
    elif problem.n_samples < n_nodes:
        remedy += " If X is transposed, with its variables in rows, pass X.T."
    return Finding(
        code="few-samples",
        cause=f"With {n_samples:.0f} {kind} of {n_nodes} nodes, the data can support little: "
        "only very strong edges stand out from noise.",
        remedy=remedy,
    )


def _costly_gaps(problem: Problem) -> Finding | None:
    """Find columns whose missing values lower the effective sample size of the whole fit.

    A column's effective sample size is the harmonic mean of its pairs' shared rows, and the fit's
    is little more than the smallest of those. One nearly empty column lowers the size of all the
    others, so it is set aside before they are judged.
    """
    pairs = problem.pairs
    if pairs is None or not pairs.size:
        return None
    inverses, left = 1 / pairs, np.ones(len(pairs), dtype=bool)
    sums, usual = inverses.sum(axis=0), float(np.median(pairs))
    if 2 * usual < np.quantile(pairs, 0.75):  # Most pairs can include one of a few such columns.
        usual = float(np.quantile(pairs, 0.75))
    while left.sum() > 2:
        worst = np.where(left, sums, 0).argmax()
        if left.sum() / sums[worst] >= (1 - _COSTLY_GAPS) * usual:
            break
        left[worst] = False
        sums -= inverses[worst]
    if not (places := np.flatnonzero(~left).tolist()):
        return None
    return Finding(
        code="gaps",
        columns=tuple(places),
        cause=f"X has so many missing values in {name_places(problem.nodes, places)} that the "
        f"effective sample size of the whole fit is only {problem.effective_samples:.0f}, though "
        f"other pairs of columns share {usual:.0f} rows.",
        remedy="Weaker edges among the rest show only without such columns.",
    )


def _redundant_columns(problem: Problem) -> Iterator[Finding]:
    nodes, root = problem.nodes, problem.source.root
    # With two samples any columns are duplicates, and with few, any are collinear.
    if problem.dof < 2 or root.least_pivot > _CLEAR_PIVOT:
        return
    enough = len(nodes) <= min(problem.dof, _core.fit.MOST_DENSE_NODES)
    if enough and has_full_rank(problem.source.covariance().T):
        return
    twins = _first_twins(root)
    copies = twins != np.arange(len(nodes))
    if copies.any():
        pairs = [
            f"column {nodes[copy]!r} repeats {nodes[twins[copy]]!r}"
            for copy in np.flatnonzero(copies)
        ]
        yield Finding(
            code="duplicate-columns",
            columns=tuple(np.union1d(np.flatnonzero(copies), twins[copies]).tolist()),
            cause=f"The data has duplicate columns, up to scale and offset: {name_some(pairs)}. "
            "They distort the graph around them.",
            remedy="Read the edges of each pair together, or keep only one column of it.",
        )
    if enough:
        yield from _collinear(problem, np.flatnonzero(~copies))


def _first_twins(root: _core.data.Root) -> NDArray[np.intp]:
    """For each node, find the first whose column equals its own up to sign."""
    columns = root.values
    probes = np.random.default_rng(0).standard_normal((4, len(columns)), np.float32)
    # Ctrl-C is heard between the parts.
    parts = np.array_split(columns, 1 + columns.size // 2**24, axis=1)
    prints = np.abs(np.hstack([np.einsum("pr,rn->pn", probes, own) for own in parts]))[
        :, root.places
    ]
    order, twins = np.argsort(prints[0]), np.arange(columns.shape[1])
    # Among many columns, another may fall between two twins.
    steps = np.minimum(np.arange(len(order))[:, None], [1, 2, 3])
    earlier = order[np.arange(len(order))[:, None] - steps]
    equal = (np.abs(prints[:, earlier] - prints[:, order, None]).max(axis=0) < _TWIN_GAP) & (
        steps > 0
    )
    for place, step in np.argwhere(equal):
        twins[order[place]] = twins[earlier[place, step]]
    firsts = np.full(len(twins), len(twins))
    np.minimum.at(firsts, twins, np.arange(len(twins)))
    return firsts[twins]


def _collinear(problem: Problem, chosen: NDArray[np.intp]) -> Iterator[Finding]:
    """Name the columns, among those chosen, that the null space touches."""
    covariance = problem.source.covariance()[np.ix_(chosen, chosen)]
    deviations = np.sqrt(covariance.diagonal())
    covariance /= deviations
    covariance /= deviations[:, None]
    _, null = linalg.eigh(
        covariance, subset_by_value=(-np.inf, zero_eigenvalue(len(chosen))), overwrite_a=True
    )
    if null.size:
        loadings = np.linalg.norm(null, axis=1)
        places = chosen[loadings >= _INVOLVED * loadings.max()].tolist()
        yield Finding(
            code="collinear-columns",
            columns=tuple(places),
            cause=f"The data is collinear in {name_places(problem.nodes, places)}: {null.shape[1]} "
            "of them can be computed from the others, as a total can from its parts. That "
            "distorts the graph around them.",
            remedy="Their edges reflect that formula, as well as the data.",
        )


def check_n_samples(problem: Problem, result: Fields) -> Finding | None:
    """Compare `n_samples` with the rank of C, and with the noise that the model leaves."""
    if problem.counted or not (cause := _by_rank(problem) or _by_misfit(result)):
        return None
    return Finding(
        code="n-samples",
        cause=f"n_samples is {problem.n_samples:,}, but {cause}.",
        remedy="Set n_samples to the number of independent rows behind C, and do not shrink C.",
    )


def _by_rank(problem: Problem) -> str:
    count, n_nodes, covariance = problem.n_samples, len(problem.nodes), problem.covariance
    if problem.source.root.values.shape[0] >= n_nodes and has_full_rank(covariance):
        least = _LEAST_EIGENVALUE / n_nodes**2 if count == n_nodes else 1e-5
        if count <= n_nodes and _core.data.eigenvalues_exceed(covariance.T, least):
            return f"C has full rank, which takes more than {n_nodes} rows"
        return ""
    root = problem.source.root
    # Rounding adds directions, with next to no variance.
    rank = int((np.abs(root.values).max(axis=1) > 0.01).sum())
    if rank > _RANK_DOUBT * count:
        return f"C has rank {rank}, which takes at least as many rows"
    if _RANK_DOUBT * (rank + 1) < min(count, n_nodes):
        return f"C has rank {rank}, as from {rank + 1} rows"
    return ""


def _by_misfit(result: Fields) -> str:
    goodness = result.goodness
    if goodness is None or goodness.expected < 1 or result.status != "converged":
        return ""
    ratio = goodness.statistic / goodness.expected
    if _EXACT < ratio < _TOO_QUIET and goodness.z_score < -4:
        return f"C has only {ratio:.2g} times the noise of that many rows, so edges may be missed"
    if ratio > _TOO_NOISY:
        return (
            f"the misfit is {ratio:,.0f} times the noise of that many rows. Either there are far "
            "fewer independent rows, or the model is misspecified"
        )
    return ""


def check_delays(problem: Problem, result: Fields) -> Finding | None:
    """Find more pairs that are linked only across time than the graph has edges."""
    table, size = problem.prepared.table if problem.prepared else None, len(problem.nodes)
    if table is None or table.n_rows < 10 * _DELAYS or 2 * len(result._graph) > size:
        return None
    chosen = np.arange(min(size, _COLUMNS))
    values = table.columns(slice(_COLUMNS), 0, min(table.n_rows, _ROWS))
    # The medians of the values that are there, for gaps sort last.
    ordered, counts = np.sort(values, axis=0), (~np.isnan(values)).sum(axis=0)
    values -= (ordered[(counts - 1) // 2, chosen] + ordered[counts // 2, chosen]) / 2
    # Signs, so that no few rows carry a correlation.
    signs = np.nan_to_num(np.sign(values))
    signs -= signs.mean(axis=0)
    signs /= np.maximum(np.linalg.norm(signs, axis=0), 1)
    delayed = np.max([np.abs(signs[k:].T @ signs[:-k]) for k in range(1, _DELAYS + 1)], axis=0)
    memory = delayed.diagonal().clip(max=0.99)
    noise = np.sqrt((1 + memory * memory[:, None]) / (1 - memory * memory[:, None]) / len(signs))
    reach = np.sqrt(2 * np.log(1000 * delayed.size * _DELAYS)) * noise
    is_link = delayed > np.maximum(np.maximum(reach, _LEAST), 2 * np.abs(signs.T @ signs))
    if is_link.sum() <= len(result._graph.among(chosen)):
        return None
    places = np.flatnonzero(is_link.any(axis=0) | is_link.any(axis=1)).tolist()
    return Finding(
        code="delayed-links",
        columns=tuple(places),
        cause=f"The {name_places(problem.nodes, places)} are linked with a delay: one's values "
        "predict another's in a later row.",
        remedy="The graph shows only the links within a row. For those across time, call "
        "pgl.fit_series.",
    )
