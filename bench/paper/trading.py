"""The investment rule: hold the stocks while their graph's connectivity is under a threshold.

Arrays run over days. `gains` holds the logarithm of what a day's investment grows by. `signals` has
a column for each of a method's settings, and a day's row holds what decides that day's trade.
"""

import numpy as np
from numpy.typing import NDArray

from problems import Array

Decisions = NDArray[np.bool_]

# The rule stays invested until it has this many days to choose a threshold from.
WARM_UP = 20


def best_rule(signals: Array, gains: Array) -> tuple[int, float]:
    """The setting and the threshold that gain most on these days; of equals, the most invested."""
    thresholds = np.vstack([np.full(signals.shape[1], np.inf), signals])
    invested = signals < thresholds[:, None]  # By threshold, day and setting.
    totals = (invested * gains[:, None]).sum(axis=1)
    best = np.lexsort((-invested.sum(axis=1).ravel(), -totals.ravel()))[0]
    return best % signals.shape[1], thresholds.flat[best]


def walk_forward(signals: Array, gains: Array, *, delay: int) -> Decisions:
    """Each day follows the rule that did best on the days before, less the last `delay` of them."""
    decisions = np.ones(len(gains), dtype=bool)
    for day in range(WARM_UP + delay, len(gains)):
        setting, threshold = best_rule(signals[: day - delay], gains[: day - delay])
        decisions[day] = signals[day, setting] < threshold
    return decisions


def in_hindsight(signals: Array, gains: Array) -> Decisions:
    """The rule that turns out best over all the days, which nobody could have traded."""
    setting, threshold = best_rule(signals, gains)
    return signals[:, setting] < threshold


def luck(decisions: Decisions, gains: Array) -> float:
    """The share of rotations of the decisions in time that gain as much; timing skill lowers it."""
    totals = np.array([gains[np.roll(decisions, shift)].sum() for shift in range(len(gains))])
    return float(np.mean(totals >= totals[0]))
