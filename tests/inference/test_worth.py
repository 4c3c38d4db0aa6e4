"""No single row can carry an edge, so skewed, binary and mostly-zero columns get no false ones."""

import numpy as np
import pytest

import pgl
from helpers import draw

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

COLUMNS = {
    "counts": lambda rng, shape: rng.poisson(0.01, shape),
    "binary": lambda rng, shape: rng.random(shape) < 0.03,
    "skewed": lambda rng, shape: rng.lognormal(0, 2, shape),
    "mostly zero": lambda rng, shape: rng.exponential(1, shape) * (rng.random(shape) < 0.05),
    "cauchy": lambda rng, shape: rng.standard_cauchy(shape),
}


def varying(X):
    return X[:, X.std(axis=0) > 0].astype(float)


@pytest.mark.parametrize("shape", [(400, 30), (400, 100), (300, 500), (2000, 300)])
@pytest.mark.parametrize("kind", COLUMNS)
def test_independent_columns_get_next_to_no_edge(kind, shape):
    X = varying(COLUMNS[kind](np.random.default_rng(1), shape))
    assert len(pgl.fit(X).edges()) <= 5


@pytest.mark.parametrize(
    "options",
    [
        {"fdr": 0.05},
        {"edge_price": 15},
        {"signed": True},
        {"ranks": True},
        {"sample_weight": np.linspace(1, 2, 400)},
    ],
    ids=lambda options: next(iter(options)),
)
@pytest.mark.parametrize("n_nodes", [40, 200])
def test_so_they_do_under_other_options(n_nodes, options):
    X = varying(COLUMNS["counts"](np.random.default_rng(2), (400, n_nodes)))
    assert len(pgl.fit(X, **options).edges()) <= 5


def test_pairs_that_share_many_rows_stay():
    rng = np.random.default_rng(0)
    X = rng.poisson(0.01, (1000, 400))
    X[:, :100] += np.repeat(rng.poisson(0.04, (1000, 50)), 2, axis=1)
    assert X.std(axis=0).all()
    found = {edge[:2] for edge in pgl.fit(X).edges()}
    planted = {(node, node + 1) for node in range(0, 100, 2)}
    assert planted <= found
    assert len(found - planted) <= 2


@pytest.mark.parametrize("n_nodes", [20, 200])
def test_one_wild_row_makes_no_edge(n_nodes):
    graph, _, X = draw(n_nodes, 1000, seed=0)
    X = np.column_stack([X, np.random.default_rng(0).normal(size=(1000, 2))])
    X[500, -2:] = 100
    found = pgl.fit(X).adjacency
    assert found[-1, -2] == 0
    assert pgl.metrics.f1(graph, found[:-2, :-2]) > 0.85
