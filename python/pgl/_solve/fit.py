"""The public entry points: check the input, run a solver, warn if it stopped short."""

from collections.abc import Iterable
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._common.edges import Edges
from .._common.monitor import ProgressOption, monitoring
from .._common.options import Missing, check_options, choose_solver, non_negative, whole
from .._findings import examine
from .._input.confounds import separate_confounds
from .._input.covariance import problem_from_covariance
from .._input.rows import read_rows
from .._input.stage import RowOptions, check_row_options
from .._input.table import as_table
from .._result.fields import Filter
from .._result.result import Result
from . import admm
from .cluster import client_for
from .prior import check_edge_count, read_knowledge
from .run import finish, read_for, run, warn_unless_converged, warned
from .scoring import needs_dense, result_of, settings_for


def fit(
    X: ArrayLike,
    *,
    solver: Literal["auto", "scoring", "admm"] = "auto",
    assume_centered: bool = False,
    missing: Missing | None = None,
    heavy_tails: bool | float = False,
    ranks: bool | None = None,
    sample_weight: ArrayLike | None = None,
    confounds: Any = None,
    prewhiten: bool | None = None,
    compositional: bool | None = None,
    **options: Any,
) -> Result:
    """Learn the sparse graph behind samples, and their precision matrix.

    No option is needed. The fit looks at the rows, and deals with skew, corrupt or missing values,
    serial dependence, stacked groups and shares of a whole. :attr:`Result.preparation` says what it
    did. The edges come from the prepared rows, while the covariance and the precision describe the
    table in its own units. The sparsity and the form of the model are chosen from the data.

    An option that is None is left to the fit. The parameters from `assume_centered` to
    `compositional` say how to treat the rows. Under *Other Parameters*, those from `fdr` to
    `client` belong to the default solver, and those from `rho` on to the paper's ADMM solver.
    Below, N is the number of nodes and R the number of rows.

    Parameters
    ----------
    X : array-like or data frame of shape (n_samples, n_nodes)
        Samples in rows, nodes in columns. The column names of a pandas, Polars, Arrow, Dask, xarray
        or AnnData table become the nodes' names. X is read in chunks, so it can be a memory map or
        a sparse matrix, and it is never changed.
    solver : {"auto", "scoring", "admm"}, default "auto"
        "scoring" is the default solver, which fits an explicit polynomial of the graph by penalised
        likelihood. "admm" is the paper's algorithm. "auto" means the default solver, unless an
        option is given that only ADMM has. For ADMM the rows are cleaned, but not prepared.
    assume_centered : bool, default False
        Take the mean to be zero, instead of estimating it.
    missing : {"use", "raise"}, optional
        By default, and with "use", all the observed values are fitted, even if no row is complete.
        NaN, masked entries, nulls and usual codes such as −999 count as missing. The covariance is
        estimated by expectation-maximisation, and each pair of columns must be observed together in
        some row. "raise" refuses missing values, and takes every code for a number.
    heavy_tails : bool or float, default False
        Weight the rows as Student's t distribution does, so that outlying rows count for less. True
        estimates the degrees of freedom ν, between 1 and 1000, and a number of at least 1 fixes
        them. The covariance is that of the fitted t distribution: its scatter matrix times
        ν / (ν − 2), or times 5 if ν is under 2.5.
    ranks : bool, optional
        True replaces each column by the normal scores of its ranks, so that no increasing transform
        of a column changes the result. The covariance, precision and location are then in the units
        of the scores, and X is copied. False takes no scores, and keeps corrupt rows and values.
    sample_weight : array-like of shape (n_samples,), optional
        A non-negative weight for each row. Only the ratios matter: weights are not counts. A row of
        weight 0 is ignored, whatever it holds. An index must agree with that of X.
    confounds : array-like, data frame or list of column names, optional
        Variables to regress out of every column first, such as motion, age or site. Give a table
        with one row for each row of X, or the names of columns of X (of `obs`, for AnnData). Text
        and categorical columns get a mean for each level, so make numbered sites categorical. A row
        that lacks a confound is left out.
    prewhiten : bool, optional
        True passes all columns through one autoregressive filter, whose order is chosen from the
        data. The covariance is then that of the filtered rows, and :meth:`Result.impute` uses the
        neighbouring rows. False takes the rows to be independent, whatever their order.
    compositional : bool, optional
        True fits the centred log-ratios of counts or shares, and the covariance is then theirs. If
        there are zeros, half the smallest positive value is first added to every value. One common
        factor stands for the unknown total, which needs about 20 columns. False ignores the totals.
    start : Result, array-like, data frame or sparse matrix, optional
        An earlier result, or symmetric edge weights, to start from. Its diagonal is ignored. Nodes
        are matched by name if both `start` and X have names, and otherwise by position.

        The ADMM solver's problem is not convex, so its start matters. By default it starts from
        :func:`gsr` on a whitened commutator. With more than 128 nodes, or with `reweight`, it
        starts from the default solver's graph.
    time_limit : float, optional
        Seconds after which the fit returns what it has, with the status "time_limit". The default
        solver returns its last complete graph. If it has none yet, the result has no edges, and its
        means and variances may be those of the first rows only.
    progress : bool or callable, default False
        True shows a progress bar. A callable is given a :class:`Progress` several times a second.

    Other Parameters
    ----------------
    fdr : float, optional
        The false discovery rate: the expected share of false edges, above 0 and below 1. The rate
        is reliable only where the model fits the data. Without any option for the sparsity, tests
        choose the edges if the model fits, and a penalised fit does if it is misspecified.
    n_edges : int, optional
        The number of edges wanted, including the required ones.
    edge_price : float, optional
        The penalty for each edge: how far an edge must lower the deviance to be kept. A larger
        penalty gives a sparser graph.
    signed : bool, optional
        Whether edge weights may be negative. By default they may if the data shows negative links.
    degree : int, optional
        The degree of the polynomial, from 1 to 10. By default it is chosen from the data.
    side : {"covariance", "precision", "log"}, optional
        Which matrix is a polynomial of the graph: the covariance, its inverse or its matrix
        logarithm. By default it is chosen from the data.
    shift : {"adjacency", "laplacian"}, default "adjacency"
        The matrix of the graph in which the polynomial is taken.
    node_scales : bool, optional
        Whether each node gets a scale of its own, as columns in different units need. By default
        the data decides.
    n_factors : int, optional
        The number of common factors beside the graph, which must be under N. By default it is
        chosen from the data. If it is given, the model is not blended with the sample covariance.
    forbidden, required : list of pairs, or boolean mask of shape (n_nodes, n_nodes), optional
        Edges that the graph must not have, and edges that it must have. Give pairs of node names as
        a list, a two-column table or the output of :meth:`Result.edges`. A mask is a symmetric or
        triangular array, sparse matrix or data frame, and is matched to the nodes as `start` is.
    client : dask.distributed.Client, optional
        A cluster on which to run the screening of all pairs. If X is a Dask array, the default is
        the current client.
    rho : float, default 0.01
        ADMM only. The weight of the l1 penalty on the graph S. The subproblem for S depends only
        on ``eta / rho``, so a larger `rho` alone does not make the graph sparser.
    eta : float, optional
        ADMM only. The weight of the penalty ‖S‖²/2. A larger value spreads the weight over more
        edges. The default is ``rho / 100``, or 0 with `reweight`.
    delta : float, optional
        ADMM only. The bound on the Frobenius norm of the commutator ΘS − SΘ, where Θ is the
        precision matrix. A larger bound converges sooner, but lets the l1 penalty shrink true
        edges. A tiny bound ends at the iteration limit. The default is 0.05 times the commutator
        that sampling error would give the starting graph.
    beta : float, optional
        ADMM only. The first penalty parameter of the augmented Lagrangian in both inner loops,
        which adapt it from there. By default each loop derives its own from `delta` and the start.
    ridge : float, optional
        ADMM only. The weight of the penalty tr Θ, which keeps the precision finite. The default is
        the least ridge that lifts the smallest eigenvalue of the sample covariance to 0.1 times a
        typical eigenvalue, or to 0.3 times if there are no more samples than nodes. The typical
        eigenvalue is the median one, or the smallest variance if that is less. ``ridge=0`` is
        refused for a singular covariance.
    reweight : bool, default False
        ADMM only. Reweight the l1 penalty before each round, so that false edges become exact
        zeros. This departs from the paper.
    tol : float, default 0.05
        ADMM only. The bound on the relative residuals in the stopping test.
    max_iter : int, default 500
        ADMM only. The most rounds of the alternation between the graph and the precision.
    max_inner_iter : int, default 50
        ADMM only. The most steps of the paper's Algorithm 1 in one round. Algorithm 2 takes up to
        a fifth as many.

    Returns
    -------
    Result
        The graph, the fitted model and its diagnostics.

    Raises
    ------
    ValueError, TypeError
        For bad input. The message names the cause, the columns and the remedy.
    MemoryError
        If a step of the fit cannot be held in memory. The graph never depends on the memory.

    Warns
    -----
    ConvergenceWarning
        If the solver stopped before it converged.
    UserWarning
        For each of the result's :attr:`~Result.findings`.

    See Also
    --------
    fit_covariance : The same fit, from a covariance matrix.
    fit_path : Graphs with several numbers of edges.
    fit_groups : One graph from many tables of the same variables.

    Notes
    -----
    **Options that conflict.** These combinations are refused, and any other works:

    - options of both solvers;
    - any two of `edge_price`, `n_edges` and `fdr`;
    - `ranks` with `assume_centered`;
    - values of `forbidden`, `required` and `n_edges` that no graph can meet.

    **Order of the steps.** The rows are cleaned. Then, as far as options ask, they are turned into
    log-ratios, ranked, prewhitened and freed of confounds. The matrices describe them at that
    point. The remaining steps of :attr:`Result.preparation` serve only to choose the edges.

    **Missing values in a time series.** After ``prewhiten=True``, a missing value also hides the
    filtered values just after it. If that would leave a pair of columns fewer than 5 N shared rows,
    and there are no confounds, the filter predicts runs of one or two missing values instead. This
    weakens the correlations a little.

    **Wide tables.** With more than 500 nodes and fewer than two rows for each node, a missing value
    counts as its column's mean, which weakens the correlations. A row's weight under `heavy_tails`
    then comes from its length in standard units.

    **Effective sample size.** Penalties, tests and standard errors use
    :attr:`Result.effective_samples` in place of R. It is lowered as follows, but never below 2:

    - `confounds` subtracts the number of their columns and levels.
    - A filter in time subtracts the rows that lack a past, and divides by Bartlett's factor
      1 + 2 Σ ρ² for the autocorrelations ρ that remain.
    - `sample_weight` gives Kish's size, (Σw)² / Σw².
    - Missing values give the harmonic mean, over pairs of columns, of the number of shared
      rows. It is lower where missing values hide some directions more than others, and at most 1.5
      times that of the worst column. If a share q of the values is missing at random, it is a
      little under R (1 − q)².
    - `heavy_tails` multiplies it by (ν + m) / (ν + m + 2), for m values in an average row.

    **Units in the ADMM solver.** `delta`, `beta` and `ridge` are in the data's units. Their
    defaults follow those units, so rescaling X leaves the graph as it is.

    Examples
    --------
    >>> import pgl
    >>> graph = pgl.datasets.make_graph("ba", 20, seed=0)
    >>> covariance = pgl.datasets.make_covariance(graph, "diffusion")
    >>> result = pgl.fit(pgl.datasets.draw_samples(covariance, 100_000, seed=1))
    >>> pgl.metrics.nme(graph, result.adjacency) < 0.1
    True
    """
    rows = check_row_options(**locals())
    client = client_for(X) if options.get("client") is None else None
    if client is not None and choose_solver(solver, check_options(options)) == "scoring":
        options["client"] = client
    try:
        return warned(*run(partial(read_for, X, rows), solver, options, may_give_up=True))
    except _core.Overdue:
        return warned(unfitted(X, rows))


def fit_covariance(
    C: ArrayLike,
    *,
    n_samples: int,
    solver: Literal["auto", "scoring", "admm"] = "auto",
    **options: Any,
) -> Result:
    """Learn the sparse graph behind a sample covariance, and the precision matrix.

    Parameters
    ----------
    C : array-like or data frame of shape (n_nodes, n_nodes)
        The sample covariance. It must be symmetric and positive semidefinite, up to float32
        rounding, and it may be singular.
    n_samples : int
        The number of samples behind C, which tells the solver how noisy C is.
    solver, **options
        See :func:`pgl.fit`. The options that need the rows are refused: `assume_centered` to
        `compositional`.

    Returns
    -------
    Result
        The graph and the fitted model, with a `location` of zeros.

    Examples
    --------
    >>> import pgl
    >>> graph = pgl.datasets.make_graph("ba", 20, seed=0)
    >>> covariance = pgl.datasets.make_covariance(graph, "diffusion")
    >>> C = pgl.datasets.draw_covariance(covariance, 10_000, seed=1)
    >>> pgl.metrics.f1(graph, pgl.fit_covariance(C, n_samples=10_000).adjacency) > 0.9
    True
    """
    found = run(lambda monitor, *_: problem_from_covariance(C, n_samples, monitor), solver, options)
    return warned(*found)


def gsr(
    C: ArrayLike,
    *,
    n_samples: int,
    epsilon: float | None = None,
    time_limit: float | None = None,
    progress: ProgressOption = False,
) -> Result:
    """Learn a graph from stationarity alone: GSR, the baseline of the paper.

    GSR seeks the graph S of least l1 norm that nearly commutes with C, and uses no likelihood. It
    converges at relative residuals of 0.001, or ends after 20,000 steps.

    Parameters
    ----------
    C : array-like or data frame of shape (n_nodes, n_nodes)
        A sample covariance, as for :func:`fit_covariance`.
    n_samples : int
        The number of samples behind C.
    epsilon : float, optional
        The bound on the Frobenius norm of CS − SC. The default is 1.2 times the norm that a short
        run reaches when it aims lower. For an ill-conditioned C that can be far too loose, so try
        values down to 1/32 of it.
    time_limit, progress : optional
        See :func:`pgl.fit`.

    Returns
    -------
    Result
        Its ``admm.delta`` is the `epsilon` that was used. Its precision is the inverse of C, with
        the ADMM solver's default ridge.
    """
    options = check_options({"time_limit": time_limit, "progress": progress})
    if epsilon is not None:
        epsilon = non_negative("epsilon", epsilon)
    with monitoring(options) as monitor:
        problem = problem_from_covariance(C, n_samples, monitor)
        result = admm.solve_gsr(problem, epsilon, monitor)
        result = finish(result, problem, examine(problem, result))
    return warned(result, problem)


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
    first, *others = {result.status: result for result in found.values()}.values()
    warned(first, problem)
    for result in others:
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


def unfitted(X: object, options: RowOptions) -> Result:
    """Model the columns as independent, with the means and deviations of the first chunk."""
    table = as_table(separate_confounds(X, options.confounds)[0], "X")
    zeros, ones = np.zeros(len(table.nodes)), np.ones(len(table.nodes))
    with np.errstate(all="ignore"):
        rows = np.ma.masked_invalid(np.asarray(next(table.chunks()), dtype=np.float64))
        means, deviations = rows.mean(axis=0).filled(0), np.ma.masked_equal(rows.std(axis=0), 0)
    return Result(
        _graph=Edges.between(len(table.nodes), (), (), ()),
        _errors=np.empty(0),
        _weighted=False,
        location=zeros if options.ranks else means,
        nodes=table.nodes,
        n_samples=table.n_rows,
        solver="scoring",
        status="time_limit",
        filter=Filter(
            side="precision",
            shift="adjacency",
            coefficients=np.ones(1),
            eigenvalues=zeros,
            observed=ones,
        ),
        node_scales=ones if options.ranks else deviations.filled(1),
    )
