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
    """The test of fit, which compares the model's misfit with what sampling noise would leave.

    ``str(goodness)`` explains the verdict. The test assumes independent Gaussian rows, so heavy
    tails and serial correlation count as misfit.

    Attributes
    ----------
    test : {"deviance", "pearson"}
        The statistic that was used. It is the deviance against an unrestricted covariance, or
        Pearson's statistic if the sample covariance is singular or there are fewer than two samples
        for each node.
    statistic : float
        The misfit. A value that is negative or not finite fails the test.
    expected : float
        The mean of the statistic if the model is true.
    spread : float
        The standard deviation of the statistic if the model is true.
    """

    test: Literal["deviance", "pearson"]
    statistic: float
    expected: float
    spread: float
    # Other graphs may fit as well, which no test of the covariance can tell.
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
        """The chance of so large a misfit if the model is true.

        It comes from a scaled chi-square distribution with the statistic's mean and variance.
        """
        if self._failed:
            return 0.0
        if self.expected < 1:
            return 1.0
        scale = self.spread**2 / (2 * self.expected)
        return float(chdtrc(self.expected / scale, self.statistic / scale))

    @property
    def verdict(self) -> Literal["good", "approximate", "poor", "untestable"]:
        """The outcome of the test, in one word.

        - "good": the model describes the data to within sampling noise.
        - "approximate": the model is rejected, but its misfit is under twice the expected value.
        - "poor": the misfit is larger than that, as is usual for real data.
        - "untestable": any data would fit the model, or another graph would fit equally well.
        """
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
            "tails, than the model explains. The standard errors are therefore too small.",
            "poor": "The model does not describe the data exactly. Either it is misspecified, as "
            "is usual for real data, or the search missed the graph. Read the edges as a sparse "
            "summary of the dependence. Their standard errors are too small.",
            "untestable": "The model fits, but so may other graphs, such as a sparser one of "
            "which this is the square."
            if self._square
            else "The model has as many parameters as the covariance, so any data fits.",
        }[self.verdict]
        return (
            f"{self.verdict} ({self.test} {self.statistic:,.0f}, expected {self.expected:,.0f} "
            f"+/- {self.spread:,.0f}). {meaning}"
        )
