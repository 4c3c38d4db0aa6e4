"""Tables to publish: of the edges with their details, and of the nodes."""

import dataclasses
import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import linalg, signal

import pgl
from pgl.analysis import node_table, spectral_clustering

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
DETAILS = ["standard_error", "z", "partial_correlation"]


def wide_rows():
    rng = np.random.default_rng(0)
    rows = signal.lfilter([1], [1, -0.6], rng.standard_t(4, size=(150, 700)), axis=1)
    return (rows + rng.normal(size=(150, 1))) * rng.uniform(1, 9, 700)


@pytest.mark.parametrize(
    "options", [None, {}, {"shift": "laplacian"}, {"degree": 3, "n_factors": 0}], ids=str
)
def test_details_match_the_dense_members(result, options):
    result = result if options is None else pgl.fit(wide_rows(), **options)
    table = result.to_pandas(details=True)
    assert options is None or "precision" not in vars(result)
    assert (
        list(table) == [*result.to_pandas(), *DETAILS] == ["source", "target", "weight", *DETAILS]
    )
    pairs = tuple(table[end].map(result.nodes.index) for end in ("source", "target"))
    roots = np.sqrt(result.precision.diagonal())
    partial = -result.precision / np.outer(roots, roots)
    for name, dense in zip(
        DETAILS, (result.standard_errors, result.z_scores, partial), strict=True
    ):
        np.testing.assert_allclose(table[name], dense[pairs], rtol=1e-6, atol=1e-9)


def test_details_without_errors_or_edges(frame):
    table = pgl.fit(frame, solver="admm").to_pandas(details=True)
    assert table.z.isna().all() and table.partial_correlation.notna().all()
    empty = pgl.fit(frame, n_edges=0)
    assert empty.to_pandas(details=True).shape == (0, 6)
    assert node_table(empty).cluster.tolist() == [-1] * 8


@pytest.mark.parametrize("solver", ["scoring", "admm"])
def test_the_command_writes_them(command, frame, solver):
    frame.to_csv("data.csv", index=False)
    outputs = "-o e.csv -o e.json -o e.graphml --node-table n.csv"
    assert command(f"fit data.csv --solver {solver} --details {outputs}").code == 0
    result = pgl.fit(frame, solver=solver)
    expected = result.to_pandas(details=True)
    pd.testing.assert_frame_equal(pd.read_csv("e.csv"), expected, check_dtype=False, rtol=1e-4)
    pd.testing.assert_frame_equal(pd.read_csv("n.csv"), node_table(result), check_dtype=False)
    first = expected.iloc[0].dropna()
    with open("e.json") as file:
        graphs = nx.node_link_graph(json.load(file), edges="edges"), nx.read_graphml("e.graphml")
    for graph in graphs:
        found = dict(graph.edges[first.source, first.target])
        found.pop("id", None)  # GraphML's.
        assert found == pytest.approx(first[2:].to_dict(), 1e-4)


def test_the_nodes(result):
    table, graph = node_table(result, 2), result.to_networkx()
    assert tuple(table.node) == result.nodes
    assert table.degree.tolist() == [degree for _, degree in graph.degree]
    assert table.strength.tolist() == pytest.approx(
        [own for _, own in graph.degree(weight="weight")]
    )
    assert table.cluster.tolist() == spectral_clustering(result, 2).tolist()


@pytest.mark.parametrize("sizes", [(30, 30), (40, 25, 15), (20,) * 7, (150,) * 8])
def test_the_number_of_clusters_is_found(sizes):
    labels = np.repeat(range(len(sizes)), sizes)
    within = linalg.block_diag(*(np.full((size, size), 10 / size) for size in sizes))
    chances = np.maximum(within, 1 / len(labels))
    upper = np.triu(np.random.default_rng(0).random(chances.shape) < chances, 1)
    found = spectral_clustering(1.0 * (upper | upper.T))
    assert found.max() + 1 == len(sizes) and (found == labels).mean() > 0.95


def test_a_complete_graph_is_one_cluster():
    assert not spectral_clustering(1 - np.eye(12)).any()
    assert not spectral_clustering([[0, 1], [1, 0]]).any()


def test_a_notebook_shows_the_findings_as_text(frame):
    twice = pgl.fit(frame.assign(**{"<i>": frame.a}))
    page = twice._repr_html_()
    assert "<b>duplicate-columns</b>" in page and "&lt;i&gt;" in page and "<i>" not in page
    assert "<ul" not in dataclasses.replace(twice, _findings=())._repr_html_()


def test_partial_correlations_need_no_room_for_a_dense_inverse(monkeypatch):
    result = pgl.fit(wide_rows())
    mild = dataclasses.replace(result.filter, side="covariance", coefficients=np.array([1, 0.6]))
    result = dataclasses.replace(result, filter=mild)
    by_inverse = result.to_pandas(details=True)
    monkeypatch.setattr("pgl._result.matrices.memory_limit", lambda: 0)
    pd.testing.assert_frame_equal(result.to_pandas(details=True), by_inverse)
