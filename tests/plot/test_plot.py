"""The pictures show the result's numbers."""

import dataclasses
import io

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from scipy import linalg
from scipy.sparse.csgraph import connected_components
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


def key_of(ax):
    (key,) = ax.artists
    texts = [text.get_text() for text in key.texts]
    return key.get_title().get_text(), dict(zip(texts, key.legend_handles, strict=True))


def partial_correlations(result):
    roots = np.sqrt(result.precision.diagonal())
    return (result.adjacency != 0) * -result.precision / np.outer(roots, roots)


@pytest.mark.parametrize("measure", ["weight", "partial correlation"])
def test_widths_are_proportional_and_as_the_key_says(result, ax, measure):
    uneven = result.adjacency * np.outer(*2 * [np.linspace(1, 0.4, 8)])
    result = dataclasses.replace(result, adjacency=uneven / uneven.max())
    pgl.plot.graph(result, partial_correlations=measure != "weight", ax=ax)
    values = result.adjacency if measure == "weight" else partial_correlations(result)
    sizes = np.sort(np.abs(values[np.triu(values) != 0]))
    widths, (title, lines) = np.array(ax.collections[0].get_linewidths()), key_of(ax)
    unit = widths[-1] / sizes[-1]
    np.testing.assert_allclose(widths, unit * sizes)
    assert (
        title == measure and lines.pop("negative").get_color() != lines.pop("positive").get_color()
    )
    assert [line.get_linewidth() / unit for line in lines.values()] == pytest.approx(
        list(map(float, lines))
    )


@pytest.fixture(scope="module")
def modules():
    """Six modules, whose 90 nodes are too many to be named, and ten nodes without edges."""
    blocks = [pgl.datasets.make_graph("ba", 15, seed=k) for k in range(6)]
    covariance = pgl.datasets.make_covariance(
        linalg.block_diag(*blocks, np.zeros((10, 10))), "diffusion"
    )
    return pgl.fit(pgl.datasets.draw_samples(covariance, 1000, seed=0))


def test_groups_do_not_move_the_nodes(modules):
    def segments(**options):
        return (
            pgl.plot.graph(modules, ax=Figure().subplots(), **options).collections[0].get_segments()
        )

    plain = segments()
    for groups in np.arange(100) % 3, np.arange(100) // 15:
        np.testing.assert_array_equal(segments(groups=groups), plain)


def test_a_colour_is_a_connected_part_of_what_is_drawn(modules, ax):
    pgl.plot.graph(modules, coordinates=np.c_[range(100), range(100)], ax=ax)
    *coloured, isolated = (own.get_offsets()[:, 0].astype(int) for own in ax.collections[1:])
    assert [text.get_text() for text in ax.get_legend().texts] == [*"123456", "no edges"]
    assert len({to_hex(own.get_facecolor()[0]) for own in ax.collections[1:]}) == 7
    assert isolated.tolist() == list(range(90, 100))
    for nodes in coloured:
        assert connected_components(modules.adjacency[np.ix_(nodes, nodes)])[0] == 1
        assert len(nodes) == 15


def test_a_panel_shows_what_differs_in_its_table(truth):
    source, target = np.argwhere(truth)[0]
    weaker = truth.copy()
    weaker[source, target] = weaker[target, source] = 0.3
    covariances = [pgl.datasets.make_covariance(own, "diffusion") for own in [truth] * 9 + [weaker]]
    fitted = pgl.fit_groups(
        [pgl.datasets.draw_samples(own, 4000, seed=k) for k, own in enumerate(covariances)]
    )
    places = np.c_[range(8), np.arange(8) ** 2]
    _, usual, *_, odd = pgl.plot.groups(fitted, coordinates=places, ax=Figure().subplots(3, 3))
    assert odd.get_title().startswith("9: ")
    lines, (_, key) = odd.collections[0], key_of(odd)
    np.testing.assert_array_equal(lines.get_segments()[-1], places[[source, target]])
    assert to_hex(lines.get_colors()[-1]) == key["weaker"].get_color()
    assert float(next(iter(key))) == pytest.approx(0.6, abs=0.15)
    others = [*lines.get_linewidths()[:-1], *usual.collections[0].get_linewidths()]
    assert max(others) < lines.get_linewidths()[-1] / 3


@pytest.mark.filterwarnings("ignore:Some tables lack")
def test_a_column_that_a_table_lacks_is_no_difference(frame):
    fitted = pgl.fit_groups([frame[:1000], frame[1000:].drop(columns="a")])
    places = np.c_[range(8), np.arange(8) ** 2]
    _, whole, partial = pgl.plot.groups(fitted, coordinates=places, ax=Figure().subplots(3))
    first = (np.min(own.collections[0].get_segments()) for own in (whole, partial))
    assert tuple(first) == (0, 1)


def test_the_matrix_can_show_partial_correlations(result, ax):
    pgl.plot.adjacency(result, partial_correlations=True, ax=ax)
    order = [result.nodes.index(label.get_text()) for label in ax.get_xticklabels()]
    expected = partial_correlations(result)[np.ix_(order, order)]
    np.testing.assert_allclose(ax.images[0].get_array().filled(0), expected)


def test_intervals_of_partial_correlations_match_fresh_samples(truth, frame, ax):
    resampled = pgl.analysis.bootstrap(frame, 60, seed=0)
    bars, dots = pgl.plot.intervals(resampled, of="partial_correlations", ax=ax).collections
    expected = partial_correlations(resampled.result)
    values, (low, high) = dots.get_offsets()[:, 0], np.array(bars.get_segments())[..., 0].T
    np.testing.assert_allclose(values, np.sort(expected[np.triu(expected) != 0]))
    assert ((low < values) & (values < high)).all()
    covariance = pgl.datasets.make_covariance(truth, "diffusion")
    fits = (pgl.fit(pgl.datasets.draw_samples(covariance, 2000, seed=k)) for k in range(30))
    spreads = np.std([partial_correlations(own)[truth != 0] for own in fits], axis=0)
    assert np.mean(high - low) == pytest.approx(2 * 1.96 * spreads.mean(), rel=0.25)


@pytest.mark.parametrize("skew", [np.positive, np.exp])
def test_intervals_of_partial_correlations_allow_for_the_blend(skew):
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(3000, 30)) @ (np.eye(30) + rng.normal(0, 0.1, (30, 30)))
    resampled = pgl.analysis.bootstrap(skew(rows), 40, seed=0)
    table = resampled.to_pandas(details=True).head(8)
    assert pgl.fit(rows).slack > 0.3
    assert table.partial_correlation.between(table.partial_low, table.partial_high).all()
    precision = np.linalg.inv(np.cov(rows.T))
    roots, ends = np.sqrt(precision.diagonal()), (table.source, table.target)
    expected = (-precision / np.outer(roots, roots))[ends]
    np.testing.assert_allclose(table.partial_correlation, expected, atol=0.05)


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
    graph = Edges.of_matrix(pgl.datasets.make_graph("sbm", 40, seed=0)[np.ix_(shuffle, shuffle)])
    assert np.count_nonzero(np.diff(shuffle[_layout.order(graph)] // 10)) == 3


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
