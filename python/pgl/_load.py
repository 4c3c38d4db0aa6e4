"""Opening a saved result of any kind, and checking that its parts agree."""

import os
from dataclasses import replace
from typing import Any

import numpy as np

from ._common.edges import Edges
from ._common.records import Finding, Quantiles, Regression, Step, Transforms, Whitening
from ._files.archive import read_archive
from ._groups.estimates import Estimates
from ._groups.result import GroupResult
from ._result.fields import AdmmReport, Filter, Goodness, Selection
from ._result.matrices import rescored
from ._result.result import Result
from ._series.result import KEYS, Autoregression, SeriesResult

# Far above the highest degree of a filter.
_MOST_TERMS = 100
# Nothing else is ever built from a file.
_RESULTS = Result, GroupResult, SeriesResult
_PARTS = Edges, Finding, Step, Filter, Goodness, Selection, AdmmReport, Estimates, Autoregression
_RECORDS = Transforms, Quantiles, Regression, Whitening
CLASSES: dict[str, Any] = {own.__name__: own for own in (*_RESULTS, *_PARTS, *_RECORDS)}


def load(path: str | os.PathLike[str]) -> Any:
    """Read a result that its `save` method or the command line wrote.

    Unlike a pickle, the file cannot run any code.

    Parameters
    ----------
    path : str or path-like
        A file from this release of pgl or any earlier one.

    Returns
    -------
    Result, GroupResult or SeriesResult
        Whichever was saved.

    Raises
    ------
    ValueError
        If the file is damaged, is not a saved result, or is in a newer format.
    """
    checks: dict[type, Any] = {GroupResult: _checked_group, SeriesResult: _checked_series}
    return read_archive(
        path, CLASSES, lambda found, version: checks.get(type(found), _checked)(found, version)
    )


def _fits(edges: Edges, size: int) -> bool:
    """Tell whether these are edges among so many nodes."""
    sources, targets, _ = edges.arrays
    alike = edges.n_nodes == size and all(part.shape == (len(edges),) for part in edges.arrays)
    whole = sources.dtype == targets.dtype == np.int64
    return alike and whole and bool(((sources >= 0) & (sources < targets) & (targets < size)).all())


def _arrays_of(record: Transforms, size: int) -> list[tuple[Any, tuple[int, ...]]]:
    """List each array with the shape that it must have."""
    shapes: list[tuple[Any, tuple[int, ...]]] = []
    if (table := record.quantiles) is not None:
        count = max(table.grid.size, 2)
        shapes += [(table.grid, (count,)), (table.values, (size, count))]
        shapes.append((table.scores, (size, count)))
    if (serial := record.whitening) is not None:
        shapes.append((serial.taps, (min(max(serial.taps.size, 1), _MOST_TERMS),)))
        shapes += [(serial.means, (size,)), (serial.level, (size,))]
        if not serial.taps.size or serial.taps.flat[0] != 1:
            raise ValueError("its filter in time does not begin with 1")
    if (linear := record.regression) is not None:
        width = sum(len(own) or 1 for _, own in zip(linear.names, linear.levels, strict=True))
        shapes += [(linear.origin, (width,)), (linear.spreads, (width,))]
        shapes += [(linear.slopes, (width, size)), (linear.moments, (width, width))]
    return shapes


def _checked(result: object, version: int) -> Result:
    """Raise ValueError unless this is a result whose parts agree."""
    if not isinstance(result, Result) or not result.nodes:
        raise ValueError("it holds something else")
    size, fitted = len(result.nodes), result.filter
    shapes = [
        (result.location, (size,)),
        (result.node_scales, (size,)),
        (result._precision, (size, size)),
        (result._covariance, (size, size)),
        (result._errors, (len(result._graph),)),
        (result._error_factors, (len(result._graph),)),
    ]
    if fitted is not None:
        shapes += [(own, (size,)) for own in (fitted.eigenvalues, fitted.observed)]
        shapes.append((fitted.coefficients, (min(max(fitted.coefficients.size, 1), _MOST_TERMS),)))
    if (loadings := result.loadings) is not None:
        shapes.append((loadings, (size, max(loadings.shape[-1], result._n_factors or 0))))
    transforms = _arrays_of(result._transforms or Transforms(), size)
    shapes += transforms
    if any(one is not None and one.shape != shape for one, shape in shapes):
        raise ValueError(f"its arrays do not match its {size} nodes")
    if not all(
        edges is None or _fits(edges, size)
        for edges in (result._graph, result._affinities, result._runners_up)
    ):
        raise ValueError(f"its edges do not match its {size} nodes")
    named = [own.columns for own in result._findings] + [own.columns for own in result._steps]
    if not all(type(place) is int and 0 <= place < size for own in named for place in own):
        raise ValueError(f"its findings do not match its {size} nodes")
    # pgl 0.3.0 wrote NaN for all of these if a fit had no edges but the required ones.
    if (pairs := result._runners_up) and np.isnan(pairs.weights).all():
        result = replace(result, _runners_up=rescored(result, pairs))
    # Nor did it mark the shared result of many tables.
    if "shared graph" in result._stages and not (result.location.any() or transforms):
        result = replace(result, _transforms=Transforms(pooled=True))
    if version < 4:  # Each of these formats was written by one release, which it does not name.
        result = replace(result, _release=f"0.{version}.0")
    numbers = [result._graph.weights, result.location, result.node_scales, loadings]
    numbers += [] if result._runners_up is None else [result._runners_up.weights]
    numbers += [] if fitted is None else [fitted.coefficients, fitted.eigenvalues]
    numbers += [own for own, _ in transforms]
    if not all(own is None or np.isfinite(own).all() for own in numbers):
        raise ValueError("some of its numbers are not finite")
    if len(result._explained) not in (0, 2) or not all(0 <= own <= 1 for own in result._explained):
        raise ValueError("its explained shares are not shares")
    if result.goodness is not None and not result.goodness.spread > 0:
        raise ValueError("its goodness has no spread")
    lacks_matrix = result._precision is None or result._covariance is None
    if lacks_matrix and (fitted is None or fitted.side == "log"):
        raise ValueError("it has no precision")
    return result


def _checked_group(fitted: GroupResult, version: int) -> GroupResult:
    """Raise ValueError unless the parts of one that has been read agree."""
    tables = tuple(_checked(own, version) for own in fitted)
    fitted = replace(fitted, shared=_checked(fitted.shared, version), tables=tables)
    estimates, known = fitted._estimates, set(fitted.nodes)
    arrays = (estimates.scored, estimates.precisions, estimates.refitted)
    agree = (
        2 <= len(fitted) == len(set(fitted.labels)) == len(fitted.labels)
        and fitted.shared.nodes == fitted.nodes
        and all(known.issuperset(result.nodes) for result in fitted.tables)
        and _fits(estimates.pairs, len(fitted.nodes))
        and all(own.shape == (len(fitted), len(estimates.pairs)) for own in arrays)
        and all(np.isfinite(own).all() for own in (*arrays, estimates.tolerance))
        and (estimates.precisions >= 0).all()
        and np.count_nonzero(fitted._weights()) == sum(len(own._graph) for own in fitted.tables)
    )
    if not agree:
        raise ValueError("its tables do not match its shared graph")
    return fitted


def _checked_series(found: SeriesResult, version: int) -> SeriesResult:
    """Raise ValueError unless the parts of a result that has been read agree."""
    shocks = _checked(found.contemporaneous, version)
    agrees = found.nodes == shocks.nodes and len(found._keys) == len(KEYS)
    if not (agrees and found._model.is_consistent(len(found.nodes))):
        raise ValueError(f"its arrows do not match its {len(found.nodes)} nodes")
    _checked(found._levels(), version)
    return found
