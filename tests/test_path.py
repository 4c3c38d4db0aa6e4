"""The path over the number of edges."""

import numpy as np
import pytest

import pgl
from helpers import assert_valid, draw, with_gaps
from pgl._solve import path as _path
from pgl._solve.path import fit_path
from pgl.metrics import f1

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
        ({"select": "held-out"}, ValueError, "n_edges sets the sparsity"),
        ({"solver": "admm"}, ValueError, "only solver='scoring'"),
    ],
)
def test_bad_paths_are_refused(options, error, message):
    with pytest.raises(error, match=message):
        fit_path(X, **options)


def test_no_fit_starts_once_the_time_is_up(monkeypatch):
    solved, solve = [], _path.solve
    monkeypatch.setattr(_path, "solve", lambda *a: solved.append(a) or solve(*a))
    rows = np.random.default_rng(0).normal(size=(300, 60))
    with pytest.warns(pgl.ConvergenceWarning, match="out of time"):
        path = pgl.fit_path(rows, n_edges=range(1, 30), time_limit=1e-9)
    assert len(solved) == 1
    assert [result.status for result in path] == ["time_limit"] * 29
