"""Warnings about data that can be fitted, but says less than its shape suggests."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from .. import _core
from .._common.arrays import Array, Nodes
from .._common.memory import dense_steps_fit
from .._common.messages import name_columns, name_some, warn
from .._common.problem import Problem

# An edge must lower the deviance by about 4 log N, and a partial correlation r lowers it by
# -R log(1 - r^2). Under this many samples per log N, only those above 0.6 stand out.
_SAMPLES_PER_LOG_NODE = 9
# A column is part of a linear relation if its loading is at least this share of the largest.
_INVOLVED = 1e-3
# Columns that keep this share of their variance are independent beyond single precision's doubt.
_CLEAR_PIVOT = 1e-4
# Columns of length 1 are equal if random projections of them agree to this.
_TWIN_GAP = 3e-6


def zero_eigenvalue(n_nodes: int) -> float:
    """Return the size up to which an eigenvalue of a correlation matrix is only rounding."""
    return 16 * n_nodes * math.ulp(1.0)


def has_full_rank(covariance: Array) -> bool:
    """Tell this by one Cholesky factorisation."""
    return _core.moments.eigenvalues_exceed(covariance.T, zero_eigenvalue(len(covariance)))


def warn_of_weak_data(problem: Problem) -> None:
    """Warn of too few samples, and of columns that others determine."""
    nodes, root = problem.nodes, problem.root
    n_samples = problem.effective_samples or problem.n_samples
    if n_samples < _SAMPLES_PER_LOG_NODE * math.log(len(nodes)):
        kind = "samples" if n_samples == problem.n_samples else "effective samples"
        warn(
            f"With {n_samples:.0f} {kind} of {len(nodes)} nodes, the data can support little: "
            "only very strong edges stand out from noise. Add samples, or fit fewer columns."
        )
    # With few samples any columns are collinear, and with two, any are duplicates.
    enough = problem.dof >= len(nodes)
    if problem.known_full_rank or problem.dof < 2 or (root and root.least_pivot > _CLEAR_PIVOT):
        return
    if root is not None and not (enough and dense_steps_fit(len(nodes))):
        twins, enough = _first_twins(root), False
    elif enough and has_full_rank(problem.covariance):
        return
    else:
        gap = zero_eigenvalue(len(nodes))
        twins = np.array(_core.moments.first_twins(problem.covariance.T, gap))
    copies = twins != np.arange(len(nodes))
    if copies.any():
        pairs = [
            f"column {nodes[copy]!r} repeats {nodes[twins[copy]]!r}"
            for copy in np.flatnonzero(copies)
        ]
        warn(
            f"The data has duplicate columns, up to scale and offset: {name_some(pairs)}. "
            "They distort the graph around them. Keep one of each."
        )
    if enough:
        _warn_if_collinear(
            problem.covariance[np.ix_(~copies, ~copies)],
            tuple(node for node, copy in zip(nodes, copies, strict=True) if not copy),
        )


def _first_twins(root: _core.moments.Root) -> NDArray[np.intp]:
    """For each node, find the first whose column equals its own up to sign."""
    columns = root.values
    probes = np.random.default_rng(0).standard_normal((4, len(columns)), np.float32)
    prints = np.abs([np.einsum("r,rn->n", probe, columns) for probe in probes])[:, root.places]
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


def _warn_if_collinear(covariance: Array, nodes: Nodes) -> None:
    """Name the columns that the null space touches; `covariance` is overwritten."""
    deviations = np.sqrt(covariance.diagonal())
    covariance /= deviations
    covariance /= deviations[:, None]
    _, null = linalg.eigh(
        covariance, subset_by_value=(-np.inf, zero_eigenvalue(len(nodes))), overwrite_a=True
    )
    if null.size:
        loadings = np.linalg.norm(null, axis=1)
        involved = name_columns(nodes, loadings >= _INVOLVED * loadings.max())
        warn(
            f"The data is collinear in {involved}: {null.shape[1]} of them can be computed from "
            "the others, as a total can from its parts. That distorts the graph around them. "
            "Drop the derived columns."
        )
