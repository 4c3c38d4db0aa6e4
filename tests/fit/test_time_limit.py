"""The time limit, on a clock that the test controls."""

import itertools

import numpy as np
import pytest

import pgl
from helpers import assert_valid, draw
from wide import draw_on, filtered, make_graph, misspecified_rows, with_sectors

pytestmark = pytest.mark.filterwarnings("ignore")


def fit_until(reading, X, monkeypatch, **options):
    """Fit on a clock that gains a second whenever it is read, and is at the limit at `reading`."""
    monitor, clock = pgl._core.Monitor, itertools.count()
    with monkeypatch.context() as patch:
        patch.setattr(pgl._core, "Monitor", lambda *_: monitor(None, reading, clock.__next__))
        return pgl.fit(X, **options), next(clock)


def assert_graph_is_never_lost(readings, X, monkeypatch, **options):
    had_edges = False
    for reading in readings:
        result = fit_until(reading, X, monkeypatch, **options)[0]
        assert_valid(result)
        assert result.status == "time_limit"
        assert result.edges() or not had_edges, f"the graph is lost at reading {reading}"
        had_edges |= bool(result.edges())
    assert had_edges


PROBLEMS = {
    "polish": (draw(12, 200, seed=0)[2], {}),
    "search": (draw(14, 3000, seed=1, signal="poly")[2], {}),
    "penalised": (misspecified_rows(150, 100)[1] @ np.tri(150), {}),
    "factors": (with_sectors(draw_on(make_graph("random", 140), 130), 2), {}),
    "moments": (filtered(make_graph("random", 130), 96, (0.5, 0.8, 0.3)), {}),
    "rate": (draw(12, 400, seed=0)[2], {"fdr": 0.1}),
    "count": (draw(12, 400, seed=0)[2], {"n_edges": 10}),
    "side": (draw(10, 3000, seed=1, signal="poly")[2], {"side": "covariance"}),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_expiry_at_each_poll_keeps_the_graph(name, monkeypatch):
    X, options = PROBLEMS[name]
    total = fit_until(np.inf, X, monkeypatch, **options)[1]
    # The last readings belong to the findings, after the solver has ended.
    while fit_until(total, X, monkeypatch, **options)[0].status != "time_limit":
        total -= 1
    assert_graph_is_never_lost(range(0, total, 1 + total // 150), X, monkeypatch, **options)


@pytest.mark.parametrize("options", [{}, {"fdr": 0.1}])
def test_expiry_at_each_poll_of_the_trial_search_keeps_the_graph(options, monkeypatch):
    graph = pgl.datasets.make_graph("er", 140, seed=3)
    X = pgl.datasets.draw_samples(pgl.datasets.make_covariance(graph, "poly", seed=3), 600, seed=1)
    low, high = 0, fit_until(np.inf, X, monkeypatch, **options)[1]
    while high - low > 1:
        middle = (low + high) // 2
        steps = fit_until(middle, X, monkeypatch, **options)[0]._stages
        low, high = (low, middle) if "dense search" in " ".join(steps) else (middle, high)
    assert_graph_is_never_lost(range(high - 5, high + 50), X, monkeypatch, **options)


@pytest.mark.parametrize("ranks", [False, True])
def test_reading_is_broken_off(ranks, monkeypatch, tmp_path):
    X = 5 + 3 * np.random.default_rng(0).normal(size=(20_000, 60))
    X[:10_000, 0] = 1
    result, readings = fit_until(0, X, monkeypatch, ranks=ranks)
    assert (result.status, result.edges(), result.n_samples) == ("time_limit", [], 20_000)
    assert readings <= 5
    np.testing.assert_allclose(result.location[1:], 0 if ranks else 5, atol=0.3)
    np.testing.assert_allclose(
        result.covariance[1:, 1:], np.eye(59) * (1 if ranks else 9), rtol=0.2
    )
    assert_valid(result)
    result.save(tmp_path / "saved")
    assert pgl.load(tmp_path / "saved").summary() == result.summary()


def test_a_step_that_is_broken_off_leaves_the_last_whole_graph(monkeypatch):
    X = PROBLEMS["penalised"][0]
    total = fit_until(np.inf, X, monkeypatch)[1]
    counts = []
    for reading in (0, total // 2, 3 * total // 4):
        result, readings = fit_until(reading, X, monkeypatch)
        assert result.status == "time_limit"
        assert readings <= reading + 8 < total
        assert_valid(result)
        counts.append(len(result.edges()))
    assert counts[0] == 0 < min(counts[1:])
