"""Data that fits only roughly: the false discovery rate, slack and factors."""

import numpy as np
import pytest

import pgl
from helpers import assert_valid, draw, with_heavy_tails
from wide import draw_on, f1, false_share, make_graph, misspecified_rows

# Random couplings have both signs, and heavy tails give outlying rows.
pytestmark = pytest.mark.filterwarnings(
    "error", "ignore:There are strong negative links", "ignore:X has outlying row"
)


def found_share(graph, result):
    return (result.to_sparse() * graph).count_nonzero() / (graph != 0).sum()


@pytest.mark.parametrize(
    ("n_nodes", "n_rows", "repeats"), [(30, 300, 12), (300, 200, 10), (300, 2000, 2)]
)
def test_the_false_share_is_near_the_rate_asked_for(n_nodes, n_rows, repeats):
    shares, powers = {0.02: [], 0.2: []}, {0.02: [], 0.2: []}
    for seed in range(repeats):
        graph = make_graph("random", n_nodes, seed)
        X = draw_on(graph, n_rows, seed=seed)
        for rate in shares:
            result = pgl.fit(X, fdr=rate)
            assert result.fdr == rate
            shares[rate].append(false_share(graph, result))
            powers[rate].append(found_share(graph, result))
    assert np.mean(shares[0.02]) < 0.04
    assert 0.08 < np.mean(shares[0.2]) < 0.26
    assert np.mean(powers[0.2]) >= min(np.mean(powers[0.02]) + 0.001, 1)


def test_a_rate_needs_no_rows():
    graph = make_graph("random", 200)
    X = draw_on(graph, 300)
    result = pgl.fit_covariance(np.cov(X.T), n_samples=299, fdr=0.1)
    assert f1(pgl.fit(X, fdr=0.1).to_sparse(), result) > 0.99
    assert "false discovery rate of 0.1" in result.summary()


def test_where_the_model_holds_the_default_is_the_strict_price():
    result = pgl.fit(draw_on(make_graph("random", 200), 4000))
    assert result.edge_price == pytest.approx(4 * np.log(200) - 1)
    assert (result.fdr, result.slack, result.loadings) == (None, 0, None)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fdr": 0}, "above 0 and below 1"),
        ({"fdr": 1}, "above 0 and below 1"),
        ({"fdr": 0.1, "n_edges": 3}, "fdr and n_edges"),
        ({"fdr": 0.1, "edge_price": 3}, "fdr and edge_price"),
        ({"fdr": 0.1, "solver": "admm"}, "only solver='scoring'"),
    ],
)
def test_bad_rates_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        pgl.fit(np.eye(4), **options)


@pytest.mark.parametrize("n_nodes", [30, 200])
def test_slack_predicts_better_and_is_told_from_the_factors(n_nodes):
    rows = misspecified_rows(n_nodes, 4000)[1]
    seen, new = rows[:1000], rows[1000:]
    result, without = pgl.fit(seen), pgl.fit(seen, n_factors=0)
    assert_valid(result)
    assert 0 < result.slack < 1
    assert result.loadings.shape[1] == result.n_factors + n_nodes
    assert f"{result.slack:.0%} of the sample covariance" in " ".join(result.summary().split())
    slack = result.loadings[:, result.n_factors :]
    ratios = (slack @ slack.T).diagonal() / seen.var(axis=0, ddof=1)
    np.testing.assert_allclose(slack @ slack.T, ratios[0] * np.cov(seen.T), atol=1e-4)
    assert result.slack <= ratios[0] * 1.0001 < 1.2 * result.slack
    assert (without.slack, without.loadings) == (0, None)
    assert result.score(new) > without.score(new) + 0.01 * n_nodes


@pytest.mark.parametrize("n_nodes", [20, 60])
def test_a_rough_table_that_needs_the_dense_search_gets_slack_too(n_nodes):
    graph, _, rows = draw(n_nodes, 8000, seed=0, signal="poly")
    mixing = np.eye(n_nodes) + np.random.default_rng(0).normal(0, 0.03 / n_nodes**0.5, graph.shape)
    seen, new = np.split(rows @ mixing, 2)
    result = pgl.fit(seen)
    assert_valid(result)
    assert found_share(graph, result) > 0.9
    assert result.goodness.test == "deviance"
    assert result.slack > 0
    assert result.score(new) > pgl.fit(seen, edge_price=15).score(new)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("n_nodes", [20, 60])
def test_heavy_tails_do_not_hide_a_filter_that_is_not_monotone(n_nodes, seed):
    graph, _, rows = draw(n_nodes, 4000, seed=seed, signal="poly")
    assert f1(graph, pgl.fit(with_heavy_tails(rows, 6))) > 0.95


def test_a_covariance_gets_slack_too():
    rows = misspecified_rows(100, 4000)[1]
    covariance = np.cov(rows[:1000].T)
    result, without = (
        pgl.fit_covariance(covariance, n_samples=999, n_factors=k) for k in (None, 0)
    )
    assert result.slack > 0
    assert result.score(rows[1000:]) > without.score(rows[1000:]) + 1


@pytest.mark.parametrize(("n_nodes", "n_rows"), [(30, 500), (150, 800), (400, 300), (300, 590)])
def test_shuffling_rows_or_columns_leaves_the_graph(n_nodes, n_rows):
    rows, rng = misspecified_rows(n_nodes, n_rows)[1], np.random.default_rng(0)
    rows = rows + rng.normal(size=(n_rows, 1))
    first, order = pgl.fit(rows).adjacency, rng.permutation(n_nodes)
    for expected, shuffled in (
        (first, rng.permutation(rows)),
        (first[order][:, order], rows[:, order]),
    ):
        found = pgl.fit(shuffled).adjacency
        np.testing.assert_array_equal(found != 0, expected != 0)
        np.testing.assert_allclose(found, expected, atol=1e-4)


@pytest.mark.parametrize("spread", [0, 0.3])
@pytest.mark.parametrize(
    ("n_rows", "n_nodes"), [(200, 40), (2000, 40), (500, 12), (500, 100), (100, 500)]
)
def test_one_shared_signal_is_a_factor_and_no_graph(n_rows, n_nodes, spread):
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(n_rows, 1)) * rng.normal(1, spread, n_nodes)
    result = pgl.fit(rows + rng.normal(size=rows.shape))
    assert result.n_factors == 1
    assert len(result.edges()) <= 3


def test_heavy_tails_do_not_fill_a_large_graph():
    graph = make_graph("random", 300)
    assert f1(graph, pgl.fit(with_heavy_tails(draw_on(graph, 3000), 6))) > 0.95


def test_clustering_uses_weaker_evidence_than_the_edges(tmp_path):
    rng, sector = np.random.default_rng(0), np.repeat(range(4), 15)
    rows = rng.normal(size=(120, 1)) + 0.6 * rng.normal(size=(120, 4))[:, sector]
    result = pgl.fit(with_heavy_tails(rows + rng.normal(size=rows.shape), 8))
    result.save(tmp_path / "saved")

    def agreement(graph):
        labels = pgl.analysis.spectral_clustering(graph, 4)
        return ((labels[:, None] == labels) == (sector[:, None] == sector)).mean()

    assert agreement(result) == agreement(pgl.load(tmp_path / "saved")) > 0.9
    assert agreement(result) > agreement(result.to_sparse()) + 0.05


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", range(4))
def test_no_z_score_exceeds_what_the_rows_can_give_under_tied_scales(seed):
    """A z score is at most about √R times a correlation, however large the ridge."""
    rng = np.random.default_rng(seed)
    rows = np.outer(rng.normal(size=150), rng.uniform(0.5, 1.6, 64)) + rng.normal(size=(150, 64))
    rows += 0.7 * rng.normal(size=(150, 8))[:, np.arange(64) % 8]
    result = pgl.fit(rows / np.sqrt(rng.chisquare(5, (150, 1)) / 5), node_scales=False, n_factors=1)
    assert 2 < result.z_scores.max() < np.sqrt(150)
