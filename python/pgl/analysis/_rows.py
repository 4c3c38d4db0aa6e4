"""Rows of the caller's table, to be cut up and fitted, and running many such fits."""

import threading
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._common.arrays import Nodes
from .._common.monitor import Progress, ProgressOption, reporting
from .._common.options import ROW_OPTIONS, whole
from .._common.table import Table
from .._input.confounds import read_confounds, separate_confounds
from .._input.preparation import refuse_joined_rows
from .._input.problem import Problem, with_constants
from .._input.stage import RowOptions, check_row_options, read_weights
from .._input.table import as_table, labelled
from .._result.result import Result
from .._solve.run import read_for, run, warned

_Outcome = TypeVar("_Outcome")


@dataclass(frozen=True)
class Rows:
    """Samples as an array or a sparse array, with the options of `fit` that go with them."""

    values: Any
    nodes: Nodes
    row_options: RowOptions
    options: dict[str, Any]
    labels: Iterable[Any] | None = None

    @classmethod
    def read(cls, X: Any, options: dict[str, Any], name: str = "X") -> "Rows":
        """Check the layout of X, and of the options that have an entry for each row."""
        rows = check_row_options(**{option: options.get(option) for option in ROW_OPTIONS})
        X, confounds = separate_confounds(X, rows.confounds)
        table, weights = as_table(X, name), rows.sample_weight
        if rows.prewhiten:
            refuse_joined_rows(table)
        rows = replace(
            rows,
            sample_weight=None if weights is None else read_weights(weights, table),
            confounds=None if confounds is None else read_confounds(confounds, table),
        )
        rest = {option: value for option, value in options.items() if option not in ROW_OPTIONS}
        return cls(table.values(), table.nodes, rows, rest, table.row_names)

    def __len__(self) -> int:
        return int(self.values.shape[0])

    @property
    def table(self) -> Table:
        """The values and their names."""
        return labelled(self.values, self.nodes)

    def take(self, rows: slice | NDArray[np.intp]) -> "Rows":
        """Select rows by position, and their weights and confounds with them."""
        weights, confounds = self.row_options.sample_weight, self.row_options.confounds
        options = replace(
            self.row_options,
            sample_weight=None if weights is None else weights[rows],
            confounds=None if confounds is None else confounds.take(rows),
        )
        return Rows(self.values[rows], self.nodes, options, self.options)

    def fit_and_prepare(self) -> tuple[Result, "Rows"]:
        """Fit the rows, and give them as that fit prepared them, for resamples that take no step.

        Afterwards the rows can be put in any order. Ranks and confounds are left to each resample,
        unless a later step depends on them.
        """
        (result, found), options = self.solve(), replace(self.row_options, cleans=False)
        warned(result, found)
        if not options.prewhiten and all(own.name == "missing-values" for own in found.steps):
            return result, replace(self, row_options=options, labels=None)
        stage, is_given = found.prepared, found.source is found.given
        assert stage is not None
        options = RowOptions(
            centred=options.centred and is_given,
            heavy_tails=options.heavy_tails,
            tail_dof=options.tail_dof,
            sample_weight=stage.weights,
            cleans=False,
            prepares=is_given,
            worth=stage.worth,
            has_factor=found.has_factor,
        )
        values = with_constants(stage.table, found.constants)
        return result, Rows(values, self.nodes, options, self.options)

    def solve(self, examines: bool = True, **overrides: Any) -> tuple[Result, Problem]:
        """Fit these rows without any warning, and also give what was made of them."""
        options, read = self.options | overrides, partial(read_for, self.table, self.row_options)
        return run(read, options.pop("solver", "auto"), options, examines)


def run_all(
    task: Callable[..., _Outcome],
    arguments: Iterable[tuple[Any, ...]],
    count: int,
    stage: str,
    n_jobs: int | None,
    progress: ProgressOption | None,
) -> Iterator[_Outcome]:
    """Yield the outcome of each of `count` tasks, in order, from joblib's current backend."""
    import joblib

    if n_jobs is not None and (n_jobs := whole("n_jobs", n_jobs, least=-(2**16))) == 0:
        raise ValueError("n_jobs must not be 0. Give a number of processes, or -1 for every core.")
    # Python shuts pools of processes down when the main thread ends, which another may outlive.
    hints = {} if threading.current_thread() is threading.main_thread() else {"prefer": "threads"}
    backend, _ = joblib.parallel.get_active_backend(**hints)
    form = "generator" if backend.supports_return_generator else "list"
    began = time.monotonic()
    with reporting(progress) as report:
        calls = (joblib.delayed(task)(*each) for each in arguments)
        for done, outcome in enumerate(joblib.Parallel(n_jobs, return_as=form, **hints)(calls), 1):
            if report is not None:
                report(Progress(stage, done / count, time.monotonic() - began))
            yield outcome
