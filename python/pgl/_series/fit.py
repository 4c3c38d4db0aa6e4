"""The entry point for time series: sort and prepare the rows, find the arrows, fit the shocks."""

from dataclasses import replace
from typing import Any

import numpy as np

from .. import _core
from .._common.arrays import Array
from .._common.messages import refuse_columns
from .._common.monitor import ProgressOption
from .._common.options import Options, whole
from .._input.preparation import Prepared, prepare_rows
from .._input.problem import Problem, with_constants
from .._input.rows import read_rows, read_samples
from .._input.stage import RowOptions, Stage
from .._input.table import labelled
from .._solve.run import run, warned
from .result import MOST_LAGS, Autoregression, SeriesResult
from .timeline import read_timeline

# The model itself deals with the order of the rows, and with what the columns have in common.
_ROWS = RowOptions(prewhiten=False, compositional=False)
_FEWEST_ROWS = 10
# If this share of the shocks' rows is complete, the others are not worth a fit with gaps.
_ENOUGH_COMPLETE = 0.9


def fit_series(
    X: Any,
    *,
    segments: Any = None,
    subject: Any = None,
    time: Any = None,
    confounds: Any = None,
    lags: int | None = None,
    fdr: float | None = None,
    time_limit: float | None = None,
    progress: ProgressOption = False,
) -> SeriesResult:
    """Learn which time series predicts which, and the graph of what the past leaves unexplained.

    No option is needed: the lags, the arrows and the polynomial are chosen from the data.

    Parameters
    ----------
    X : array-like or data frame of shape (n_times, n_nodes)
        A row for each time and a column for each series, with NaN for missing values.
    segments, subject : str or array-like of shape (n_times,), optional
        The name of a column, or a label for each row. No lag crosses from one run, day or subject
        to the next. `subject` also takes out each subject's means.
    time : str or array-like of shape (n_times,), optional
        The name of a column, or a number or date for each row. The default is a pandas time index.
        The rows are sorted by it, and no lag crosses a skipped time.
    lags : int, optional
        The longest lag at which arrows are sought. The default is 5, or less in short segments.
    fdr : float, optional
        The false discovery rate of the arrows, and that of the contemporaneous edges.
    confounds, time_limit, progress : optional
        See :func:`pgl.fit`. When time is up, the arrows that have been found are still weighed.

    Returns
    -------
    SeriesResult

    Examples
    --------
    >>> import numpy as np, pgl
    >>> X = np.random.default_rng(0).standard_normal((1000, 4))
    >>> X[2:, 3] += 0.5 * X[:-2, 0]
    >>> [arrow[:3] for arrow in pgl.fit_series(X).arrows()]
    [(0, 3, 2)]
    """
    lags = None if lags is None else whole("lags", lags, least=1, most=MOST_LAGS)
    keys = {"segments": segments, "subject": subject, "time": time}
    parts: dict[str, Any] = {}

    def read_shocks(monitor: _core.Monitor, _: str, dense: bool) -> Problem:
        table, known, order, depths, ticks = read_timeline(X, confounds, keys)
        values = read_samples(table, dense=False).rows(slice(None))
        values = values if (np.diff(order) == 1).all() else values[order]
        table = replace(table, rows=values.__getitem__, row_names=None, matrix=values)
        rows = prepare_rows(table, replace(_ROWS, confounds=known and known.take(order)), monitor)
        given, record = _values_of(rows.given, rows), rows.transforms
        seen = ~np.isnan(given)
        refuse_columns(
            table.nodes,
            (seen[1:] & seen[:-1])[depths[1:] >= (lags or 1)].sum(axis=0) < _FEWEST_ROWS,
            f"Fewer than {_FEWEST_ROWS} values have an unbroken past up to lag {lags or 1}",
            "Give longer segments, ask for fewer lags, or drop columns that are mostly gaps.",
        )
        prepared = given if rows.for_edges is rows.given else _values_of(rows.for_edges, rows)
        model, parts["gamma"], shocks = _core.series.solve(
            prepared.T, given.T, depths, ticks, lags, fdr, monitor
        )
        parts["_model"] = Autoregression(**model)
        parts["_transforms"] = rows.constants.spread_record(record) if rows.constants else record
        steps = (replace(own, rows=tuple(order[list(own.rows)].tolist())) for own in rows.steps)
        parts["_steps"] = tuple(steps)
        complete, live = ~np.isnan(shocks).any(axis=1), ~np.isnan(shocks).all(axis=1)
        shocks = shocks[complete if complete.sum() >= _ENOUGH_COMPLETE * live.sum() else live]
        return read_rows(labelled(shocks, table.nodes), _ROWS, monitor, dense)

    options: Options = {"fdr": fdr, "time_limit": time_limit, "progress": progress}
    shocks, _ = run(read_shocks, "scoring", options)
    remedy = "The model has too few lags to show that."
    findings = tuple(
        replace(own, remedy=remedy) if own.code == "delayed-links" else own
        for own in shocks._findings
    )
    shocks = warned(replace(shocks, _findings=findings))
    names = tuple(key if isinstance(key, str) else None for key in keys.values())
    return SeriesResult(nodes=shocks.nodes, contemporaneous=shocks, _keys=names, **parts)


def _values_of(stage: Stage, rows: Prepared) -> Array:
    """Give NaN for the rows that were left out, and put the constant columns back."""
    values = np.asarray(with_constants(stage.table, rows.constants), dtype=np.float64)
    return values if stage.weights.all() else np.where(stage.weights[:, None] > 0, values, np.nan)
