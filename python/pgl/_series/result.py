"""What `fit_series` returns, and the autoregression behind it."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._common.arrays import Array, Indices, Nodes, ReadOnlyArrays
from .._common.edges import frame_of
from .._common.extras import require
from .._common.monitor import monitoring
from .._common.options import flag, whole
from .._common.records import Step, Transforms
from .._input.confounds import Confounds, known_names
from .._result import output
from .._result.conditioning import Gaussian
from .._result.new_rows import NewRows, expected_rows, read_new_rows, shaped_like
from .._result.result import Result
from .timeline import SUBJECT, read_timeline

MOST_LAGS = 500
KEYS = ("segments", "subject", "time")


@dataclass(frozen=True, kw_only=True, eq=False)
class Autoregression(ReadOnlyArrays):
    """A list of terms, whose sources are the series, then a constant, and then the factors.

    The terms of γ A² have no standard error. `deviations` are those of the shocks.
    """

    targets: Indices
    sources: Indices
    lags: Indices
    weights: Array
    errors: Array
    factors: Array
    deviations: Array
    means: Array
    scales: Array

    def is_consistent(self, size: int) -> bool:
        """Tell whether the arrays of a saved model fit each other."""
        limits = size, size + 1 + self.factors.shape[-1], MOST_LAGS + 1
        places = zip((self.targets, self.sources, self.lags), limits, strict=True)
        return (
            all(np.isfinite(own).all() for own in vars(self).values())
            and all(own.shape == (size,) for own in (self.deviations, self.means, self.scales))
            and min(self.deviations.min(), self.scales.min()) > 0
            and self.factors.shape[:-1] == (size,)
            and self.errors.shape == self.weights.shape == (self.weights.size,)
            and all(
                own.shape == self.weights.shape and np.isin(own, np.arange(limit)).all()
                for own, limit in places
            )
        )

    @cached_property
    def _by_lag(self) -> list[Any]:
        """A sparse matrix from the sources to the targets for each lag, from 0 on."""
        from scipy.sparse import csr_array

        shape = self._to_sources.shape[::-1]
        chosen = (self.lags == lag for lag in range(self.lags.max(initial=1) + 1))
        return [
            csr_array((self.weights[own], (self.sources[own], self.targets[own])), shape)
            for own in chosen
        ]

    @cached_property
    def _to_sources(self) -> Any:
        """Rows times this are the sources, with 0 for the constant."""
        from scipy import sparse

        size = len(self.means)
        return sparse.hstack([sparse.eye_array(size, size + 1), sparse.csr_array(self.factors)])

    def _following(self, past: list[Array]) -> Any:
        """Predict the next entry, without the intercepts. The first stands for any earlier ones."""
        lagged = enumerate(self._by_lag[1:], 1)
        return sum(past[-min(lag, len(past))] @ self._to_sources @ own for lag, own in lagged)

    def condition(
        self, shocks: Result, rows: Array, depths: Indices, want: str
    ) -> tuple[Array, Array]:
        """Return the filled rows in standard units, and what is wanted in the data's units."""
        from scipy.sparse import csr_array, diags_array

        has_past, places = 1.0 * (depths > 0), np.arange(len(rows))
        # A segment's first row is judged by the series' own spread, and stands for earlier ones.
        terms = [
            (diags_array(has_past), []),
            (diags_array(1 - has_past), [diags_array(self.deviations)]),
        ]
        sources = diags_array(1 / self.scales) @ self._to_sources
        for lag in np.unique(self.lags[self.lags > 0]):
            shift = csr_array(
                (-has_past, (places, places - depths.clip(max=lag))), 2 * places.shape
            )
            terms.append((shift, [sources, self._by_lag[lag] * self.scales]))
        drift = np.outer(has_past, self._by_lag[0].sum(axis=0) * self.scales)
        with monitoring({}) as monitor:
            model = Gaussian(shocks, monitor)
            filled, found = model.condition(rows * self.scales, want, terms, drift)
        return filled / self.scales, found

    def forecast(self, shocks: Result, rows: Array, depths: Indices, steps: int) -> Array:
        """Carry the last segment on."""
        last, recent = slice(-1 - depths[-1], None), slice(1 - len(self._by_lag), None)
        rows = rows[last]
        if np.isnan(rows[recent]).any():
            rows = self.condition(shocks, rows, depths[last], "means")[0]
        past, intercepts = list(rows[recent, None]), self._by_lag[0].sum(axis=0)
        for _ in range(steps):
            past.append(intercepts + self._following(past))
        return np.vstack(past[-steps:])

    def forecast_deviations(self, shocks: Result, steps: int) -> Array:
        """Sum the squared responses to independent shocks."""
        if steps == 1:
            return self.deviations[None]
        root = np.linalg.cholesky(shocks.covariance).T
        responses: list[Any] = [0 * root, root * (self.deviations / np.linalg.norm(root, axis=0))]
        variances = [self.deviations**2]
        for _ in range(steps - 1):
            responses = [*responses[-len(self._by_lag) :], self._following(responses)]
            variances.append(variances[-1] + (responses[-1] ** 2).sum(axis=0))
        return np.sqrt(variances)


class _Series(NamedTuple):
    """Sorted rows, and the same in standard units about their `expected` values."""

    new: NewRows
    order: Indices
    depths: Indices
    given: Array
    expected: Array
    rows: Array


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SeriesResult:
    """The arrows between time series, and the graph of their shocks.

    The methods that take rows also take `segments`, `subject`, `time` and `confounds`, as
    :func:`fit_series` does. By default they use the columns that the fit named, if the rows have
    them. The means of a subject that the fit has not seen are taken from the rows.

    Attributes
    ----------
    nodes : tuple
        The column names if the input had any, and otherwise 0 to n_nodes - 1.
    contemporaneous : Result
        The undirected graph of the shocks, which are what the past leaves unexplained. Its `status`
        is that of the whole fit.
    gamma : float
        The weight γ of two arrows in a row. It is 0 if a signal crosses one arrow in each step.
    """

    nodes: Nodes
    contemporaneous: Result
    gamma: float
    _model: Autoregression
    _transforms: Transforms
    _steps: tuple[Step, ...]
    _keys: tuple[str | None, ...]

    @property
    def lags(self) -> int:
        """The longest lag of an arrow, or 0 if there is none."""
        return max((lag for _, _, lag, _ in self.arrows()), default=0)

    @property
    def preparation(self) -> tuple[Step, ...]:
        """What the fit did to the rows, as in :attr:`Result.preparation`."""
        return self._levels().preparation

    def _levels(self) -> Result:
        """Lend the means and the preparation of the series to the code that reads new rows."""
        known: dict[str, Any] = {"_transforms": self._transforms, "_steps": self._steps}
        return replace(self.contemporaneous, location=self._model.means, **known)

    def arrows(self, *, own: bool = False) -> list[tuple[Hashable, Hashable, int, float]]:
        """List (source, target, lag, weight), strongest first. `own` adds each series' own past.

        A weight is the change of the target for a unit of the source, both in standard deviations.
        """
        rows = self.to_pandas(own=own).itertuples(index=False)
        return [(row.source, row.target, row.lag, row.weight) for row in rows]

    def to_pandas(self, *, own: bool = False) -> Any:
        """Tabulate :meth:`arrows`, with "standard_error", "z" and "coefficient".

        The coefficient is the weight in the data's units. The errors take the arrows as given.
        """
        model = self._model
        is_listed = (model.sources < len(self.nodes)) & (model.errors > 0)
        at = np.flatnonzero(is_listed & (flag("own", own) | (model.sources != model.targets)))
        at = at[np.argsort(-np.abs(model.weights[at]), kind="stable")]
        sources, targets, weights = model.sources[at], model.targets[at], model.weights[at]
        columns = {
            "lag": model.lags[at],
            "weight": weights,
            "standard_error": model.errors[at],
            "z": weights / model.errors[at],
            "coefficient": weights * model.scales[targets] / model.scales[sources],
        }
        return frame_of(self.nodes, columns, source=sources, target=targets)

    def to_networkx(self) -> Any:
        """Make a ``networkx.MultiDiGraph`` whose edges have a "lag" and a "weight"."""
        graph = require("networkx", "SeriesResult.to_networkx").MultiDiGraph()
        graph.add_nodes_from(self.nodes)
        for source, target, lag, weight in self.arrows():
            graph.add_edge(source, target, lag, lag=lag, weight=weight)
        return graph

    def summary(self) -> str:
        """Describe the arrows and the graph of the shocks, in text to print."""
        arrows = list(self.to_pandas().itertuples(index=False))
        text = f"Arrows: {len(arrows):,} among {len(self.nodes):,} series"
        text += f", at lags up to {self.lags}" * bool(arrows)
        text += f". The past explains {1 - np.mean(self._model.deviations**2):.0%} of the variance."
        text += f" Signals cross two arrows in a step (gamma {self.gamma:.2g})." * (self.gamma > 0)
        text = " ".join([text, "An arrow means prediction, not cause.", *map(str, self._steps)])
        details = ("lag {}  {:6.3f} +/- {:.2g}".format(*own[2:]) for own in arrows)
        lines = [output.wrapped(text), *output.listing(arrows[:5], details, " -> ")]
        return "\n".join([*lines, "", "Within a step:", self.contemporaneous.summary()])

    def _read(self, X: Any, confounds: Any = None, **keys: Any) -> _Series:
        if unknown := keys.keys() - set(KEYS):
            raise TypeError(f"Unknown option {min(unknown)!r}. Give confounds, {', '.join(KEYS)}.")
        levels, regression = self._levels(), self._transforms.regression
        names, others = regression.names if regression else (), {*known_names(X)} - {*self.nodes}
        for option, name in zip(KEYS, self._keys, strict=True):
            keys[option] = name if keys.get(option) is None and name in others else keys.get(option)
        if (wanted := [name for name in names if name != SUBJECT]) and confounds is None:
            if not set(wanted) <= others:
                raise ValueError("The fit regressed out confounds. Pass those of these rows too.")
            confounds = wanted
        table, confounds, order, depths, _ = read_timeline(X, confounds, keys)
        if SUBJECT in names and keys["subject"] is None:
            stranger = Confounds(np.zeros((table.n_rows, 1)), (SUBJECT,), (True,), {0: (SUBJECT,)})
            confounds = stranger.joined(confounds)
        new = read_new_rows(levels, table, confounds)
        given = new.table.rows(slice(None))
        expected = expected_rows(levels, new, given, learns_levels=True)[0]
        given, expected = given[order], np.broadcast_to(expected, given.shape)[order]
        rows = (given - expected) / self._model.scales
        return _Series(new, order, depths, given, expected, rows)

    def forecast(
        self, history: Any, steps: int = 1, *, return_std: bool = False, **options: Any
    ) -> Any:
        """Predict the `steps` rows that follow the last segment of `history`, in the data's units.

        The forecast has a row for each step, and is a data frame if `history` is one of pandas.
        Confounds keep their last values. With `return_std`, the forecast's standard deviations are
        returned too. Beyond one step, those need an array of shape (n_nodes, n_nodes).
        """
        steps, series = whole("steps", steps, least=1), self._read(history, **options)
        model, shocks = self._model, self.contemporaneous
        rows = model.forecast(shocks, series.rows, series.depths, steps)
        found = [series.expected[-1] + model.scales * rows]
        if flag("return_std", return_std):
            found.append(model.scales * model.forecast_deviations(shocks, steps))
        found = [own[:, np.argsort(series.new.order)] for own in found]
        if hasattr(history, "iloc"):
            frame = require("pandas", "forecast").DataFrame
            found = [frame(own, range(1, steps + 1), list(series.new.names)) for own in found]
        return tuple(found) if return_std else found[0]

    def impute(self, X: Any, *, return_std: bool = False, **options: Any) -> Any:
        """Fill each missing value with its conditional mean, given all the values of its segment.

        The output is as for :meth:`Result.impute`. Standard deviations are simulated, to about 7%.
        """
        series, spread = self._read(X, **options), flag("return_std", return_std)
        rows, deviations = self._model.condition(
            self.contemporaneous, series.rows, series.depths, "deviations" if spread else "means"
        )
        gaps, back, scales = np.isnan(series.given), np.argsort(series.order), self._model.scales
        filled = np.where(gaps, series.expected + scales * rows, series.given)[back]
        table = shaped_like(X, series.new, filled, unchanged=gaps.sum(axis=0) == 0)
        return (table, shaped_like(X, series.new, deviations[back])) if spread else table

    def residuals(self, X: Any, **options: Any) -> Any:
        """Return each value's error of a one-step forecast, in standard deviations, shaped like X.

        It is NaN where the value is missing or has no past. Missing past values are imputed.
        """
        series, model = self._read(X, **options), self._model
        _, shocks = model.condition(self.contemporaneous, series.rows, series.depths, "shocks")
        shocks /= model.scales * model.deviations
        shocks[np.isnan(series.given) | (series.depths == 0)[:, None]] = np.nan
        return shaped_like(X, series.new, shocks[np.argsort(series.order)])

    save = output.save
    report = output.report

    @property
    def _account(self) -> dict[str, Any]:
        return self._levels()._account

    def __repr__(self) -> str:
        counts = f"arrows={len(self.arrows())}, edges={len(self.contemporaneous._graph)}"
        return f"SeriesResult(nodes={len(self.nodes)}, {counts}, lags={self.lags})"
