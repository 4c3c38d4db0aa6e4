"""Whole fits of wide tables, with no options, on problems with a known answer."""

import numpy as np
import pytest
from scipy import sparse
from threadpoolctl import threadpool_limits

import pgl
from helpers import assert_valid, needs_thread_control
from wide import draw_on, error, f1, in_mixed_units, make_graph, misspecified_rows, with_sectors

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("signal", ["diffusion", "heat", "laplacian", "laplacian heat", "falling"])
@pytest.mark.parametrize("kind", ["random", "lattice"])
def test_graphs_and_filters(kind, signal):
    graph = make_graph(kind, 800)
    result = pgl.fit(in_mixed_units(draw_on(graph, 600, signal)))
    assert f1(graph, result) > 0.98
    assert result.filter.side == "precision"


def test_tight_blocks_stay_in_the_graph():
    graph = make_graph("blocks", 800)
    result = pgl.fit(draw_on(graph, 600))
    assert f1(graph, result) > 0.97
    assert result.n_factors == 0


def test_hubs_keep_more_neighbours_than_a_candidate_list_holds():
    graph = make_graph("hubs", 1000)
    result = pgl.fit(draw_on(graph, 1500))
    hubs = graph[[0, 1]] != 0
    assert (hubs * (result.to_sparse()[[0, 1]] != 0)).sum() > 0.95 * hubs.sum() > 100
    assert result.n_factors == 0


def test_signed_graphs():
    graph = make_graph("random", 800, signed=True)
    result = pgl.fit(draw_on(graph, 600), signed=True)
    assert f1(graph, result) > 0.98
    assert error(graph, result) < 0.04


def test_an_edge_whose_nodes_are_uncorrelated_is_found():
    # In each triangle, the path through the third node cancels the direct link.
    covariance = np.array([[1, 0, 0.55], [0, 1, 0.55], [0.55, 0.55, 1]])
    rows = np.random.default_rng(0).normal(size=(500, 300, 3)) @ np.linalg.cholesky(covariance).T
    found = pgl.fit(rows.reshape(500, 900), signed=True, degree=1).to_sparse()
    assert (found[np.arange(0, 900, 3), np.arange(1, 900, 3)] < 0).mean() > 0.98


@pytest.mark.parametrize("n_sectors", [10, 20])
def test_a_market_with_many_sectors(n_sectors):
    graph = make_graph("random", 2000)
    result = pgl.fit(in_mixed_units(with_sectors(draw_on(graph, 700), n_sectors)))
    assert n_sectors <= result.n_factors <= n_sectors + 3
    assert f1(graph, result) > 0.97


@pytest.mark.parametrize("signed", [False, True])
@pytest.mark.parametrize("shape", [(60, 300), (100, 3000), (400, 1000), (3000, 200)])
def test_noise_gets_a_handful_of_edges_at_most(shape, signed):
    result = pgl.fit(np.random.default_rng(0).normal(size=shape), signed=signed)
    assert len(result.edges()) <= 5
    assert result.loadings is None


def test_the_laplacian_as_the_shift():
    graph = make_graph("random", 800)
    X = draw_on(graph, 700, "laplacian")
    on, off = pgl.fit(X, shift="laplacian"), pgl.fit(X)
    assert_valid(on)
    assert f1(graph, on) > 0.98
    assert error(graph, on) < error(graph, off) / 2


def test_a_filter_that_is_not_monotone_is_found():
    graph = pgl.datasets.make_graph("er", 300, seed=0)
    covariance = pgl.datasets.make_covariance(graph, "poly", seed=0)
    result = pgl.fit(pgl.datasets.draw_samples(covariance, 6000, seed=0))
    assert f1(sparse.csr_array(graph), result) > 0.98


def test_few_nodes_get_the_likelihood_refit():
    result = pgl.fit(draw_on(make_graph("random", 80), 2000))
    assert "likelihood refit" in result._stages
    assert result.goodness.test == "deviance"


@needs_thread_control
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("n_sectors", [0, 3])
@pytest.mark.parametrize("shape", [(1500, 300), (700, 600), (400, 900), (200, 300)])
@pytest.mark.parametrize("rough", [False, True])
def test_the_graph_does_not_depend_on_the_threads(rough, shape, n_sectors):
    n, n_rows = shape
    X = misspecified_rows(n, n_rows)[1] if rough else draw_on(make_graph("random", n), n_rows)
    found = []
    for threads in (1, 2):
        with threadpool_limits(threads):
            found.append(pgl.fit(with_sectors(X, n_sectors) if n_sectors else X).edges())
    assert found[0] == found[1]


def test_duplicate_columns_are_named_and_stay_finite():
    X = draw_on(make_graph("random", 300), 200)
    X[:, 299] = 3 - 2 * X[:, 4]
    with pytest.warns(UserWarning, match="column 299 repeats 4"):
        assert_valid(pgl.fit(X, signed=True), signed=True)


def collinear_chain(likeness, seed=0):
    X = np.random.default_rng(seed).normal(size=(300, 400))
    for node in range(1, 400):
        own = likeness if node % 10 else 0.5
        X[:, node] = own * X[:, node - 1] + np.sqrt(1 - own**2) * X[:, node]
    return X


@pytest.mark.filterwarnings("ignore")
def test_the_ridge_does_not_link_nearly_collinear_columns_two_steps_apart():
    fits = [pgl.fit(collinear_chain(0.99, seed)) for seed in range(8)]
    assert np.mean([np.count_nonzero(np.triu(fit.adjacency, 2)) for fit in fits]) < 15


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("likeness", [0.99, 0.9999])
def test_a_chain_of_nearly_collinear_columns(likeness):
    result = pgl.fit(collinear_chain(likeness))
    assert result.converged
    assert np.mean(np.diagonal(result.adjacency, 1)[np.arange(1, 400) % 10 > 0] > 0) > 0.99


@pytest.mark.parametrize("degree", [None, 4, 8])
@pytest.mark.parametrize("shape", [(200, 300), (300, 100)])
def test_a_single_edge_and_the_variances_survive_any_degree(degree, shape):
    rows = np.random.default_rng(0).normal(size=shape)
    rows[:, 1] += rows[:, 0]
    result = pgl.fit(rows, degree=degree, node_scales=True)
    assert [edge[:2] for edge in result.edges()] == [(0, 1)]
    np.testing.assert_allclose(result.covariance.diagonal(), rows.var(axis=0), rtol=0.2)
