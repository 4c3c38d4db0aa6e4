"""Keeping a fitted row from predicting itself.

If a table has fewer rows than columns, the blend with the sample covariance stores the rows
themselves, with each missing value at its column's mean. Given most of such a row, the model would
recall the rest: no value would be a surprise, and each missing value would get that mean. So a
fitted row is judged by a model whose blend leaves it out, as in cross-validation.
"""

from collections.abc import Iterator

import numpy as np

from .._common.arrays import Array, Indices
from .fields import count_factors
from .matrices import Precision

_FOLDS = 5
# A fitted row differs from its loading only by the scales that make up for missing values.
_LEAST_COSINE = 0.98


def holds_rows(precision: Precision) -> bool:
    """Tell whether the blend may be made of the fitted rows, and of enough to leave some out."""
    result = precision.result
    if result.loadings is None or not result.slack:
        return False
    return bool(2 * _FOLDS <= result.loadings.shape[1] - count_factors(result) < precision.size)


def held_out(precision: Precision, rows: Array) -> Iterator[tuple[Indices, Precision]]:
    """Group rows by the model that is to judge them. They are as they would be fitted, with NaN."""
    result = precision.result
    assert result.loadings is not None
    factors, slack = np.split(result.loadings, [count_factors(result)], axis=1)
    units = np.maximum(np.linalg.norm(slack, axis=1), np.finfo(slack.dtype).tiny)
    known, gaps = slack / units[:, None], np.isnan(rows)
    rows = np.where(gaps, 0, rows / units)
    products = rows.astype(known.dtype) @ known / np.maximum(np.linalg.norm(known, axis=0), 1e-30)
    nearest = products.argmax(axis=1)
    is_fitted = products.max(axis=1) > _LEAST_COSINE * np.linalg.norm(rows, axis=1)
    # If the fit saw the values that are now missing, it is right to recall them.
    is_fitted &= ~(gaps & (np.abs(known.T[nearest]) > 1e-4)).any(axis=1)
    folds = np.where(is_fitted, nearest % _FOLDS, -1)
    for fold in np.unique(folds):
        members = np.flatnonzero(folds == fold)
        if fold < 0:
            yield members, precision
            continue
        others = np.delete(slack, np.s_[fold::_FOLDS], axis=1)
        # Centred afresh, or their sum would give away that of the rows that are left out.
        others -= others.mean(axis=1, keepdims=True)
        others *= np.sqrt((slack.shape[1] - 1) / (others.shape[1] - 1))
        loadings = np.hstack([factors, others])
        yield members, precision.with_loadings(loadings)
