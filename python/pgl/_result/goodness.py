"""How well the fitted model describes the data."""

import math
from dataclasses import dataclass, field
from typing import Literal

from scipy.special import chdtrc

from .. import _core

# Up to this many times the misfit of a true model, the graph explains most of what there is.
_APPROXIMATE_RATIO = 2.0


@dataclass(frozen=True, kw_only=True)
class Goodness:
    """The misfit of the model beside what sampling noise alone would leave. `str` gives words.

    The test assumes independent Gaussian rows: heavy tails and serial correlation count as misfit.

    Attributes
    ----------
    test : {"deviance", "pearson"}
        The deviance against an unrestricted covariance, or Pearson's statistic where the
        covariance is singular or has under two samples per node.
    statistic : float
        The misfit. One that is negative or not finite fails the test.
    expected, spread : float
        Its mean and standard deviation if the model is true.
    """

    test: Literal["deviance", "pearson"]
    statistic: float
    expected: float
    spread: float
    # The graph may be the square of a sparser one, which no test of the covariance can tell.
    _square: bool = field(default=False, repr=False)

    @property
    def _failed(self) -> bool:
        return not 0 <= self.statistic < math.inf

    @property
    def z_score(self) -> float:
        """By how many standard deviations the misfit exceeds its expected value."""
        return math.inf if self._failed else (self.statistic - self.expected) / self.spread

    @property
    def p_value(self) -> float:
        """The chance of such a misfit under a true model, by a chi-square of the same moments."""
        if self._failed:
            return 0.0
        if self.expected < 1:
            return 1.0
        scale = self.spread**2 / (2 * self.expected)
        return float(chdtrc(self.expected / scale, self.statistic / scale))

    @property
    def verdict(self) -> Literal["good", "approximate", "poor", "untestable"]:
        """One word; "untestable" if any data fits the model, or another graph would fit too."""
        if self._failed:
            return "poor"
        if self.z_score < _core.ACCEPTABLE_Z:
            return "good" if self.expected >= 1 and not self._square else "untestable"
        return "approximate" if self.statistic < _APPROXIMATE_RATIO * self.expected else "poor"

    def __str__(self) -> str:
        if self._failed:
            return "poor. The test statistic could not be computed, so the model is unconfirmed."
        meaning = {
            "good": "The model describes the data to within sampling noise.",
            "approximate": "The model is an approximation: the data has more structure, or heavier "
            "tails, than it explains. Standard errors are too small.",
            "poor": "The model does not describe the data exactly, which is usual for real "
            "tables, or the search missed the graph. Read the edges as a sparse summary; standard "
            "errors are too small.",
            "untestable": "The model fits, but so may a sparser graph whose square this one is."
            if self._square
            else "The model has as many parameters as the covariance, so any data fits.",
        }[self.verdict]
        return (
            f"{self.verdict} ({self.test} {self.statistic:,.0f}, expected {self.expected:,.0f} "
            f"+/- {self.spread:,.0f}). {meaning}"
        )
