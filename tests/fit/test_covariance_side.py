"""Polynomial covariances on wide tables, which the sparse engine finds by matching moments."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse, stats
from threadpoolctl import threadpool_limits

import pgl
from helpers import assert_valid, needs_thread_control, with_heavy_tails
from wide import draw_on, error, f1, filtered, in_mixed_units, make_graph, through

N_NODES, N_ROWS = 300, 400
# It has two roots among the eigenvalues, and two steps apart are more correlated than neighbours.
TAPS = (0.1, 0.8, 0.7)
MILD_TAPS = (0.6, 0.8, 0.3)


@pytest.fixture(scope="module")
def graph():
    return make_graph("random", N_NODES)


@pytest.fixture(scope="module")
def rows(graph):
    return filtered(graph, N_ROWS, TAPS)


@pytest.fixture(scope="module")
def fitted(rows):
    return pgl.fit(rows)


@pytest.fixture(scope="module")
def holding(graph):
    result = pgl.fit(filtered(graph, N_ROWS, MILD_TAPS))
    assert (result.filter.side, result.goodness.verdict) == ("covariance", "good")
    return result


def test_the_covariance_side_wins_and_says_so(graph, fitted):
    assert f1(graph, fitted) > 0.97
    assert error(graph, fitted) < 0.06
    assert (fitted.filter.side, fitted.status, fitted.findings) == ("covariance", "converged", ())
    assert fitted.goodness.verdict in ("good", "approximate")
    assert "The covariance is a polynomial" in " ".join(fitted.summary().split())
    assert fitted._precision is None
    assert_valid(fitted)


@pytest.mark.parametrize(
    ("kind", "taps"),
    [
        ("random", (0.8, 0.5)),
        ("random", (0.5, 0.6, 0.5, 0.15)),
        ("random", (0.6, -0.6, 0.7)),
        ("random", (-0.4, 0.8, 0.5)),
        ("lattice", (0.5, 0.7, 0.5)),
    ],
)
def test_other_filters_and_graphs(kind, taps):
    graph = make_graph(kind, N_NODES, seed=1)
    assert f1(graph, pgl.fit(filtered(graph, N_ROWS, taps, seed=1))) > 0.93


def test_more_nodes_than_rows():
    graph = make_graph("random", 900, seed=2)
    assert f1(graph, pgl.fit(filtered(graph, N_ROWS, (0.5, 0.8, 0.5), seed=2))) > 0.95


def test_two_rows_for_each_node_need_no_dense_search():
    graph = (make_graph("random", N_NODES, seed=3) != 0).astype(float)
    result = pgl.fit(filtered(graph, 2 * N_NODES, (0.5, 2.2, 4), seed=3))
    assert f1(graph, result) > 0.9
    assert "dense search" not in result._stages


def test_measurement_noise(graph, rows):
    noise = np.random.default_rng(0).normal(0, np.sqrt(0.05 * rows.var()), rows.shape)
    assert f1(graph, pgl.fit(rows + noise)) > 0.95


def test_units_do_not_matter(graph, rows):
    mixed, standard = pgl.fit(in_mixed_units(rows)), pgl.fit(rows / rows.std(axis=0))
    assert f1(graph, mixed) > 0.97
    assert pgl.metrics.f1(mixed.adjacency, standard.adjacency) > 0.99
    ratios = mixed.covariance.diagonal() / in_mixed_units(rows).var(axis=0)
    assert np.median(ratios) == pytest.approx(1, abs=0.05)


def test_signed_edges():
    graph = make_graph("random", N_NODES, signed=True)
    result = pgl.fit(filtered(graph, N_ROWS, (0.5, 0.8, 0.5)), signed=True)
    assert np.mean((np.sign(result.adjacency) == np.sign(graph.toarray()))[graph.nonzero()]) > 0.97
    assert len(result.edges()) < 1.05 * graph.nnz / 2


def test_a_common_factor(graph, rows):
    factor = np.random.default_rng(1).normal(size=(N_ROWS, 1))
    result = pgl.fit(rows + factor * rows.std())
    assert (result.n_factors, result.filter.side) == (1, "covariance")
    assert f1(graph, result) > 0.95
    assert_valid(result)


def test_from_a_covariance_and_with_the_side_given(graph, rows):
    result = pgl.fit_covariance(np.cov(rows.T), n_samples=N_ROWS, side="covariance", degree=4)
    assert f1(graph, result) > 0.97
    assert (result.filter.side, result.filter.degree) == ("covariance", 4)


@pytest.mark.parametrize("options", [{"side": "precision"}, {"degree": 1}])
def test_options_that_it_cannot_honour_rule_it_out(rows, options):
    assert pgl.fit(rows, **options).filter.side == "precision"


def test_known_pairs(graph, rows):
    edge = tuple(int(ends[0]) for ends in sparse.triu(graph).nonzero())
    absent = (0, int(np.flatnonzero(graph.toarray()[0] == 0)[-1]))
    result = pgl.fit(rows, forbidden=[edge], required=[absent])
    assert result.adjacency[edge] == 0 < result.adjacency[absent]
    assert f1(graph, result) > 0.97


@pytest.mark.parametrize("n_edges", [550, 630])
def test_a_number_of_edges(graph, rows, n_edges):
    result = pgl.fit(rows, n_edges=n_edges)
    assert len(result.edges()) == n_edges
    assert f1(graph, result) > 0.93


def test_a_false_discovery_rate(graph, rows):
    result = pgl.fit(rows, fdr=0.05)
    found = result.adjacency != 0
    assert result.fdr == 0.05
    assert (found & (graph.toarray() == 0)).sum() <= 0.05 * found.sum()


def test_standard_errors_cover_where_the_model_holds(graph, holding):
    fitted, truth = holding, graph.toarray()
    both = np.triu((truth != 0) & (fitted.adjacency != 0))
    weights = fitted.adjacency[both]
    z = (weights - truth[both] * weights.sum() / truth[both].sum()) / fitted.standard_errors[both]
    assert np.mean(np.abs(z) < 1.96) > 0.9
    assert z.std() > 0.5


def test_the_model_is_its_filter_of_its_graph(fitted):
    values, vectors = np.linalg.eigh(fitted.adjacency)
    scales = np.ones(N_NODES) if fitted.node_scales is None else fitted.node_scales
    expected = (vectors * fitted.filter(values)) @ vectors.T * np.outer(scales, scales)
    if fitted.loadings is not None:
        expected += fitted.loadings @ fitted.loadings.T
    np.testing.assert_allclose(fitted.covariance, expected, atol=1e-9)


def test_the_model_is_near_the_truth(graph, holding):
    root = through(graph, MILD_TAPS, np.eye(N_NODES))
    truth, sample = root @ root, np.cov(filtered(graph, N_ROWS, MILD_TAPS).T)
    assert np.linalg.norm(holding.covariance - truth) < np.linalg.norm(sample - truth) / 3


def test_products_and_scores_agree_with_the_dense_matrices(graph, fitted, tmp_path):
    fitted.save(tmp_path / "saved")
    loaded, new = pgl.load(tmp_path / "saved"), filtered(graph, 20, TAPS, seed=9)
    precision = np.linalg.inv(fitted.covariance)
    np.testing.assert_allclose(loaded.apply_precision(new.T), precision @ new.T, atol=1e-6)
    density = stats.multivariate_normal(fitted.location, fitted.covariance)
    assert loaded.score(new) == pytest.approx(density.logpdf(new).mean(), abs=0.05)
    table, roots = loaded.to_pandas(details=True), np.sqrt(precision.diagonal())
    partial = -(precision / np.outer(roots, roots))[table.source, table.target]
    np.testing.assert_allclose(table.partial_correlation, partial, atol=1e-8)
    assert len(loaded.ranking(5 * N_NODES)) == 5 * N_NODES


def test_a_filter_that_is_not_positive_is_refused(fitted):
    broken = replace(fitted.filter, coefficients=np.array([0.5, 1.0]))
    with pytest.raises(ValueError, match="not positive"):
        replace(fitted, filter=broken).apply_precision(np.ones(N_NODES))


@needs_thread_control
def test_threads_do_not_change_the_graph(rows):
    graphs = []
    for n_threads in (1, 2):
        with threadpool_limits(n_threads):
            graphs.append(pgl.fit(rows).adjacency)
    np.testing.assert_allclose(*graphs, atol=1e-6)


def test_an_even_filter_is_reported(graph):
    with pytest.warns(UserWarning, match="cannot be identified"):
        result = pgl.fit(filtered(graph, N_ROWS, (0.3, 0, 0.8)))
    assert "even-filter" in [finding.code for finding in result.findings]
    assert replace(result.goodness, statistic=result.goodness.expected).verdict == "untestable"


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("spoil", [np.asarray, np.sign, lambda X: with_heavy_tails(X, 8)])
def test_a_diffusion_stays_on_the_precision_side(graph, spoil):
    result = pgl.fit(spoil(draw_on(graph, N_ROWS)))
    assert result.filter.side == "precision"


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("shape", [(3, 140), (30, 200), (400, 130)])
def test_the_side_can_be_given_for_noise(shape):
    result = pgl.fit(np.random.default_rng(0).normal(size=shape), side="covariance")
    assert len(result.edges()) <= 2
    assert_valid(result)
