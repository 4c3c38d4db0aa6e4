"""Trends and seasons. Series that share one predict each other, though neither drives the other."""

import numpy as np

from .._common.arrays import Array, Indices

# Seasons are sought in so many columns. Each has four regressors, which get ten rows apiece.
_COLUMNS, _MOST_SEASONS, _ROWS_PER_SEASON = 128, 24, 40
# A season has this many times the median power of the frequencies around it, in two columns. Noise
# reaches that in one column at about one frequency in 20,000.
_PEAK, _NEIGHBOURS = 18, 41
# The changes of a wandering series have less than this share of its variance.
_WANDERING = 0.1


def without_seasons(values: Array, depths: Indices, ticks: Indices) -> Array:
    """Regress a linear trend and any shared seasons out of each column."""
    if ticks.max() > 8 * len(ticks):  # The clock would be mostly empty.
        ticks = np.arange(len(ticks))
    trend = ticks / max(ticks.max(), 1) - 0.5
    found = _frequencies(values[:, :: -(-values.shape[1] // _COLUMNS)], depths, ticks)
    angles = 2 * np.pi * np.outer(ticks, found[: len(ticks) // _ROWS_PER_SEASON])
    waves = np.hstack([np.cos(angles), np.sin(angles)])
    # A wave times the trend makes up for a small error in its frequency.
    design = np.column_stack([np.ones(len(ticks)), trend, waves, waves * trend[:, None]])
    left = values - design @ _slopes(design, values)
    if waves.size:  # The ends of a wandering series leak into every wave, but not its changes.
        follows = np.flatnonzero(depths)
        changes = left[follows] - left[follows - 1]
        wanders = np.mean(np.nan_to_num(changes) ** 2, 0) < _WANDERING * np.nanvar(left, 0)
        slopes = _slopes(design[follows] - design[follows - 1], changes[:, wanders])
        left[:, wanders] -= design[:, 2:] @ slopes[2:]
    return left


def _slopes(design: Array, values: Array) -> Array:
    slopes, seen = np.linalg.pinv(design, 1e-8) @ values, ~np.isnan(values)
    for column in np.flatnonzero(~seen.all(axis=0)):
        rows = seen[:, column]
        slopes[:, column] = np.linalg.lstsq(design[rows], values[rows, column], 1e-8)[0]
    return np.asarray(slopes)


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
