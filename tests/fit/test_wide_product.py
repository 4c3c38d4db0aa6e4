"""Every option and tool on a wide table, and none of them with an N x N array."""

import dataclasses
import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats

import pgl
from helpers import assert_valid, with_gaps, with_heavy_tails
from pgl._cli import main
from pgl._common import memory
from wide import draw_on, f1, in_mixed_units, make_graph, misspecified_rows, with_sectors

pytestmark = pytest.mark.filterwarnings("error")

GRAPH = make_graph("lattice", 600)
X = draw_on(GRAPH, 400)
TRUE_PAIRS = np.transpose(sparse.triu(GRAPH).nonzero())


@pytest.fixture(scope="module")
def result():
    return pgl.fit(X)


def test_forbidden_and_required():
    absent = [(0, 599), (5, 300)]
    barred = sparse.csr_array((np.ones(50), tuple(TRUE_PAIRS[:50].T)), GRAPH.shape)
    found = pgl.fit(X, forbidden=barred, required=absent).to_sparse()
    assert not found[tuple(TRUE_PAIRS[:50].T)].any()
    assert found[tuple(np.transpose(absent))].all()
    assert found[tuple(TRUE_PAIRS[50:].T)].all()


@pytest.mark.parametrize("n_edges", [0, 1, 500, 1150, 2500])
def test_a_number_of_edges(n_edges):
    found = pgl.fit(X, n_edges=n_edges)
    assert_valid(found)
    assert len(found.edges()) == n_edges
    assert (found.to_sparse() * GRAPH).count_nonzero() / 2 >= 0.98 * min(n_edges, len(TRUE_PAIRS))


def test_a_higher_price_gives_fewer_edges():
    counts = [len(pgl.fit(X, edge_price=price).edges()) for price in (5, 20, 80, 1e6)]
    assert counts[0] > counts[1] > counts[2] > counts[3] == 0
    assert counts[1] == pytest.approx(len(TRUE_PAIRS), rel=0.02)


@pytest.mark.parametrize("n_factors", [0, 2, 5])
def test_a_number_of_factors_is_just_that_many_columns(n_factors):
    found = pgl.fit(with_sectors(X, 2), n_factors=n_factors)
    assert_valid(found)
    assert (
        found.n_factors == n_factors == (0 if found.loadings is None else found.loadings.shape[1])
    )


@pytest.mark.parametrize(
    ("spoil", "options"),
    [
        (np.exp, {"ranks": True}),
        (lambda X: with_heavy_tails(X, 3), {"heavy_tails": True}),
        (lambda X: with_gaps(X, 0.1), {"missing": "use"}),
        (
            lambda X: np.r_[X, np.full((5, 600), np.inf)],
            {"sample_weight": np.r_[[2] * 400, [0] * 5]},
        ),
        (lambda X: X, {"sample_weight": np.linspace(1, 3, 400)}),
        (lambda X: X, {"assume_centered": True, "node_scales": False, "degree": 3}),
        (lambda X: X, {"start": GRAPH}),
        (lambda X: X, {"fdr": 0.05}),
        (lambda X: (X * 12).astype(np.int8), {}),
        (lambda X: 1e60 * X + 1e64, {}),
    ],
)
def test_options_for_rows_and_starts(spoil, options):
    found = pgl.fit(spoil(X), **options)
    assert_valid(found)
    assert f1(GRAPH, found) > 0.95
    assert found.covariance.diagonal().mean() > 0.9


def test_heavy_tails_are_measured():
    assert pgl.fit(with_heavy_tails(X, 4), heavy_tails=True).tail_dof == pytest.approx(4, rel=0.25)


@pytest.mark.parametrize("n_nodes", [600, 1200])
def test_a_covariance_gives_the_graph_of_its_rows(n_nodes):
    rows = draw_on(make_graph("lattice", n_nodes), 400)
    found = pgl.fit_covariance(np.cov(rows.T).astype(np.float32), n_samples=399)
    assert f1(pgl.fit(rows).to_sparse(), found) > 0.998


def test_a_wide_covariance_that_is_indefinite_is_refused():
    covariance = np.cov(np.random.default_rng(0).normal(size=(1000, 50)))
    covariance[:3, :3] = np.multiply([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]], 2)
    with pytest.raises(ValueError, match="not positive semidefinite"):
        pgl.fit_covariance(covariance, n_samples=50)


@pytest.mark.parametrize(
    ("rows", "options"),
    [
        (in_mixed_units(X), {}),
        (with_sectors(X, 3), {}),
        (misspecified_rows(200, 300)[1], {}),
        (X, {"shift": "laplacian"}),
        (X[:, :20], {}),
        (X[:, :20], {"solver": "admm"}),
    ],
    ids=["scales", "factors", "slack", "laplacian", "dense", "admm"],
)
def test_products_and_scores_agree_with_the_matrices(rows, options):
    found, new = pgl.fit(rows, **options), rows[:7] * 1.1
    np.testing.assert_allclose(found.apply_precision(new.T), found.precision @ new.T, atol=1e-8)
    np.testing.assert_allclose(found.apply_precision(new[0]), found.precision @ new[0], atol=1e-8)
    expected = stats.multivariate_normal(found.location, found.covariance).logpdf(new).mean()
    assert found.score(new) == pytest.approx(expected, abs=1e-3)
    if found.filter is not None:
        shift = found.adjacency
        shift = np.diag(shift.sum(axis=0)) - shift if "shift" in options else shift
        values, vectors = np.linalg.eigh(shift)
        vectors *= 1 if found.node_scales is None else found.node_scales[:, None]
        model = vectors * found.filter(values) @ vectors.T
        model += 0 if found.loadings is None else found.loadings @ found.loadings.T
        np.testing.assert_allclose(model, found.covariance, rtol=1e-6, atol=1e-8)


def test_the_estimated_determinant_is_as_good_as_stated():
    rows = draw_on(make_graph("random", 1600), 400)
    found = pgl.fit(rows)
    centred = rows - found.location
    exact = np.linalg.slogdet(found.precision / (2 * np.pi))[1]
    exact -= (centred @ found.precision * centred).sum() / len(rows)
    assert found.score(rows) == pytest.approx(exact / 2, abs=0.01 * 1600**0.5)


def test_score_matches_columns_by_name_and_refuses_bad_rows():
    frame = pd.DataFrame(X).add_prefix("n")
    found = pgl.fit(frame)
    assert found.score(frame.iloc[:, ::-1]) == pytest.approx(found.score(X))
    with pytest.raises(ValueError, match="600 nodes"):
        found.score(X[:, :5])
    with pytest.raises(ValueError, match=r"infinite.*column 'n3'"):
        found.score(frame.assign(n3=np.inf))
    with pytest.raises(ValueError, match="one row for each node"):
        found.apply_precision(X)


def test_nothing_makes_a_square_array_unasked(tmp_path):
    n_nodes = 8000
    graph = make_graph("lattice", n_nodes)
    rows = (draw_on(graph, 160) * 10).astype(np.int8)
    names = tuple(f"n{node}" for node in range(n_nodes))
    pgl.analysis.spectral_clustering(GRAPH, 2)  # Imports take memory too.
    tracemalloc.start()
    try:
        first = pgl.fit(rows, required=[(0, 9)], start=graph)
        found = pickle.loads(pickle.dumps(dataclasses.replace(first, nodes=names)))
        found.save(tmp_path / "saved")
        loaded = pgl.load(tmp_path / "saved")
        assert loaded.edges() == found.edges()
        assert loaded.summary() == found.summary()
        assert loaded.score(rows) == first.score(rows)
        assert len(loaded.to_pandas()) == loaded.to_sparse().nnz // 2
        assert len(set(pgl.analysis.spectral_clustering(loaded, 4))) == 4
        estimator = pgl.PolynomialGraphicalLasso(required=[(0, 9)]).fit(rows)
        assert estimator.score(rows) == pytest.approx(first.score(rows), rel=0.01)
        stable = pgl.analysis.bootstrap(rows, 1, seed=0)
        assert {share for *_, share in stable.edges()} == {1}
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < n_nodes**2
    assert (tmp_path / "saved").stat().st_size < n_nodes**2 / 10


def test_an_array_that_cannot_fit_names_the_sparse_route(result, monkeypatch):
    monkeypatch.setattr(memory, "_ALWAYS_FITS", 0)
    monkeypatch.setattr(memory, "memory_limit", lambda: 10**6)
    fresh = dataclasses.replace(result)
    for name, route in {
        "adjacency": "to_sparse",
        "standard_errors": "to_sparse",
        "precision": "apply_precision",
        "covariance": "apply_precision",
    }.items():
        with pytest.raises(MemoryError, match=rf"{name}, as a 600 x 600 array.*GiB.*{route}"):
            getattr(fresh, name)
    assert "600 nodes" in fresh.summary()


def test_another_graph_leaves_the_precision_as_it_was(result):
    changed = dataclasses.replace(result, adjacency=np.zeros(GRAPH.shape))
    assert changed.edges() == []
    np.testing.assert_array_equal(changed.precision, result.precision)


def test_the_path_windows_and_resamples():
    assert [len(one.edges()) for one in pgl.fit_path(X, n_edges=[300, 1300])] == [300, 1300]
    windows = pgl.analysis.rolling(X, 300, step=100)
    assert [f1(GRAPH, one) > 0.97 for one in windows.values()] == [True, True]
    frequency = pgl.analysis.bootstrap(X, 3, seed=0).frequency
    assert frequency[GRAPH.nonzero()].mean() > 0.9
    assert frequency.sum() < 1.2 * GRAPH.nnz


def test_the_estimator_makes_its_matrices_on_first_use():
    rows = draw_on(make_graph("lattice", 1020), 200)
    estimator = pgl.PolynomialGraphicalLasso().fit(rows)
    score, distances = estimator.score(rows), estimator.mahalanobis(rows)
    assert "covariance_" not in vars(estimator)
    np.testing.assert_array_equal(estimator.covariance_, estimator.result_.covariance)
    assert estimator.score(rows) == pytest.approx(score)
    np.testing.assert_allclose(estimator.mahalanobis(rows), distances)
    assert estimator.fit(rows[:, :1010]).covariance_.shape == (1010, 1010)


def test_large_graphs_are_clustered_as_small_ones_are():
    graph = sparse.block_diag([make_graph("lattice", 400, seed) for seed in range(3)])
    labels = pgl.analysis.spectral_clustering(graph, 3)
    np.testing.assert_array_equal(labels, np.repeat(range(3), 400))


def test_the_command(tmp_path, result):
    np.save(tmp_path / "rows.npy", X)
    assert main(["fit", str(tmp_path / "rows.npy"), "-q", "-o", str(tmp_path / "a.pgl")]) == 0
    assert f1(result.to_sparse(), pgl.load(tmp_path / "a.pgl")) == 1


def test_a_time_limit_that_passes_at_once_gives_a_valid_model():
    with pytest.warns(pgl.ConvergenceWarning, match="time_limit"):
        found = pgl.fit(with_sectors(X, 2), time_limit=1e-9)
    assert found.status == "time_limit"
    assert_valid(found)


def test_progress_rises_and_can_end_the_fit_at_any_report():
    rows, reports = draw_on(make_graph("random", 4000), 300), []
    pgl.fit(rows, progress=reports.append)
    fractions = [report.fraction for report in reports]
    assert fractions == sorted(fractions)
    assert 0 <= fractions[0] < fractions[-1] <= 1

    def stop(report):
        if report.fraction > 0:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        pgl.fit(rows, progress=stop)
