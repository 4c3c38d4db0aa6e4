"""Values that are not measurements, and rows far from the rest."""

import numpy as np

from .. import _core
from .._common.arrays import Array
from .._common.finding import Finding
from .._common.messages import name_places, name_rows
from .._common.problem import Source

_NINES = (9, 99, 999, 9999, 99_999, 999_999, 9_999_999, 99.9, 99.99, 999.9, 999.99, 9999.9)
_HIGH = (*_NINES, 77, 88, 97, 98, 777, 888, 997, 998, 9998, 32_767, 65_535)
_LOW = (*_NINES, 1, 7, 8, 77, 88, 98, 200, 777, 888, 998, 32_767, 32_768)
_EXACT = np.array([*_HIGH, *(-code for code in _LOW)])
_CODES = np.unique([_EXACT, _EXACT.astype(np.float32)])
# Beyond this a repeated extreme is a fill value, as in NetCDF.
_FILL = 1e19
_MOST_ROWS = 1000
_VALUES_AT_ONCE = 2**22

# Zeroed rows stand out only if zeros are otherwise rarer than this.
_RARE_ZEROS = 0.05
# If they are no outliers, it takes this share of them to matter.
_MANY_ZEROED = 0.02


def _is_code(values: Array) -> np.ndarray:
    places = np.minimum(_CODES.searchsorted(values), len(_CODES) - 1)
    return np.asarray((_CODES[places] == values) | (np.abs(values) > _FILL))


def missing_code(source: Source, scan: _core.findings.Scan) -> Finding | None:
    """Find usual codes that are a column's extreme, and lie well apart from its other values."""
    extremes = np.concatenate([scan.least, scan.most])
    suspects = np.flatnonzero(_is_code(extremes))
    if not len(suspects):
        return None
    table, n_nodes = source.given, len(scan.least)
    # Counts end on a code by chance, but then about as often on the numbers beside it.
    for code in np.unique(extremes[suspects]):
        beside = (np.abs(extremes - code) <= 2) & ~_is_code(extremes) & (extremes % 1 == 0)
        if code > 0 and (extremes == code).sum() <= 2 * beside[n_nodes:].sum():
            suspects = suspects[extremes[suspects] != code]
    columns = np.unique(suspects % n_nodes)[: max(16, _VALUES_AT_ONCE // table.n_rows)]
    if not len(columns):
        return None
    values = table.columns(columns)
    if source.weights is not None:
        values[source.weights == 0] = np.nan
    hits = _apart(values)
    codes = np.unique(values[hits])
    if not hits.any() or (hits.sum() == 1 and -99 < codes[0] < 999):
        return None
    places = columns[hits.any(axis=0)].tolist()
    return Finding(
        code="missing-code",
        columns=tuple(places),
        rows=tuple(np.flatnonzero(hits.any(axis=1))[:_MOST_ROWS].tolist()),
        cause=f"X has {' and '.join(f'{code:g}' for code in codes[:3])} in "
        f"{name_places(table.nodes, places)}, far from the other values. That looks like a "
        "missing-value code.",
        remedy="If so, replace it by NaN, and pass missing='use'.",
    )


def _apart(values: Array) -> np.ndarray:
    """Mark the codes that are beyond the other values by half their range, and by more than 1."""
    coded = _is_code(values)
    rest = ~coded & ~np.isnan(values)
    low = values.min(axis=0, where=rest, initial=np.inf)
    high = values.max(axis=0, where=rest, initial=-np.inf)
    margin = np.where(high > low, np.maximum((high - low) / 2, 1.5), np.inf)
    with np.errstate(invalid="ignore"):
        return np.asarray(coded & ((values <= low - margin) | (values >= high + margin)))


def zeroed_rows(
    source: Source, raw: _core.findings.Scan, fitted: _core.findings.Scan
) -> Finding | None:
    """Find rows of nothing but zeros, where a zero is otherwise rare."""
    if not raw.n_zero_rows or raw.zero_share > _RARE_ZEROS or len(source.given.nodes) < 3:
        return None
    rows = raw.zero_rows
    if raw.n_zero_rows < _MANY_ZEROED * raw.count and not set(rows) & set(fitted.outlying_rows):
        return None
    return Finding(
        code="zeroed-rows",
        rows=tuple(rows),
        cause=f"Every value is zero in {name_rows(rows, raw.n_zero_rows)}, as after padding or "
        "scrubbing. Such outlying rows link all columns.",
        remedy="Drop those rows, or give them the sample_weight 0.",
    )


def outlying_rows(scan: _core.findings.Scan) -> Finding | None:
    """Report rows that are too far out for Gaussian data."""
    if not (rows := scan.outlying_rows):
        return None
    return Finding(
        code="outlying-rows",
        rows=tuple(rows),
        cause=f"X has outlying {name_rows(rows)}, far from the rest. A few such rows can make or "
        "hide edges.",
        remedy="Correct or drop those rows, or pass heavy_tails=True. If the columns are skewed, "
        "pass ranks=True.",
    )
