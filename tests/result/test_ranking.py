"""The likeliest pairs, and the shares that the summary leads with."""

import dataclasses
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pgl
from helpers import draw
from wide import draw_on, make_graph, misspecified_rows, with_sectors

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize(
    ("X", "options"),
    [
        (draw(20, 1000, 0, "poly")[2], {}),
        (draw(20, 1000, 0)[2], {"solver": "admm", "reweight": True}),
        (draw(20, 1000, 0)[2], {"side": "log"}),
        (draw(6, 1000, 0)[2], {}),
        (draw_on(make_graph("random", 300, signed=True), 200), {"signed": True}),
        (misspecified_rows(150, 400)[1], {}),
        (np.random.default_rng(0).normal(size=(100, 12)), {}),
    ],
    ids=["dense", "admm", "log", "tiny", "signed", "penalised", "noise"],
)
def test_the_edges_come_first_and_then_the_runners_up(X, options, tmp_path):
    n_nodes = X.shape[1]
    result = pgl.fit(pd.DataFrame(X).add_prefix("n"), **options)
    ranked, edges = result.ranking(10**9), result.edges()
    assert len(ranked) == min(len(edges) + 5 * n_nodes, n_nodes * (n_nodes - 1) // 2)
    assert ranked[: len(edges)] == [(*edge[:2], abs(edge[2])) for edge in edges]
    assert len({frozenset(pair[:2]) for pair in ranked}) == len(ranked)
    scores = [score for *_, score in ranked]
    assert scores == sorted(scores, reverse=True)
    assert scores[-1] > 0
    assert (result.ranking(7), result.ranking(0)) == (ranked[:7], [])
    result.save(tmp_path / "saved")
    assert pgl.load(tmp_path / "saved").ranking(10**9) == ranked


def test_the_runners_up_hold_most_of_the_missed_edges():
    graph = make_graph("random", 300)
    result = pgl.fit(draw_on(graph, 120))
    missed = graph.nnz // 2 - sum(graph[one, other] != 0 for one, other, _ in result.edges())
    following = result.ranking(len(result.edges()) + 600)[len(result.edges()) :]
    assert sum(graph[one, other] != 0 for one, other, _ in following) > 0.6 * missed > 30


def test_forbidden_pairs_are_not_ranked():
    graph, _, X = draw(10, 500, seed=0)
    ranked = pgl.fit(X, forbidden=graph != 0).ranking(100)
    assert len(ranked) == 45 - graph.sum() / 2
    assert not any(graph[one, other] for one, other, _ in ranked)


@pytest.mark.parametrize("version", [1, 2])
def test_older_files_rank_their_pairs(version):
    result = pgl.load(Path(__file__).parent / "saved" / f"version{version}.pgl")
    assert len(result.ranking(100)) == 15
    assert "explains" not in result.summary()


@pytest.mark.parametrize("n_pairs", [-1, 2.5, "all"])
def test_a_bad_number_is_refused(result, n_pairs):
    with pytest.raises((TypeError, ValueError), match="n_pairs"):
        result.ranking(n_pairs)


def test_the_shares_are_those_of_the_log_likelihood():
    X = with_sectors(draw_on(make_graph("random", 100), 5000), 2)
    result = pgl.fit(X)
    factors = result.loadings[:, : result.n_factors]

    def dependence(covariance):
        return np.log(covariance.diagonal()).sum() - np.linalg.slogdet(covariance)[1]

    by_graph = dependence(result.covariance - factors @ factors.T) / dependence(result.covariance)
    assert result._explained == pytest.approx((by_graph, 1 - by_graph), abs=0.02)
    words = " ".join(result.summary().split())
    assert f"The graph explains {result._explained[0]:.0%} of the dependence" in words
    assert (
        f"{result.n_factors} common factors {result._explained[1]:.0%}" in words
        and "blended" not in words
    )


def test_half_a_graph_explains_part_of_the_dependence():
    graph = np.kron(np.eye(10), [[0, 1], [1, 0]])
    X = pgl.datasets.draw_samples(np.eye(20) + 0.6 * graph, 20_000, seed=0)
    assert pgl.fit(X, n_edges=5, n_factors=0)._explained[0] == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize("statistic", [-3.0, np.nan, np.inf])
def test_a_statistic_that_is_negative_or_not_finite_is_a_failed_test(result, statistic):
    goodness = dataclasses.replace(result.goodness, statistic=statistic)
    assert (goodness.verdict, goodness.p_value, goodness.z_score) == ("poor", 0, np.inf)
    assert "could not be computed" in str(goodness)
