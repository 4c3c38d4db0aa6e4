"""The path over the number of edges."""

import itertools

import numpy as np
import pytest

import pgl
from helpers import assert_valid, draw, with_gaps
from pgl._solve import fit as _path
from pgl._solve.fit import fit_path
from pgl.metrics import f1
from wide import draw_on, make_graph

GRAPH, _, X = draw(12, 3000, seed=0)
TRUE_COUNT = int(GRAPH.sum() / 2)


def test_the_default_path_rises_through_the_true_graph():
    path = fit_path(X)
    counts = [len(result.edges()) for result in path]
    assert counts == sorted(set(counts))
    assert counts[0] < TRUE_COUNT / 4 < TRUE_COUNT * 1.5 < counts[-1]
    assert f1(GRAPH, path[counts.index(TRUE_COUNT)].adjacency) == 1
    for result in path:
        assert_valid(result)


def test_a_graph_that_is_far_too_sparse_converges_with_a_low_degree():
    for result in fit_path(draw(20, 2000, seed=0)[2], n_edges=[4, 6, 9]):
        assert result.converged
        assert result.filter.degree <= 4


def test_results_come_in_the_order_asked_from_one_reading(monkeypatch):
    readings, read_rows = [], _path.read_rows
    monkeypatch.setattr(
        _path, "read_rows", lambda *a, **k: readings.append(a) or read_rows(*a, **k)
    )
    path = fit_path(with_gaps(X, 0.1), n_edges=np.array([25, 0, 10, 25]), missing="use")
    assert [len(result.edges()) for result in path] == [25, 0, 10, 25]
    assert all(result.effective_samples < len(X) for result in path)
    assert len(readings) == 1


def test_the_default_path_keeps_within_what_is_known():
    required = np.argwhere(np.triu(GRAPH))[:8]
    path = fit_path(X, required=required, forbidden=GRAPH == 0, signed=True)
    assert (len(path[0].edges()), len(path[-1].edges())) == (8, TRUE_COUNT)
    assert all(result.adjacency[tuple(required.T)].all() for result in path)


def test_the_time_limit_is_for_the_whole_path_and_warns_once():
    with pytest.warns(pgl.ConvergenceWarning, match="Raise time_limit") as caught:
        path = fit_path(X, n_edges=[5, 10, 30], time_limit=1e-9)
    assert [result.status for result in path] == 3 * ["time_limit"]
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"n_edges": 5}, TypeError, "sequence"),
        ({"n_edges": []}, ValueError, "empty"),
        ({"n_edges": [3, -1]}, ValueError, "whole number"),
        ({"n_edges": [3, 67]}, ValueError, "at most 66"),
        ({"edge_price": 5}, ValueError, "only one"),
        ({"edge_price": 9}, ValueError, "n_edges both set the sparsity"),
        ({"solver": "admm"}, ValueError, "only solver='scoring'"),
    ],
)
def test_bad_paths_are_refused(options, error, message):
    with pytest.raises(error, match=message):
        fit_path(X, **options)


def test_no_fit_starts_once_the_time_is_up():
    rows = np.random.default_rng(0).normal(size=(300, 60))
    with pytest.warns(pgl.ConvergenceWarning, match="out of time"):
        path = pgl.fit_path(rows, n_edges=range(1, 30), time_limit=1e-9)
    assert all(result.edges() == path[0].edges() for result in path)
    assert [result.status for result in path] == ["time_limit"] * 29


def test_the_path_is_warm(monkeypatch):
    """Its work, as counted by the polls of the clock, is well under that of separate fits."""
    rows, counts = draw_on(make_graph("random", 400), 400), [600, 650, 700, 750]
    monitor, clock = pgl._core.Monitor, itertools.count()
    monkeypatch.setattr(pgl._core, "Monitor", lambda *_: monitor(None, None, clock.__next__))
    separate = [pgl.fit(rows, n_edges=count) for count in counts]
    cold = next(clock)
    path = fit_path(rows, n_edges=counts)
    assert next(clock) - cold < 0.6 * cold
    for one, other in zip(separate, path, strict=True):
        assert f1(one.to_sparse(), other.to_sparse()) > 0.95
