"""The time limit, on a clock that the test controls."""

import itertools

import numpy as np
import pytest

import pgl
from helpers import assert_valid

pytestmark = pytest.mark.filterwarnings("ignore")


def fit_until(reading, X, monkeypatch, **options):
    """Fit on a clock that gains a second whenever it is read, and is at the limit at `reading`."""
    monitor, clock = pgl._core.Monitor, itertools.count()
    with monkeypatch.context() as patch:
        patch.setattr(pgl._core, "Monitor", lambda *_: monitor(None, reading, clock.__next__))
        return pgl.fit(X, **options), next(clock)


def first_reading_with(step, X, monkeypatch, **options):
    low, high = 0, fit_until(np.inf, X, monkeypatch, **options)[1]
    while high - low > 1:
        middle = (low + high) // 2
        began = step in fit_until(middle, X, monkeypatch, **options)[0]._stages
        low, high = (low, middle) if began else (middle, high)
    return high


@pytest.mark.parametrize("options", [{}, {"shrinkage": 0.1, "fdr": 0.1}])
def test_expiry_at_each_poll_of_the_trial_search_keeps_a_graph(options, monkeypatch):
    graph = pgl.datasets.make_graph("er", 260, seed=3)
    X = pgl.datasets.draw_samples(pgl.datasets.make_covariance(graph, "poly", seed=3), 1000, seed=1)
    first = first_reading_with("trial search", X, monkeypatch, **options)
    assert "trial search" in fit_until(first, X, monkeypatch, **options)[0]._stages
    for reading in range(first - 8, first + 8):
        result = fit_until(reading, X, monkeypatch, **options)[0]
        assert_valid(result)
        assert result.edges()
