"""An `n_samples` that the covariance contradicts."""

import numpy as np

from .. import _core
from .._common.finding import Finding
from .._input.checks import has_full_rank
from .._input.problem import Problem
from .._result.fields import Fields

# N rows leave N columns a least eigenvalue above this over N² in under 1 of 1000 draws.
_LEAST_EIGENVALUE = 10
# A rank tells the number of rows only to this factor, after rounding and confounds.
_RANK_DOUBT = 1.5
# The misfit over what noise leaves. Under the first, C is exact and has no noise at all.
_EXACT, _TOO_QUIET, _TOO_NOISY = 1e-3, 0.5, 100


def check(problem: Problem, result: Fields) -> Finding | None:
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
