"""The covariance of more rows than fit in memory, from one pass over chunks."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any, Literal, NamedTuple, Unpack

import numpy as np

from .. import _core
from .._common.arrays import Array, Nodes
from .._common.frozen import ReadOnlyArrays
from .._common.memory import require_covariance
from .._common.messages import refuse_columns
from .._common.options import Options
from .._common.problem import Problem
from .._common.scalars import flag
from .._common.table import Table
from .._input.covariance import without_constants
from .._input.moments import Moments
from .._input.table import as_table
from .._result.result import Result
from .run import run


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

    def fit(
        self, *, solver: Literal["auto", "scoring", "admm"] = "auto", **options: Unpack[Options]
    ) -> Result:
        """Learn the graph as :func:`pgl.fit_covariance` does, keeping the names and the means.

        Parameters
        ----------
        solver : {"auto", "scoring", "admm"}, default "auto"
            See :func:`pgl.fit`.
        **options
            Other keyword arguments are passed to :func:`pgl.fit_covariance`.

        Returns
        -------
        Result
            The graph and the fitted model.
        """
        return run(lambda monitor, *_: self._problem(monitor), solver, options)

    def _problem(self, monitor: _core.Monitor) -> Problem:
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
    is_dask = hasattr(source, "to_delayed")
    moments, nodes = _reduce_dask(source) if is_dask else _reduce(_tables(source))
    if moments.count < 2:
        raise ValueError(f"A covariance needs at least 2 rows, but got {moments.count}.")
    remedy = "Drop those rows, or pass the rows to pgl.fit, which uses the observed values."
    refuse_columns(nodes, moments.has_nan, "X has missing values (NaN)", remedy)
    refuse_columns(nodes, moments.has_infinity, "X has infinite values", "Drop those rows.")
    dof = moments.count - (not centred)
    with np.errstate(under="ignore"):
        covariance = moments.scatter(about_zero=centred) / dof
    location = np.zeros(len(nodes)) if centred else moments.mean()
    without_constants(covariance, nodes, location, "X")
    return SampleCovariance(covariance, location, nodes, moments.count, dof)


class _Part(NamedTuple):
    moments: Moments
    nodes: Nodes


def _tables(source: Any) -> Iterator[Table]:
    is_whole = hasattr(source, "columns") or hasattr(source, "shape")
    if is_whole or isinstance(source, str | bytes | Mapping) or not isinstance(source, Iterable):
        yield as_table(source, "source")
    else:
        for index, chunk in enumerate(source):
            yield as_table(chunk, f"chunk {index}")


def _reduce(tables: Iterable[Table]) -> _Part:
    part = None
    for index, table in enumerate(tables):
        if part is None:
            if len(table.nodes) < 2:
                raise ValueError(f"A graph needs at least 2 columns, but got {len(table.nodes)}.")
            require_covariance(len(table.nodes))
            part = _Part(Moments(len(table.nodes)), table.nodes)
        _require_same_columns(part.nodes, table.nodes, f"chunk {index}")
        for rows in table.chunks():
            part.moments.add(rows)
    if part is None:
        raise ValueError("source has no chunks. An iterator can be read only once: make a new one.")
    return part


def _require_same_columns(first: Nodes, later: Nodes, name: str) -> None:
    if later == first:
        return
    difference = f"{len(later)} columns, where the first has {len(first)}"
    if len(later) == len(first):
        ours, theirs = next(pair for pair in zip(first, later, strict=True) if pair[0] != pair[1])
        difference = f"the column {theirs!r}, where the first has {ours!r}"
    raise ValueError(f"{name} has {difference}. Give every chunk the same columns, in one order.")


def _reduce_block(block: Any) -> _Part:
    return _reduce([as_table(block, "source")])


def _merge(*parts: _Part) -> _Part:
    for part in parts[1:]:
        _require_same_columns(parts[0].nodes, part.nodes, "A partition")
    return _Part(reduce(Moments.merged, (part.moments for part in parts)), parts[0].nodes)


def _reduce_dask(source: Any) -> _Part:
    from dask.delayed import delayed

    if source.ndim != 2:
        raise ValueError(f"source must be 2-D, with samples in rows, not {source.ndim}-D.")
    if hasattr(source, "rechunk"):
        # Blocks that gain columns give up rows, so that they stay small.
        whole_rows = source if source.numblocks[1] == 1 else source.rechunk({0: "auto", 1: -1})
        blocks = whole_rows.to_delayed().ravel()
    else:
        blocks = source.to_delayed()
    parts = [delayed(_reduce_block)(block) for block in blocks]
    while len(parts) > 1:  # A tree, so that few matrices are alive at once.
        parts = [delayed(_merge)(*parts[first : first + 2]) for first in range(0, len(parts), 2)]
    total: _Part = parts[0].compute()
    return total
