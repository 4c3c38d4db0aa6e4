"""The covariance of more rows than fit in memory, from one pass over chunks."""

from collections.abc import Iterable, Mapping
from copy import copy
from dataclasses import dataclass
from functools import reduce
from typing import Any, Literal

import numpy as np

from .. import _core
from .._common.arrays import Array, Nodes, ReadOnlyArrays
from .._common.memory import require_covariance
from .._common.messages import refuse_columns
from .._common.options import flag
from .._input.covariance import without_constants
from .._input.problem import Problem
from .._input.table import as_table
from .._result.result import Result
from .run import run, warned


@dataclass(frozen=True, eq=False, repr=False)
class SampleCovariance(ReadOnlyArrays):
    """The covariance and means that :func:`accumulate` computes, ready for any number of fits.

    Attributes
    ----------
    covariance : ndarray of shape (n_nodes, n_nodes)
        The unbiased sample covariance.
    location : ndarray of shape (n_nodes,)
        The column means. They are zero after ``assume_centered=True``.
    nodes : tuple
        The column names if the chunks had any, and otherwise 0 to n_nodes - 1.
    n_samples : int
        The number of rows.
    """

    covariance: Array
    location: Array
    nodes: Nodes
    n_samples: int
    _dof: int

    def fit(self, *, solver: Literal["auto", "scoring", "admm"] = "auto", **options: Any) -> Result:
        """Learn the graph as :func:`pgl.fit_covariance` does, keeping the names and the means.

        It takes the same options, and returns a :class:`pgl.Result`.
        """
        return warned(*run(self._problem, solver, options))

    def _problem(self, monitor: _core.Monitor, *_: object) -> Problem:
        covariance, nodes, constants = without_constants(
            self.covariance, self.nodes, self.location, "X"
        )
        source = _core.data.Source(covariance.T, self._dof, monitor)
        return Problem(
            source=source,
            given=source,
            nodes=nodes,
            n_samples=self.n_samples,
            location=self.location if constants is None else self.location[constants.varying],
            constants=constants,
        )

    def __repr__(self) -> str:
        return f"SampleCovariance(nodes={len(self.nodes)}, n_samples={self.n_samples})"


def accumulate(source: Any, *, assume_centered: bool = False) -> SampleCovariance:
    """Compute a covariance in one pass, holding only one chunk of rows at a time.

    Each chunk is centred before it is merged, so a large mean causes no loss of precision.

    Parameters
    ----------
    source : iterable of chunks, array, memory map, data frame, or Dask array or frame
        Samples in rows, without missing values. Chunks are 2-D arrays or data frames with the same
        columns, such as ``pandas.read_csv(path, chunksize=100_000)`` yields. Dask's current
        scheduler reduces each block on the worker that holds it.
    assume_centered : bool, default False
        See :func:`pgl.fit`.

    Returns
    -------
    SampleCovariance
        Call its :meth:`~SampleCovariance.fit` method to learn the graph.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> accumulate(rng.normal(size=(1000, 5)) for _ in range(20))
    SampleCovariance(nodes=5, n_samples=20000)
    """
    centred = flag("assume_centered", assume_centered)
    if hasattr(source, "to_delayed"):
        total = _sum_with_dask(source)
    elif hasattr(source, "shape") or hasattr(source, "columns") or not _is_stream(source):
        total = _Sums().add(source)
    else:
        total = _Sums()
        for index, chunk in enumerate(source):
            total.add(chunk, f"chunk {index}")
    if not total.nodes:
        raise ValueError("source has no chunks. An iterator can be read only once: make a new one.")
    if total.count < 2:
        raise ValueError(f"A covariance needs at least 2 rows, but got {total.count}.")
    dof = total.count - (not centred)
    with np.errstate(all="ignore"):
        means = total.origin + total.mean
        if centred:
            total.add_products(means[None], total.count)
        covariance = (total.scatter + np.triu(total.scatter, 1).T) / dof
    location = np.zeros_like(means) if centred else means
    without_constants(covariance, total.nodes, location, "X")
    return SampleCovariance(covariance, location, total.nodes, total.count, dof)


def _is_stream(source: object) -> bool:
    return isinstance(source, Iterable) and not isinstance(source, str | bytes | Mapping)


class _Sums:
    """A running mean, and the upper triangle of the scatter matrix about it.

    Each chunk is centred on its own mean and merged by the update of Chan, Golub and LeVeque, so
    no large sums cancel. The mean is relative to the first row, `origin`, which keeps the digits of
    data with a large offset.
    """

    nodes: Nodes = ()
    count = 0

    def add(self, chunk: Any, name: str = "source") -> "_Sums":
        """Take in an array or a frame."""
        table = as_table(chunk, name)
        if not self.nodes:
            if (size := len(table.nodes)) < 2:
                raise ValueError(f"A graph needs at least 2 columns, but got {size}.")
            require_covariance(size)
            self.nodes, self.scatter = table.nodes, np.zeros((size, size))
        self._require_columns(table.nodes, name)
        remedy = "Drop those rows, or pass the rows to pgl.fit, which uses the observed values."
        for rows in table.chunks():
            with np.errstate(all="ignore"):
                block = np.array(rows, dtype=np.float64, order="F")
                block -= (origin := block[0].copy())
                block -= (mean := block.mean(axis=0))
            if not np.isfinite(mean).all():
                is_bad = ~np.isfinite(rows).all(axis=0)
                refuse_columns(self.nodes, is_bad, "X has missing values or infinity", remedy)
            self.add_products(block, 1)
            self._move_mean(len(block), origin, mean)
        return self

    def add_products(self, rows: Array, weight: float) -> None:
        """Add ``weight * rows.T @ rows`` to the scatter matrix."""
        _core.data.add_lower_gram(rows, self.scatter.T, weight)

    def merged(self, other: "_Sums") -> "_Sums":
        """Return the sums of both sets of rows."""
        self._require_columns(other.nodes, "A partition")
        both = copy(self)
        both.scatter = self.scatter + other.scatter
        if other.count:
            both._move_mean(other.count, other.origin, other.mean)
        return both

    def _move_mean(self, count: int, origin: Array, mean: Array) -> None:
        if not self.count:
            self.origin, self.mean = origin, mean
        share = count / (self.count + count)
        with np.errstate(all="ignore"):
            shift = (origin - self.origin) + (mean - self.mean)
            self.add_products(shift[None], self.count * share)
            self.mean, self.count = self.mean + share * shift, self.count + count

    def _require_columns(self, nodes: Nodes, name: str) -> None:
        if nodes == self.nodes:
            return
        fault = f"{len(nodes)} columns, where the first has {len(self.nodes)}"
        if len(nodes) == len(self.nodes):
            pairs = zip(self.nodes, nodes, strict=True)
            one, other = next(pair for pair in pairs if pair[0] != pair[1])
            fault = f"the column {other!r}, where the first has {one!r}"
        raise ValueError(f"{name} has {fault}. Give every chunk the same columns, in one order.")


def _sum_with_dask(source: Any) -> _Sums:
    from dask.delayed import delayed

    if source.ndim != 2:
        raise ValueError(f"source must be 2-D, with samples in rows, not {source.ndim}-D.")
    if hasattr(source, "rechunk") and source.numblocks[1] > 1:
        source = source.rechunk({0: "auto", 1: -1})  # Wider blocks give up rows, to stay small.
    blocks = source.to_delayed().ravel() if hasattr(source, "rechunk") else source.to_delayed()
    parts = [delayed(lambda block: _Sums().add(block))(block) for block in blocks]
    while len(parts) > 1:  # A tree, so that few matrices are alive at once.
        pairs = [parts[first : first + 2] for first in range(0, len(parts), 2)]
        parts = [delayed(reduce)(_Sums.merged, pair) for pair in pairs]
    total: _Sums = parts[0].compute()
    return total
