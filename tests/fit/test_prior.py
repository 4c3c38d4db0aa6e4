"""Forbidden and required edges, in every form."""

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse

import pgl
from helpers import draw
from pgl._solve import prior
from pgl.metrics import f1

NODES = ("a", "b", "c", "d")
PAIRS = [("a", "b"), ("d", "b")]
MASK = np.array([[0, 1, 0, 0], [1, 0, 0, 1], [0, 0, 0, 0], [0, 1, 0, 0]], dtype=bool)
FRAME = pd.DataFrame(draw(4, 200, seed=0)[2], columns=NODES)


def read_prior(forbidden, required, nodes):
    """As a matrix: -1 forbids an edge and 1 requires it."""
    barred, wanted = prior.read_prior(forbidden, required, nodes)
    return (wanted.to_sparse() - barred.to_sparse()).toarray()


@pytest.mark.parametrize(
    "given",
    [
        PAIRS,
        set(PAIRS),
        np.array(PAIRS),
        pd.DataFrame(PAIRS),
        [["a", "b"], ["b", "a"], ["b", "d"]],
        [("a", "b", 1.0), ("b", "d", 0.3)],
        nx.Graph(PAIRS).edges,
        MASK,
        MASK.tolist(),
        MASK.astype(float),
        np.triu(MASK),
        sparse.csr_array(MASK),
        pl.DataFrame(MASK, schema=NODES),
        pd.DataFrame(MASK, NODES, NODES).loc[list("dcab"), list("badc")],
    ],
)
def test_every_form_gives_the_same_prior(given):
    np.testing.assert_array_equal(read_prior(None, given, NODES), MASK)
    np.testing.assert_array_equal(read_prior(given, None, NODES), -1 * MASK)


@pytest.mark.parametrize(
    ("given", "n_nodes", "n_edges"),
    [
        ([(0, 1)], 2, 1),
        ([[0, 1], [1, 0]], 2, 1),
        (np.array([[0, 1], [1, 2]]), 3, 2),
        ([[0, 1, 0], [1, 0, 0], [0, 0, 0]], 3, 1),
        ([(0, 1, 1.0), (1, 2, 1.0), (0, 2, 1.0)], 3, 3),
        (zip([0, 1], [2, 3], strict=True), 4, 2),
    ],
)
def test_small_masks_are_told_from_pairs(given, n_nodes, n_edges):
    assert read_prior(None, given, tuple(range(n_nodes))).sum() == 2 * n_edges


def test_nothing_known_is_no_prior():
    result = pgl.fit(FRAME, forbidden=np.eye(4, dtype=bool), required=[])
    assert result.edges() == pgl.fit(FRAME).edges()


@pytest.mark.filterwarnings("ignore::pgl.ConvergenceWarning")
@pytest.mark.parametrize("option", ["forbidden", "required"])
def test_knowledge_is_obeyed_and_helps_with_few_samples(option):
    gains = []
    for seed in range(3):
        graph, _, X = draw(20, 50, seed, "mrf")
        share = np.triu(np.random.default_rng(seed).random(graph.shape) < 0.85, 1)
        known = share & (graph == (option == "required"))
        options = {"n_edges": int(graph.sum() / 2)}
        on, off = pgl.fit(X, **options, **{option: known}), pgl.fit(X, **options)
        assert np.all((on.adjacency[known] != 0) == (option == "required"))
        gains.append(f1(graph, on.adjacency) - f1(graph, off.adjacency))
    assert np.mean(gains) > 0.1


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"forbidden": PAIRS, "required": [("b", "d")]}, ValueError, r"both.*\('b', 'd'\)"),
        ({"forbidden": [("a", "a")]}, ValueError, "self-loop"),
        ({"required": np.eye(4, dtype=bool)}, ValueError, "self-loop"),
        ({"required": [("a", "z"), (0, "b")]}, ValueError, "unknown nodes: 'z', 0. .*'a', 'b'"),
        ({"required": [(["a"], "b")]}, ValueError, "unknown nodes"),
        ({"required": ("ab", "cd")}, TypeError, "'ab', which is not a pair"),
        ({"required": [("a", "b", "c")]}, TypeError, "not a pair"),
        ({"required": "ab"}, TypeError, "list of pairs"),
        ({"required": {"a": "b"}}, TypeError, "list of pairs"),
        ({"required": True}, TypeError, "list of pairs"),
        ({"required": MASK[:3, :3]}, ValueError, "4 nodes"),
        ({"required": MASK / 2}, ValueError, "required != 0"),
        ({"forbidden": ~np.triu(MASK)}, ValueError, "not symmetric"),
        ({"forbidden": pd.DataFrame(MASK, columns=list("abcz"))}, ValueError, "lacks.*'d'"),
        ({"required": PAIRS, "n_edges": 1}, ValueError, "required holds 2"),
        ({"forbidden": PAIRS, "n_edges": 5}, ValueError, "forbidden pairs, allow at most 4"),
        ({"forbidden": PAIRS, "solver": "admm"}, ValueError, "only solver='scoring'"),
    ],
)
def test_bad_knowledge_is_refused(options, error, message):
    with pytest.raises(error, match=message):
        pgl.fit(FRAME, **options)
