"""A warm-started path over the number of edges."""

from collections.abc import Iterable
from typing import Any

from numpy.typing import ArrayLike

from .._common.monitor import monitoring
from .._common.options import Missing, Options, check_options, choose_solver
from .._common.scalars import whole
from .._findings import examine
from .._input.prior import check_edge_count
from .._input.row_options import check_row_options
from .._input.rows import read_rows
from .._result.result import Result
from .run import finish, warn_of_findings, warn_unless_converged, with_prior
from .scoring import needs_dense, solve_path


def fit_path(
    X: ArrayLike,
    *,
    n_edges: Iterable[int] | None = None,
    assume_centered: bool = False,
    missing: Missing | None = None,
    heavy_tails: bool | float = False,
    ranks: bool | None = None,
    sample_weight: ArrayLike | None = None,
    confounds: Any = None,
    prewhiten: bool | None = None,
    compositional: bool | None = None,
    **options: Any,
) -> list[Result]:
    """Fit graphs with several numbers of edges, each started from its neighbour on the path.

    The rows are read only once. The path begins at the graph that :func:`pgl.fit` finds, and goes
    from there to both sparser and denser graphs. No model on the path is blended with the sample
    covariance.

    Parameters
    ----------
    X : array-like or data frame of shape (n_samples, n_nodes)
        Samples in rows, as for :func:`pgl.fit`.
    n_edges : sequence of int, optional
        The numbers of edges wanted. The default is up to nine numbers, from an eighth to twice the
        number of edges that :func:`pgl.fit` finds (or of nodes, if it finds no edge).
    assume_centered, missing, heavy_tails, ranks, sample_weight, confounds, prewhiten, compositional
        See :func:`pgl.fit`.
    **options
        Other keyword arguments are passed to :func:`pgl.fit`, except those of the ADMM solver and
        those that set the sparsity in another way. `time_limit` is for the whole path. A number of
        edges that is not reached in time gets the nearest graph that was found, with the status
        "time_limit".

    Returns
    -------
    list of Result
        One for each entry of `n_edges`, in that order.

    Examples
    --------
    >>> import pgl
    >>> graph = pgl.datasets.make_graph("ba", 20, seed=0)
    >>> covariance = pgl.datasets.make_covariance(graph, "diffusion")
    >>> X = pgl.datasets.draw_samples(covariance, 2000, seed=1)
    >>> [len(result.edges()) for result in pgl.fit_path(X, n_edges=[10, 20, 30])]
    [10, 20, 30]
    """
    rows = check_row_options(
        assume_centered=assume_centered,
        missing=missing,
        heavy_tails=heavy_tails,
        ranks=ranks,
        sample_weight=sample_weight,
        confounds=confounds,
        prewhiten=prewhiten,
        compositional=compositional,
    )
    counts = None if n_edges is None else _read_counts(n_edges)
    checked = _check_path_options(options)
    with monitoring(checked) as monitor:
        problem, start = with_prior(
            read_rows(X, rows, monitor, dense=needs_dense(checked)), checked
        )
        for count in counts or ():
            check_edge_count(count, problem.prior, len(problem.nodes))
        anchor, found = solve_path(problem, checked, start, counts or [], monitor)
        findings = examine(problem, anchor)
    found = {count: finish(result, problem, findings) for count, result in found.items()}
    warn_of_findings(next(iter(found.values())))
    for result in {result.status: result for result in found.values()}.values():
        warn_unless_converged(result, problem)
    return [found[count] for count in counts or found]


def _read_counts(n_edges: object) -> list[int]:
    if not isinstance(n_edges, Iterable) or isinstance(n_edges, str):
        raise TypeError(
            f"n_edges must be a sequence of numbers, not {n_edges!r}. For one graph, call pgl.fit."
        )
    counts = [whole("Each entry of n_edges", count, least=0) for count in n_edges]
    if not counts:
        raise ValueError("n_edges is empty. Leave it out for a default path.")
    return counts


def _check_path_options(options: dict[str, Any]) -> Options:
    """Check the options as those of a fit with a given number of edges."""
    solver = options.pop("solver", "auto")
    checked = check_options(options | {"n_edges": 0})
    choose_solver(solver, checked)
    del checked["n_edges"]
    return checked
