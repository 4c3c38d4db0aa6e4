"""The choice among kinds of model, and what the result says of the one that it returns."""

import numpy as np
import pytest

import pgl
import wide
from helpers import draw, with_heavy_tails
from pgl.metrics import f1

pytestmark = pytest.mark.filterwarnings("ignore")


def factor_rows(n_rows, n_nodes, count, seed):
    rng = np.random.default_rng(seed)
    loadings = rng.uniform(0.5, 1.5, (count, n_nodes))
    return rng.normal(size=(n_rows, count)) @ loadings + rng.normal(size=(n_rows, n_nodes))


def block_rows(seed):
    between = np.array([[3, 2, 1], [2, 3, 2], [1, 2, 3]]) / 3
    covariance = np.kron(between, np.ones((5, 5))) + 0.5 * np.eye(15)
    return pgl.datasets.draw_samples(covariance, 2000, seed=seed)


@pytest.mark.parametrize("options", [{}, {"n_factors": 3}])
@pytest.mark.parametrize("shape", [(3000, 16), (1500, 40), (900, 150)])
def test_factors_and_noise_get_no_graph(shape, options):
    result = pgl.fit(factor_rows(*shape, 3, seed=shape[1]), **options)
    assert len(result.edges()) <= 2
    assert (result.n_factors, result.goodness.verdict) == (3, "good")


@pytest.mark.parametrize("options", [{}, {"side": "precision"}, {"side": "log"}])
@pytest.mark.parametrize("seed", range(2))
def test_a_graph_that_stands_in_for_factors_is_not_called_good(seed, options):
    result = pgl.fit(factor_rows(1000, 24, 3, seed), n_factors=0, **options)
    assert result.goodness.verdict != "good"


def test_a_few_edges_beside_factors_are_found():
    X = factor_rows(800, 40, 2, seed=0)
    X[:, [0, 1]] += np.random.default_rng(1).normal(size=(800, 1))
    result = pgl.fit(X)
    assert (result.n_factors, [edge[:2] for edge in result.edges()]) == (2, [(0, 1)])


def test_factors_without_edges_still_have_clusters():
    labels = pgl.analysis.spectral_clustering(pgl.fit(block_rows(0), n_factors=3), 3)
    assert labels.tolist() == np.repeat(range(3), 5).tolist()


@pytest.mark.parametrize("options", [{}, {"n_factors": 1}, {"n_factors": 0}, {"n_edges": 12}])
@pytest.mark.parametrize(
    "X",
    [block_rows(0), block_rows(1), draw(15, 900, 0)[2], draw(15, 900, 0, "poly")[2]],
    ids=["blocks", "more blocks", "diffusion", "poly"],
)
def test_the_deviance_is_that_of_the_returned_model(X, options):
    result = pgl.fit(X, **options)
    model = (result.covariance - result.slack * np.cov(X.T)) / (1 - result.slack)
    values = np.linalg.eigvals(np.linalg.solve(model, np.cov(X.T))).real
    deviance = (len(X) - 1) * (values - 1 - np.log(values)).sum()
    assert result.goodness.statistic == pytest.approx(deviance, rel=0.03)


@pytest.mark.parametrize("gap", [1e-2, 1e-4, 1e-6])
def test_a_chain_of_nearly_collinear_columns_keeps_its_precision(gap):
    steps = np.random.default_rng(0).normal(size=(120, 300)) * np.sqrt(2 * gap)
    steps[:, ::10] = np.random.default_rng(1).normal(size=(120, 30))
    result = pgl.fit(steps.reshape(120, 30, 10).cumsum(axis=2).reshape(120, 300))
    assert result.filter.side == "precision"
    assert all(one // 10 == other // 10 for one, other, _ in result.edges())


def test_short_memory_ends_a_fit_that_needs_the_dense_search(monkeypatch):
    X = draw(20, 2000, 0, "poly")[2]
    monkeypatch.setattr(pgl._solve.scoring, "dense_steps_shortfall", lambda _: "Short of memory.")
    with pytest.raises(MemoryError, match="Short of memory"):
        pgl.fit(X)
    graph = wide.make_graph("random", 300)
    assert f1(graph, pgl.fit(wide.draw_on(graph, 400)).to_sparse()) > 0.95


def test_fourth_moments_raise_the_errors_of_the_dense_methods():
    graph = draw(10, 10, 0, "poly")[0]
    z_scores = []
    for seed in range(12):
        rows = pgl.datasets.draw_samples(draw(10, 10, 0, "poly")[1], 3000, seed=seed)
        result = pgl.fit(with_heavy_tails(rows, 5, seed), required=graph != 0, ranks=False)
        weights, true = result.adjacency[graph != 0], graph[graph != 0]
        errors = weights - true * weights.sum() / true.sum()
        z_scores.append(errors / result.standard_errors[graph != 0])
    assert 0.7 < np.std(z_scores) < 1.25


def test_a_wide_tables_strengths_lie_in_their_intervals():
    X = wide.draw_on(wide.make_graph("random", 300), 120)
    table = pgl.analysis.bootstrap(X, 40, seed=0).strengths()
    assert ((table.low <= table.strength) & (table.strength <= table.high)).mean() > 0.9


@pytest.mark.parametrize("seed", range(12))
def test_a_falling_filter_carries_the_sign_that_all_edges_share(seed):
    graph = pgl.datasets.make_graph("er", 20, seed=seed)
    values, vectors = np.linalg.eigh(graph)
    variances = 1 / (values - values[0] + 0.3)
    covariance = vectors * (variances + 0.2 * variances.mean()) @ vectors.T
    sample = pgl.datasets.draw_covariance(covariance, 10**6, seed=seed)
    result = pgl.fit_covariance(sample, n_samples=10**6)
    assert f1(graph, result.adjacency) > 0.95
    assert result.adjacency.min() == 0


@pytest.mark.parametrize("seed", range(8))
def test_a_signed_fit_keeps_required_edges_that_the_data_knows_nothing_of(seed):
    required = np.eye(12, k=1, dtype=bool) | np.eye(12, k=-1, dtype=bool)
    result = pgl.fit(factor_rows(40, 12, 1, seed), signed=True, n_factors=1, required=required)
    assert result.adjacency[required].all()
