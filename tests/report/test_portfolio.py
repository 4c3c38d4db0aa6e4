"""The benchmark of portfolios."""

import sys
from pathlib import Path

import numpy as np
import pytest

sys.path.append(str(Path(__file__).parents[2] / "bench"))

import portfolio


@pytest.mark.parametrize("name", ["pgl", "Ledoit-Wolf", "Ledoit-Wolf on correlations"])
def test_independent_stocks_reach_the_least_variance(name):
    deviations = np.array([0.01, 0.01, 0.02, 0.04, 0])
    returns = np.random.default_rng(0).normal(size=(4000, 5)) * deviations
    volatility, leverage, _ = portfolio.backtest(portfolio.METHODS[name], returns, 1000, 1000)
    assert volatility == pytest.approx(np.sqrt(252 / (deviations[:4] ** -2).sum()), rel=0.04)
    assert leverage == pytest.approx(1, abs=0.01)
