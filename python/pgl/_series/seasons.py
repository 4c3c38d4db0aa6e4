"""Trends and seasons. Series that share one predict each other, though neither drives the other."""

import numpy as np

from .._common.arrays import Array, Indices

# Seasons are sought in about so many columns, and each takes four of at least ten times as many rows.
_COLUMNS, _MOST_SEASONS, _ROWS_PER_SEASON = 128, 24, 40
# A season has this many times the median power of the frequencies around it, in two columns. Noise
# reaches that in one column at about one frequency in 20,000.
_PEAK, _NEIGHBOURS = 18, 41


def without_seasons(values: Array, depths: Indices, ticks: Indices) -> Array:
    """Regress a linear trend and any shared seasons out of each column."""
    if ticks.max() > 8 * len(ticks):  # The clock would be mostly empty.
        ticks = np.arange(len(ticks))
    trend = ticks / max(ticks.max(), 1) - 0.5
    found = _frequencies(values[:, :: -(-values.shape[1] // _COLUMNS)], depths, ticks)
    angles = 2 * np.pi * np.outer(ticks, found[: len(ticks) // _ROWS_PER_SEASON])
    waves = np.column_stack([np.ones(len(ticks)), np.cos(angles), np.sin(angles)])
    # A wave times the trend makes up for a small error in its frequency.
    design = np.hstack([waves, waves * trend[:, None]])
    seen = ~np.isnan(values)
    left = values - design @ (np.linalg.pinv(design, 1e-8) @ values)
    for column in np.flatnonzero(~seen.all(axis=0)):
        slopes = np.linalg.lstsq(design[seen[:, column]], values[seen[:, column], column], 1e-8)[0]
        left[:, column] = values[:, column] - design @ slopes
    return np.asarray(left)


def _frequencies(values: Array, depths: Indices, ticks: Indices) -> Array:
    """Find the peaks of the periodograms of the changes, highest first."""
    from scipy import fft, ndimage

    changes = np.zeros((fft.next_fast_len(int(ticks.max()) + 1), values.shape[1]))
    np.add.at(changes, ticks[1:], np.nan_to_num(np.diff(values, axis=0)) * (depths[1:, None] > 0))
    # Padding puts a frequency halfway between each two, where a peak would lose most.
    power = np.abs(fft.rfft(changes, 2 * len(changes), axis=0)) ** 2
    blocks = np.array_split(power, max(len(power) // (2 * _NEIGHBOURS), 1))
    ratios = np.vstack([block / (np.median(block, axis=0) + 1e-300) for block in blocks])
    heights = np.partition(ratios, -2, axis=1)[:, -2]
    peaks = np.flatnonzero((heights > _PEAK) & (heights == ndimage.maximum_filter1d(heights, 9)))
    return np.asarray(peaks[np.argsort(-heights[peaks])][:_MOST_SEASONS] / (2 * len(changes)))
