"""The pictures show the result's numbers."""

import dataclasses
import io

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import linalg
from scipy.spatial.distance import pdist

import pgl
from pgl._common.edges import Edges
from pgl.plot import _layout


@pytest.fixture
def ax():
    return Figure().add_subplot()


def test_the_graph_joins_the_given_coordinates(result, ax):
    places = pd.DataFrame(np.random.default_rng(0).random((8, 2)), index=list("hgfedcba"))
    groups = dict(zip("abcdefgh", ["_x"] * 3 + ["y"] * 5, strict=True))
    assert pgl.plot.graph(result, coordinates=places, groups=groups, ax=ax) is ax
    edges, first, _ = ax.collections
    expected = [places.loc[[source, target]] for source, target, _ in result.edges()[::-1]]
    np.testing.assert_array_equal(edges.get_segments(), expected)
    assert (np.diff(edges.get_linewidths()) >= 0).all()
    np.testing.assert_array_equal(first.get_offsets(), places.loc[list("abc")])
    assert [text.get_text() for text in ax.get_legend().texts] == ["_x", "y"]
    assert tuple(text.get_text() for text in ax.texts) == result.nodes


def test_negative_edges_change_only_colours_and_influence(result):
    signs = np.array([1, -1] * 4)
    signed = dataclasses.replace(result, adjacency=result.adjacency * np.outer(signs, signs))
    plain, lines = (
        pgl.plot.graph(own, ax=Figure().add_subplot()).collections[0] for own in (result, signed)
    )
    np.testing.assert_array_equal(lines.get_segments(), plain.get_segments())
    np.testing.assert_array_equal(lines.get_linewidths(), plain.get_linewidths())
    is_red = lines.get_colors()[:, 0] > 0.5
    assert is_red.any()
    assert is_red.tolist() == [weight < 0 for *_, weight in signed.edges()[::-1]]
    assert pgl.plot.adjacency(signed, ax=Figure().add_subplot()).images[0].get_clim() == (-1, 1)
    before, after = (pgl.analysis.node_table(own, centrality=True) for own in (result, signed))
    np.testing.assert_allclose(after.pop("expected_influence"), signed.adjacency.sum(axis=0))
    pd.testing.assert_frame_equal(after, before.drop(columns="expected_influence"))


def test_the_matrix_is_ordered_as_its_labels_say(result, ax):
    pgl.plot.adjacency(result, groups=[0, 1] * 4, ax=ax)
    order = [result.nodes.index(label.get_text()) for label in ax.get_xticklabels()]
    assert [node % 2 for node in order] == [0] * 4 + [1] * 4
    np.testing.assert_array_equal(
        ax.images[0].get_array().filled(0), result.adjacency[np.ix_(order, order)]
    )


def test_the_order_reveals_hidden_blocks():
    shuffle = np.random.default_rng(0).permutation(40)
    graph = pgl.datasets.make_graph("sbm", 40, seed=0)[np.ix_(shuffle, shuffle)]
    assert np.count_nonzero(np.diff(shuffle[_layout.order(graph, None)] // 10)) == 3


def test_no_node_hides_another(truth):
    points = _layout.places(
        Edges.of_matrix(linalg.block_diag(truth, truth, [[0, 1], [1, 0]], np.zeros((9, 9))))
    )
    assert pdist(points).min() > 0.1


def test_the_curve_is_the_filter(result, ax):
    pgl.plot.spectrum(result, ax=ax)
    values, vectors = np.linalg.eigh(result.adjacency)
    scales = np.ones(8) if result.node_scales is None else result.node_scales
    variances = np.diag(vectors.T @ (result.covariance / np.outer(scales, scales)) @ vectors)
    np.testing.assert_allclose(np.interp(values, *ax.lines[0].get_data()), variances, rtol=1e-5)
    np.testing.assert_allclose(ax.collections[0].get_offsets()[:, 1], variances, rtol=0.2)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("draw", [pgl.plot.graph, pgl.plot.adjacency, pgl.plot.spectrum])
def test_no_edges_and_odd_names_still_draw(frame, draw, ax):
    empty = dataclasses.replace(pgl.fit(frame, n_edges=0), nodes=(r"$\oops$", *range(7)))
    picture = io.BytesIO()
    draw(empty, ax=ax).figure.savefig(picture, format="png", dpi=40)
    assert picture.getvalue().startswith(b"\x89PNG")


def test_bad_arguments_are_named(result, ax):
    for options, message in [
        ({"groups": [1, 2]}, "each of the 8 nodes"),
        ({"groups": pd.DataFrame({"node": [*"abcdefgh"], "group": 1})}, "has 2 columns"),
        ({"groups": {"a": 1}}, "lacks the columns 'b'"),
        ({"coordinates": np.zeros((8, 3))}, "two finite numbers"),
    ]:
        with pytest.raises(ValueError, match=message):
            pgl.plot.graph(result, ax=ax, **options)
    with pytest.raises(ValueError, match="fits no filter"):
        pgl.plot.spectrum(dataclasses.replace(result, filter=None), ax=ax)
    with pytest.raises(TypeError, match="Result"):
        pgl.plot.graph(result.adjacency)
