"""A warm-started path over the number of edges."""

from collections.abc import Iterable
from typing import Any

from numpy.typing import ArrayLike

from .. import _core
from .._common.monitor import monitoring
from .._common.options import Missing, check_options, choose_solver
from .._common.scalars import whole
from .._findings import examine
from .._input.row_options import check_row_options
from .._input.rows import read_rows
from .._result.result import Result
from .prior import check_edge_count, read_knowledge
from .run import finish, warn_of_findings, warn_unless_converged
from .scoring import needs_dense, result_of, settings_for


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
    rows = check_row_options(**locals())
    counts = [] if n_edges is None else _read_counts(n_edges)
    solver = options.pop("solver", "auto")
    options = check_options(options | {"n_edges": 0})  # For the conflicts that any number has.
    choose_solver(solver, options)
    del options["n_edges"]
    with monitoring(options) as monitor:
        problem = read_rows(X, rows, monitor, dense=needs_dense(options))
        settings = settings_for(problem, options, read_knowledge(problem, options), monitor)
        for count in counts:
            check_edge_count(count, options, len(problem.nodes))
        path = _core.fit.solve_path(problem.source, problem.given, settings, counts, monitor)
        stages = tuple(monitor.take_steps())
        findings = examine(problem, result_of(path.anchor, problem, options, stages))
        found = {}
        for count, solution in zip(path.counts, path.solutions, strict=True):
            result = result_of(solution, problem, options | {"n_edges": count}, stages)
            found[count] = finish(result, problem, findings)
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
