"""The public entry points: check the input, run a solver, warn if it stopped short."""

from typing import Any, Literal, Unpack

from numpy.typing import ArrayLike

from .._common.monitor import monitoring
from .._common.options import Options, check_options, choose_solver
from .._common.progress import ProgressOption
from .._common.scalars import non_negative
from .._input.confounds import separate_confounds
from .._input.covariance import problem_from_covariance
from .._input.row_options import Missing, check_row_options
from .._input.rows import read_rows
from .._input.table import as_table
from .._result.result import Result
from . import admm
from .cluster import client_for
from .run import run, warn_of_findings, warn_unless_converged, with_findings
from .unfitted import from_first_rows


def fit(
    X: ArrayLike,
    *,
    solver: Literal["auto", "scoring", "admm"] = "auto",
    assume_centered: bool = False,
    missing: Missing = "raise",
    heavy_tails: bool | float = False,
    ranks: bool = False,
    sample_weight: ArrayLike | None = None,
    confounds: Any = None,
    prewhiten: bool = False,
    compositional: bool = False,
    **options: Unpack[Options],
) -> Result:
    """Learn the sparse graph behind samples, and their precision matrix.

    No option is needed. One that is None counts as not given.

    Parameters
    ----------
    X : array-like or data frame of shape (n_samples, n_nodes)
        Samples in rows, nodes in columns. The column names of a pandas, Polars, Arrow, Dask, xarray
        or AnnData table become the nodes' names. X is read in chunks, so it can be a memory map or
        a sparse matrix, and it is never changed.
    solver : {"auto", "scoring", "admm"}
        "scoring" fits an explicit polynomial of the graph by penalised likelihood. "admm" is the
        paper's algorithm. "auto" is "scoring", unless an option is given that only "admm" has.
    assume_centered : bool
        Take the mean to be zero, instead of estimating it.
    missing : {"raise", "use"}
        "use" fits all the values that are there, even if no row is complete. NaN, masked entries
        and nulls count as missing.
    heavy_tails : bool or float
        Weight the rows as Student's t does, so that outlying ones count for less. True estimates
        the degrees of freedom; a number of at least 1 fixes them.
    ranks : bool
        Replace each column by the normal scores of its ranks, so that no rising transform of a
        column changes the result. That is then in the scores' units: mean 0 and variance 1.
    sample_weight : array-like of shape (n_samples,), optional
        The relative weight of each row. Only ratios matter: weights are not counts.
    confounds : array-like or data frame with n_samples rows, or column names of X, optional
        What to take out of every column first, such as motion, age or site. Text and categorical
        columns get a mean for each level. Each costs its degrees of freedom.
    prewhiten : bool
        For rows in order of time: pass every column through one short autoregressive filter, which
        is chosen from the data. The covariance is then that of the filtered rows.
    compositional : bool
        For counts or shares of which only the ratios within a row mean anything: fit their centred
        log-ratios, with one common factor for the unknown total.
    start : Result, array-like, data frame or sparse matrix, optional
        An earlier result, or symmetric edge weights, to start from; negative ones need `signed`.
        The diagonal is ignored. Nodes are matched by name if both sides have names, else by
        position.
    time_limit : float, optional
        Seconds after which the solver returns what it has, with the status "time_limit". That is
        a graph without edges if the first fit had not ended.
    progress : bool or callable, optional
        True shows a progress bar. A callable is given, several times a second, an object with the
        attributes ``stage`` (a word or two), ``fraction`` (0 to 1) and ``seconds``.

    Other Parameters
    ----------------
    degree : int, optional
        Scoring only. The degree of the polynomial, from 1 to 10.
    side : {"covariance", "precision", "log"}, optional
        Scoring only. Which is the polynomial of the graph: the covariance, its inverse or its
        logarithm.
    edge_price : float, optional
        Scoring only. How far an edge must lower the deviance to be kept; more is sparser.
    n_edges : int, optional
        Scoring only. The number of edges wanted, in place of `edge_price`.
    fdr : float, optional
        Scoring only. The false discovery rate: the share of the edges, above 0 and below 1, that
        may be false. By default tests choose the edges if the model holds, and else a lasso.
    node_scales : bool, optional
        Scoring only. Whether each node gets a scale of its own. By default the data decides.
    signed : bool, optional
        Scoring only. Allow negative edge weights.
    shift : {"adjacency", "laplacian"}, optional
        Scoring only. The matrix that the filter acts on; the adjacency by default.
    select : {"criterion", "held-out"}, optional
        Scoring only. Keep only the edges that pay the strict price, or choose the false discovery
        rate by the likelihood of held-out rows.
    shrinkage : float, optional
        Scoring only. Fixes the share, from 0 to below 1, that is taken off every correlation
        before the fit. It implies select="held-out", unless `fdr` is given.
    n_factors : int, optional
        Scoring only. Fixes the number of dense common factors beside the graph, and leaves out
        the slack.
    forbidden, required : list of pairs, or boolean mask of shape (n_nodes, n_nodes), optional
        Scoring only. Edges that the graph must not have, and must have. Pairs hold the nodes'
        names. A mask is an array, sparse matrix or data frame, matched to the nodes as `start` is.
    client : dask.distributed.Client, optional
        Scoring only. Runs the sparse engine's pass over all pairs on that cluster. For a Dask
        array, the default is the current client.
    rho, eta : float, optional
        ADMM only. The weights of the l1 and the squared Frobenius penalty on the graph.
    delta : float, optional
        ADMM only. The bound on the norm of the commutator of the graph and the precision.
    beta : float, optional
        ADMM only. The penalty parameter of the augmented Lagrangian.
    ridge : float, optional
        ADMM only. The regulariser that keeps the precision finite for a singular covariance.
    reweight : bool, optional
        ADMM only. Reweight the l1 norm, so that false edges are exact zeros. Not in the paper.
    tol : float, optional
        ADMM only. The tolerance of the stopping test.
    max_iter, max_inner_iter : int, optional
        ADMM only. The most rounds of the alternation, and the most steps of each inner loop.

    Returns
    -------
    Result

    Raises
    ------
    ValueError, TypeError
        For bad input. The message names the cause, the columns and the remedy.
    MemoryError
        At once, if the fit cannot be held in memory.

    Warns
    -----
    ConvergenceWarning
        If the solver stopped before its stopping test held.
    UserWarning
        For each of the result's `findings`.

    See Also
    --------
    fit_covariance : The same, from a covariance matrix.

    Examples
    --------
    >>> import pgl
    >>> graph = pgl.datasets.make_graph("ba", 20, seed=0)
    >>> covariance = pgl.datasets.make_covariance(graph, "diffusion")
    >>> result = pgl.fit(pgl.datasets.draw_samples(covariance, 100_000, seed=1))
    >>> pgl.metrics.nme(graph, result.adjacency) < 0.1
    True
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
    client = client_for(X) if options.get("client") is None else None
    if client is not None and choose_solver(solver, check_options(options)) == "scoring":
        options["client"] = client

    def unfitted() -> Result:
        samples = X if rows.confounds is None else separate_confounds(X, rows.confounds)[0]
        return from_first_rows(as_table(samples, "X"), ranks=rows.ranks)

    return run(
        lambda monitor, dense: read_rows(X, rows, monitor, dense=dense),
        solver,
        options,
        unfitted=unfitted,
    )


def fit_covariance(
    C: ArrayLike,
    *,
    n_samples: int,
    solver: Literal["auto", "scoring", "admm"] = "auto",
    **options: Unpack[Options],
) -> Result:
    """Learn the sparse graph behind a sample covariance, and the precision matrix.

    Parameters
    ----------
    C : array-like or data frame of shape (n_nodes, n_nodes)
        Symmetric and positive semidefinite, up to float32 rounding. It may be singular.
    n_samples : int
        The number of samples behind C, which tells the solver how far to trust it.
    solver : {"auto", "scoring", "admm"}
        As for `fit`.
    **options
        As for `fit`, except those for rows, from `assume_centered` to `compositional`.

    Returns
    -------
    Result
    """
    return run(
        lambda monitor, _: problem_from_covariance(C, n_samples=n_samples, monitor=monitor),
        solver,
        options,
    )


def gsr(
    C: ArrayLike,
    *,
    n_samples: int,
    epsilon: float | None = None,
    time_limit: float | None = None,
    progress: ProgressOption = False,
) -> Result:
    """Learn a graph from stationarity alone: GSR, the baseline of the paper.

    It seeks the sparsest graph that nearly commutes with C, and uses no likelihood.

    Parameters
    ----------
    C : array-like or data frame of shape (n_nodes, n_nodes)
        A sample covariance, as for `fit_covariance`.
    n_samples : int
        The number of samples behind C.
    epsilon : float, optional
        How far from commuting the graph may be. By default it follows the sampling noise.
    time_limit, progress : optional
        As for `fit`.

    Returns
    -------
    Result
    """
    options = check_options({"time_limit": time_limit, "progress": progress})
    if epsilon is not None:
        epsilon = non_negative("epsilon", epsilon)
    with monitoring(options) as monitor:
        problem = problem_from_covariance(C, n_samples=n_samples)
        result = with_findings(admm.solve_gsr(problem, epsilon, monitor), problem, options, monitor)
    warn_of_findings(result)
    warn_unless_converged(result, problem)
    return result
