"""The pass on bits lists the pairs that the exact pass would, wherever those could be edges."""

import os
import subprocess
import sys

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

import pgl
from helpers import needs_thread_control, parts, read
from wide import draw_on, f1, make_graph

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

N_NODES, N_ROWS = 2600, 300

LIST_PAIRS = """
import sys, numpy as np, pgl
from pgl._input.stage import check_row_options
from pgl._input.rows import read_rows
root = read_rows(np.load(sys.argv[1]), check_row_options(), pgl._core.Monitor()).source.root
print(np.stack(pgl._core.parts.candidate_pairs(root, 30, True)[:2]).tolist())
"""


@pytest.fixture(scope="module")
def graph():
    return make_graph("random", N_NODES)


@pytest.fixture(scope="module")
def rows(graph):
    return draw_on(graph, N_ROWS)


def spoilt(rows, kind):
    rng = np.random.default_rng(1)
    standard = rows / rows.std(axis=0)
    return {
        "plain": lambda: rows,
        "genotypes": lambda: np.digitize(standard, (0.5, 1.5)),
        "heavy tails": lambda: rows / np.sqrt(rng.chisquare(3, (N_ROWS, 1))),
        "mostly zero": lambda: np.maximum(standard - 1.7, 0),
        "negative": lambda: rows * rng.choice([-1, 1], N_NODES),
        "hub": lambda: standard + standard[:, :1] * (np.arange(N_NODES) % 20 == 1),
        "factor": lambda: standard + 4 * rng.normal(size=(N_ROWS, 1)),
    }[kind]()


@pytest.mark.parametrize(
    "kind", ["plain", "genotypes", "heavy tails", "mostly zero", "negative", "hub", "factor"]
)
def test_strong_correlates_are_listed_with_their_exact_correlations(rows, kind):
    X, signed = spoilt(rows, kind), kind == "negative"
    sizes = np.corrcoef(X.T) - np.eye(N_NODES)
    sizes = np.abs(sizes) if signed else sizes
    sources, targets, found = parts().candidate_pairs(read(X, ranks=False).given.root, 30, signed)
    np.testing.assert_allclose(found, sizes[sources, targets], atol=1e-5)
    listed = np.zeros_like(sizes, dtype=bool)
    listed[sources, targets] = listed[targets, sources] = True
    strong = (sizes >= np.sort(sizes, axis=1)[:, [-5]]) & (sizes > 5 / np.sqrt(N_ROWS))
    assert strong.sum() > 200
    assert listed[strong].mean() > 0.99
    if kind == "plain":  # The exact pass would list 30 for each node, however weak.
        assert listed.sum() < 30 * N_NODES


def test_a_falling_filter_is_noticed(graph):
    assert f1(graph, pgl.fit(draw_on(-graph, 2 * N_ROWS))) > 0.98


@needs_thread_control
def test_threads_do_not_change_the_graph(graph, rows):
    results = []
    for n_threads in (1, 2):
        with threadpool_limits(n_threads):
            results.append(pgl.fit(rows))
    assert results[0].edges() == results[1].edges()
    assert f1(graph, results[0]) > 0.93


def test_every_instruction_set_lists_the_same_pairs(rows, tmp_path):
    parts()
    np.save(tmp_path / "rows.npy", rows[:100, :2100])
    command = [sys.executable, "-c", LIST_PAIRS, tmp_path / "rows.npy"]
    lists = {
        subprocess.check_output(command, env=os.environ | {"PGL_SIMD": name})
        for name in ("plain", "avx2", "")
    }
    assert len(lists) == 1
