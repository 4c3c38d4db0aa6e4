"""A result as the objects of other libraries, and what happens without those libraries."""

import dataclasses
import sys
import tomllib
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import pgl
from pgl._common.extras import _SOURCES


def test_all_forms_hold_the_same_graph(result):
    table, graph = result.to_pandas(), result.to_networkx()
    assert list(table.columns) == ["source", "target", "weight"]
    assert list(table.itertuples(index=False, name=None)) == result.edges()
    assert tuple(graph) == result.nodes
    np.testing.assert_array_equal(nx.to_numpy_array(graph), result.adjacency)
    np.testing.assert_array_equal(result.to_sparse().toarray(), result.adjacency)
    assert result.to_sparse().nnz == 2 * len(table) > 0


def test_a_graph_without_edges_keeps_its_nodes_and_columns(result):
    empty = dataclasses.replace(result, adjacency=np.zeros((8, 8)))
    assert empty.to_pandas().shape == (0, 3)
    assert empty.to_pandas()["weight"].dtype == float
    assert len(empty.to_networkx()) == 8


@pytest.mark.parametrize(
    "nodes",
    [("007", "1e3", "NA", "nan", "", "=1", "1", "2"), (1, 2.5, 3, 4, 5.5, 6, 7, 8), range(8)],
)
def test_names_keep_their_types(result, nodes):
    named = dataclasses.replace(result, nodes=tuple(nodes))
    assert repr(list(named.to_pandas().itertuples(index=False, name=None))) == repr(named.edges())


@pytest.mark.parametrize(
    ("library", "use", "command"),
    [
        ("pandas", lambda result: result.to_pandas(), "pip install pandas"),
        ("networkx", lambda result: result.to_networkx(), "pip install networkx"),
        ("matplotlib", pgl.plot.graph, r'pip install ".\[plot\]"'),
        ("sklearn", lambda _: pgl.PolynomialGraphicalLasso, "pip install scikit-learn"),
    ],
)
def test_a_missing_library_gives_the_install_command(result, monkeypatch, library, use, command):
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(ImportError, match=command):
        use(result)


def test_each_named_extra_has_its_library():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))
    extras = project["project"]["optional-dependencies"]
    for distribution, extra in _SOURCES.values():
        assert any(entry.startswith(f"{distribution}>=") for entry in extras[extra])
