"""Held-out rows come in where they are needed, and only there."""

import numpy as np
import pytest

import pgl
import wide
from graphs import loss
from helpers import assert_valid, draw, with_heavy_tails
from pgl.metrics import f1

GRAPH, COVARIANCE, CLEAN = draw(20, 4000, seed=0)

# Many weak, dense couplings on top of the graph, which no sparse model holds.
MIXING = np.eye(20) + np.random.default_rng(2).normal(0, 0.06, (20, 20))
MISSPECIFIED = CLEAN[:1000] @ MIXING

SECTOR = np.repeat(np.arange(4), 8)
SAME_SECTOR = (SECTOR[:, None] == SECTOR) & ~np.eye(len(SECTOR), dtype=bool)


def market_rows(seed, tail_dof=8):
    """150 days of a market, four sectors and noise, with heavy tails."""
    rng = np.random.default_rng(seed)
    rows = np.outer(rng.normal(size=150), rng.uniform(0.8, 1.3, len(SECTOR)))
    rows += 0.6 * rng.normal(size=(150, 4))[:, SECTOR] + rng.normal(size=rows.shape)
    return rows / np.sqrt(rng.chisquare(tail_dof, (150, 1)) / tail_dof)


def test_clean_rows_need_no_blend_factors_or_scales():
    result = pgl.fit(CLEAN)
    assert result.slack == 0
    assert result.loadings is None
    assert result.node_scales is None


def test_misspecified_rows_are_judged_on_held_out_ones():
    result, plain = pgl.fit(MISSPECIFIED), pgl.fit(MISSPECIFIED, edge_price=11)
    assert_valid(result)
    assert plain.slack == 0 < result.slack
    truth = MIXING.T @ COVARIANCE @ MIXING
    assert loss(truth, result.covariance) < loss(truth, plain.covariance)


@pytest.mark.parametrize("seed", range(3))
def test_a_few_heavy_tailed_rows_still_show_the_sectors(seed):
    result = pgl.fit(market_rows(seed))
    labels = pgl.analysis.spectral_clustering(result, 4)
    assert f1(SAME_SECTOR, labels[:, None] == labels) > 0.9
    # The sectors may be edges, or factors.
    across = np.count_nonzero(result.adjacency[~SAME_SECTOR])
    assert across <= (1 - 2.5 * SAME_SECTOR.mean()) * np.count_nonzero(result.adjacency)


def test_the_market_stays_in_the_graph_where_a_factor_does_not_win_clearly():
    rows = market_rows(0, tail_dof=5)
    result, asked = pgl.fit(rows, ranks=False), pgl.fit(rows, ranks=False, n_factors=1)
    assert result.n_factors == 0
    assert asked.loadings[:, 0].min() > 0
    assert result.adjacency[SAME_SECTOR].mean() > 5 * result.adjacency[~SAME_SECTOR].mean()


@pytest.mark.parametrize("signed", [False, True])
def test_a_required_edge_stays_in_a_rough_model(signed):
    rows = market_rows(0, tail_dof=5)
    weakest = np.unravel_index(np.abs(np.linalg.inv(np.corrcoef(rows.T))).argmin(), (32, 32))
    result = pgl.fit(rows, signed=signed, ranks=False, required=[weakest])
    assert result.goodness.verdict != "good"
    assert result.adjacency[weakest] != 0


def test_a_sparse_graph_stays_sparse_under_heavy_tails():
    result = pgl.fit(with_heavy_tails(CLEAN[:1000], 5))
    assert result.goodness.verdict != "good"
    assert f1(GRAPH, result.adjacency) > 0.95


def test_few_rows_get_no_factor_for_the_leading_eigenvector_of_their_graph():
    rows = draw(30, 45, seed=1)[2]
    # With so few rows, rounding decides among several graphs, so one copy would test the BLAS.
    copies = rows * (1 + 1e-7 * np.random.default_rng(0).normal(size=(7, *rows.shape)))
    assert [pgl.fit(X).n_factors for X in copies] == [0] * 7


def test_few_rows_give_more_than_half_of_the_graph():
    # Rounding decides among several graphs in some draws, so the mean needs many.
    problems = [draw(30, 45, seed) for seed in range(24)]
    assert np.mean([pgl.metrics.f1(graph, pgl.fit(X).adjacency) for graph, _, X in problems]) > 0.55


@pytest.mark.parametrize("seed", [3, 4])
def test_a_factor_that_holds_most_of_the_variance_is_not_left_to_the_graph(seed):
    graph = wide.make_graph("random", 200, seed)
    rows = wide.draw_on(graph, 200, seed=seed)
    market = 4 * rows.std() * np.random.default_rng(seed).normal(size=(200, 1))
    result = pgl.fit(rows + market)
    assert result.n_factors == 1
    assert f1(graph, result.to_sparse()) > 0.9
