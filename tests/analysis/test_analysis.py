"""Many fits, wherever they run, and the two analyses of a graph."""

import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import dask.array as da
import joblib
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
import threadpoolctl
from distributed import Client, LocalCluster, get_task_stream
from scipy import linalg

import pgl
from helpers import needs_thread_control
from pgl.analysis import (
    _rows,
    algebraic_connectivity,
    bootstrap,
    rolling,
    spectral_clustering,
)
from pgl.analysis._bootstrap import draw_rows


def many_fits(frame, **options):
    windows = rolling(frame, 1000, step=100, **options)
    resampled = bootstrap(frame[:150], 6, block=5, seed=0, **options)
    return [resampled.frequency, *(result.adjacency for result in windows.values())]


@pytest.fixture(scope="module")
def serial(frame):
    return many_fits(frame)


@pytest.fixture
def calls(monkeypatch):
    """Record what each fit is given, and the BLAS threads that it has."""
    seen, solve = [], _rows.Rows.solve

    def spy(rows, **options):
        pools = threadpoolctl.ThreadpoolController().select(user_api="blas").info()
        result, problem = solve(rows, **options)
        seen.append((rows, options, result, {pool["num_threads"] for pool in pools}))
        return result, problem

    monkeypatch.setattr(_rows.Rows, "solve", spy)
    return seen


def test_each_window_has_its_rows_its_weights_and_a_warm_start(frame, truth, calls):
    dated = frame.set_axis(pd.date_range("2020-01-01", periods=2000))
    weights = np.linspace(1, 2, 2000)
    windows = rolling(dated, 1000, step=110, sample_weight=weights)
    assert list(windows) == list(dated.index[999::110])
    for number, (given, options, result, _) in enumerate(calls):
        rows = slice(110 * number, 110 * number + 1000)
        assert np.array_equal(given.values, dated[rows])
        assert np.array_equal(given.row_options.sample_weight, weights[rows] / 2)
        assert options.get("start") is (calls[number - 1][2] if number % 8 else None)
        assert windows[dated.index[rows][-1]] is result
        assert pgl.metrics.f1(truth, result.adjacency) > 0.8


def test_windows_follow_a_change_of_graph():
    graphs = [pgl.datasets.make_graph("ba", 10, seed=seed) for seed in (1, 2)]
    covariances = [pgl.datasets.make_covariance(graph, seed=0) for graph in graphs]
    X = np.vstack([pgl.datasets.draw_samples(each, 2000, seed=0) for each in covariances])
    windows = rolling(X, 2000, step=1000)
    assert pgl.metrics.f1(graphs[0], windows[1999].adjacency) > 0.9
    assert pgl.metrics.f1(graphs[1], windows[3999].adjacency) > 0.9


def test_other_tables_go_by_position(frame):
    reports = []
    windows = rolling(pl.from_pandas(frame), 1000, step=1000, progress=reports.append)
    assert list(windows) == [999, 1999]
    assert windows[999].nodes == tuple(frame.columns)
    assert reports[-1].fraction == 1
    assert bootstrap(pl.from_pandas(frame), 1, seed=0).edges()[0][0] in frame.columns


def test_bad_windows_are_named(frame):
    flat = frame.assign(a=frame["a"].where(frame.index < 1000))
    with pytest.raises(ValueError, match=r"rows 1000 to 1999.*only missing values in column 'a'"):
        rolling(flat, 1000, step=1000)
    with pytest.raises(ValueError, match="only 2000 rows"):
        rolling(frame, 2001)
    with pytest.raises(ValueError, match="equal index labels"):
        rolling(frame.set_axis([0] * 2000), 1999)


def test_stopping_short_warns_once(frame):
    with pytest.warns(pgl.ConvergenceWarning, match="2 of 2 windows") as caught:
        rolling(frame, 1000, step=1000, max_iter=1, max_inner_iter=1)
    assert len(caught) == 1
    with pytest.warns(pgl.ConvergenceWarning) as caught:
        assert bootstrap(frame, 3, max_iter=1, max_inner_iter=1).n_unconverged == 3
    assert "3 of 3 resamples" in str(caught[-1].message)


def test_true_edges_are_the_frequent_ones(frame, truth):
    found = bootstrap(frame, 20, seed=0)
    assert found.frequency[truth > 0].min() > 0.8
    assert found.frequency[truth == 0].mean() < 0.1
    shares = [share for *_, share in found.edges()]
    assert shares == sorted(found.frequency[np.triu(found.frequency) > 0], reverse=True)


def test_weights_in_another_order_are_refused(frame):
    weights = pd.Series(np.linspace(1, 2, 2000))[::-1]
    with pytest.raises(ValueError, match="another order"):
        rolling(frame, 1000, step=500, sample_weight=weights)


def test_failed_resamples_are_counted(frame, calls):
    age = np.random.default_rng(0).normal(size=200)
    rare = frame[:200].assign(h=age + np.eye(200)[0])  # The confound, in a third of the resamples.
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = bootstrap(rare, 12, seed=0, degree=1, confounds=age, ranks=False)
    fitted = [result.adjacency != 0 for _, _, result, _ in calls[1:]]
    assert 0 < found.n_failed == 12 - len(fitted)
    assert all("all the variance in column 'h'" in failure for failure in found.failures)
    assert any(f"{found.n_failed} of 12 resamples could not" in str(w.message) for w in caught)
    np.testing.assert_allclose(found.frequency, np.mean(fitted, axis=0))


def test_blocks_keep_neighbours_together_and_favour_no_row():
    counts = np.array([np.bincount(draw_rows(103, 10, seed), minlength=103) for seed in range(999)])
    assert (counts.sum(axis=1) == 103).all()
    np.testing.assert_allclose(counts.mean(axis=0), 1, atol=0.12)
    assert np.corrcoef(counts[:, 50], counts[:, 51])[0, 1] == pytest.approx(0.9, abs=0.05)


@needs_thread_control
def test_fits_in_threads_leave_the_settings_alone(frame, serial, calls):
    with threadpoolctl.threadpool_limits(2, "blas"), joblib.parallel_config("threading"):
        before = threadpoolctl.threadpool_info(), list(warnings.filters)
        np.testing.assert_equal(many_fits(frame, n_jobs=3), serial)
        assert (threadpoolctl.threadpool_info(), warnings.filters) == before
    # Another test may have loaded a BLAS that was built without threads.
    limits = {pool["num_threads"] for pool in before[0] if pool["user_api"] == "blas"}
    assert 2 in limits
    assert all(threads == limits for *_, threads in calls)


@needs_thread_control
def test_overlapping_calls_give_the_threads_back(frame):
    second_began, first_ended = threading.Event(), threading.Event()

    def first():
        bootstrap(frame, 2, progress=lambda _: second_began.wait(60))
        first_ended.set()

    def second():
        bootstrap(frame, 2, progress=lambda _: (second_began.set(), first_ended.wait(60)))

    with threadpoolctl.threadpool_limits(2, "blas"), ThreadPoolExecutor(2) as pool:
        for done in [pool.submit(first), pool.submit(second)]:
            done.result()
        assert pgl._core.thread_count() == 2


def test_jobs_run_in_a_thread_that_outlives_the_main_one():
    program = """
import threading, numpy as np, joblib, pgl
def work():
    threading.main_thread().join()
    X = np.random.default_rng(0).normal(size=(200, 5))
    print(pgl.analysis.bootstrap(X, 4, n_jobs=2).n_failed)
threading.Thread(target=work).start()
"""
    assert subprocess.check_output([sys.executable, "-c", program], timeout=120).strip() == b"0"


def test_processes_give_the_serial_results(frame, serial):
    np.testing.assert_equal(many_fits(frame, n_jobs=2), serial)


def test_a_dask_cluster_gives_the_serial_results(frame, serial):
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=2, **local) as cluster,
        Client(cluster) as client,
    ):
        with joblib.parallel_config("dask"), get_task_stream(client) as tasks:
            np.testing.assert_equal(many_fits(frame), serial)
        total = pgl.accumulate(da.from_array(frame.to_numpy(), (500, 8)))
    assert len(tasks.data) >= 2
    np.testing.assert_allclose(total.covariance, frame.cov(), rtol=1e-12)


def test_clusters_are_the_planted_blocks():
    graph = pgl.datasets.make_graph("sbm", 40, seed=0)
    blocks = np.repeat(range(4), 10)
    np.testing.assert_array_equal(spectral_clustering(graph, 4), blocks)
    np.testing.assert_array_equal(spectral_clustering(-graph, 4), blocks)
    assert not spectral_clustering(graph, 1).any()
    with_strays = linalg.block_diag(graph, [[0, 1], [1, 0]], 0)
    np.testing.assert_array_equal(spectral_clustering(with_strays, 4)[:40], blocks)


def test_algebraic_connectivity(result):
    ring = nx.to_scipy_sparse_array(nx.cycle_graph(12))
    assert algebraic_connectivity(ring) == pytest.approx(2 - 2 * np.cos(2 * np.pi / 12))
    assert algebraic_connectivity(linalg.block_diag(ring.toarray(), 0)) == 0
    assert algebraic_connectivity(result) == pytest.approx(
        nx.algebraic_connectivity(result.to_networkx(), seed=0)
    )


def test_bad_graphs_are_refused():
    with pytest.raises(ValueError, match="not symmetric"):
        algebraic_connectivity([[0, 1], [0, 0]])
    with pytest.raises(ValueError, match="no edges"):
        spectral_clustering(np.eye(4), 2)
    with pytest.raises(ValueError, match="n_clusters"):
        spectral_clustering(np.ones((4, 4)), 5)
