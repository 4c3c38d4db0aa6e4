"""Intervals, stability, centralities and the table of windows, and their commands and pictures."""

import dataclasses
import io
import json
import pickle
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.path import Path as Line
from sklearn.datasets import load_breast_cancer, load_wine

import pgl
import wide
from pgl._common.edges import Edges
from pgl._solve import scoring
from pgl.analysis import bootstrap, node_table, rolling, stability
from pgl.analysis._bootstrap import Stability, draw_rows
from pgl.plot._style import ISOLATED

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def resampled(frame):
    return bootstrap(frame, 60, seed=0)


@pytest.fixture
def ax():
    return FigureCanvasAgg(Figure((7, 6), layout="constrained")).figure.add_subplot()


def with_graph(result, adjacency):
    nodes = tuple(range(len(adjacency)))
    return dataclasses.replace(
        result, _graph=Edges.of_matrix(adjacency), nodes=nodes, _affinities=None
    )


def test_intervals_are_as_wide_as_the_standard_errors_say(resampled, result):
    table, details = resampled.to_pandas(), result.to_pandas(details=True)
    assert list(table) == ["source", "target", "weight", "low", "high", "frequency"]
    pd.testing.assert_frame_equal(table.iloc[:, :3], result.to_pandas())
    assert ((table.low < table.weight) & (table.weight < table.high)).all()
    ratios = (table.high - table.low) / (2 * 1.96 * details.standard_error)
    assert ratios.between(0.6, 1.5).all() and ratios.mean() == pytest.approx(1, abs=0.15)
    half = pickle.loads(pickle.dumps(resampled)).to_pandas(level=0.5)
    assert ((table.low < half.low) & (half.high < table.high)).all()


def test_intervals_are_quantiles_with_zeros_for_lost_edges(frame):
    found = bootstrap(frame[:50], 15, seed=0)
    weights = np.array([graph.to_dense("", "") for graph in found._graphs])
    table, nodes = found.to_pandas(level=0.8), found.strengths(level=0.8)
    pairs = tuple(table[end].map(found.result.nodes.index) for end in ("source", "target"))
    assert (table.low == 0).any()
    np.testing.assert_allclose(
        table[["low", "high"]].T, np.quantile(weights, (0.1, 0.9), 0)[:, *pairs]
    )
    np.testing.assert_allclose(table.frequency, found.frequency[pairs])
    np.testing.assert_allclose(nodes[["low", "high"]].T, np.quantile(weights.sum(1), (0.1, 0.9), 0))
    pd.testing.assert_frame_equal(nodes.iloc[:, :2], node_table(found.result)[["node", "strength"]])


def test_a_resample_starts_from_the_full_fit(frame, monkeypatch):
    seen, solve = [], scoring.solve
    monkeypatch.setattr(scoring, "solve", lambda *given: seen.append(given) or solve(*given))
    found = bootstrap(frame, 1, seed=0)
    seed = np.random.default_rng(0).integers(2**63)
    (_, _, none, _), (problem, _, start, _) = seen
    assert none is None and np.array_equal(
        start.edges.to_sparse().toarray(), found.result.adjacency
    )
    np.testing.assert_allclose(problem.covariance, frame.iloc[draw_rows(2000, 1, seed)].cov())


def test_a_resample_skips_the_search_that_gained_nothing(monkeypatch):
    solve, steps = scoring.solve, []

    def recording(*arguments):
        steps.append((result := solve(*arguments))._stages)
        return result

    monkeypatch.setattr(scoring, "solve", recording)
    bootstrap(load_breast_cancer().data, 2, seed=0, signed=True)
    searched = ["dense search (no gain)" in own for own in steps]
    # The last two fits give the prepared rows' partial correlations, with and without the blend.
    assert searched == [True, False, False, True, False]


def test_a_bootstrap_without_edges_or_weights(frame, resampled, ax):
    empty = bootstrap(frame, 2, n_edges=0, seed=0)
    assert empty.to_pandas().shape == (0, 6) and not empty.strengths().high.any()
    pgl.plot.intervals(empty, ax=ax)
    with pytest.raises(ValueError, match="level must be"):
        resampled.to_pandas(level=95)


def test_fits_of_parts_know_the_levels_of_their_confounds(frame):
    table = frame[:400].assign(site=["x", "y"] * 200)
    table.loc[table.site == "y", "a"] += 100
    last = rolling(table, 301, step=99, confounds="site")[399]
    for fitted in (last, bootstrap(table, 1, confounds="site").result):
        assert fitted.residuals(table[1:]).abs().max().max() < 5


def test_strengths_are_stable_with_many_rows_and_not_with_few(frame):
    many, few = stability(frame, 20, seed=0), stability(frame[:40], 100, seed=0)
    assert many.coefficient > 0.5 > few.coefficient
    table = many.to_pandas()
    assert table.dropped.iloc[[0, -1]].tolist() == [0.05, 0.75]
    assert table.correlation.iloc[0] > table.correlation.iloc[-1]
    assert stability(frame, 10, n_edges=0).coefficient == 0
    with pytest.raises(ValueError, match="at least 10"):
        stability(frame, 9)


def test_the_coefficient_is_the_last_share_at_which_95_in_100_pass(result):
    passing = [100, 100, 96, 95, 94, 50, 0, 0, 0, 0]
    correlations = tuple(np.where(np.arange(100) < count, 0.71, 0.69) for count in passing)
    found = Stability(result=result, failures=(), _correlations=correlations)
    assert found.coefficient == pytest.approx(0.283, abs=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_centralities_are_those_of_networkx(result, seed):
    rng = np.random.default_rng(seed)
    weights = rng.choice([-1, 0.5, 1], (40, 40)) if seed else rng.normal(size=(40, 40))
    upper = np.triu(weights * (rng.random((40, 40)) < 0.06), 1)
    signed = with_graph(result, upper + upper.T)
    table, graph = node_table(signed, centrality=True), signed.to_networkx()
    assert list(table) == [*node_table(signed), "expected_influence", "closeness", "betweenness"]
    assert not nx.is_connected(graph)
    for *_, edge in graph.edges(data=True):
        edge["length"] = 1 / abs(edge["weight"])
    for name, expected in [
        ("expected_influence", dict(graph.degree(weight="weight"))),
        ("closeness", nx.closeness_centrality(graph, distance="length")),
        ("betweenness", nx.betweenness_centrality(graph, weight="length")),
    ]:
        np.testing.assert_allclose(table[name], list(expected.values()), atol=1e-12)


def test_the_table_of_windows_shows_a_crash():
    rng = np.random.default_rng(0)
    rows = wide.draw_on(wide.make_graph("random", 30), 800)
    rows /= rows.std()
    rows += rng.normal(size=(800, 1)) * np.repeat([0.7, 0.7, 3, 0.7], 200)[:, None]
    dated = pd.DataFrame(rows, pd.date_range("2019-01-01", periods=800))
    windows = rolling(dated, 200, step=200, n_factors=1)
    table, (first, second, *_) = windows.to_pandas(), windows.values()
    assert isinstance(windows, dict) and list(table.index) == list(dated.index[199::200])
    assert table.factor_share.iloc[2] == pytest.approx(0.9, abs=0.05)
    assert table.factor_share.drop(table.index[2]).max() < 0.6
    one, other = first.adjacency.ravel(), second.adjacency.ravel()
    change = 1 - one @ other / np.linalg.norm(one) / np.linalg.norm(other)
    expected = [len(second.edges()), other.sum() / 2, change]
    assert table.iloc[1][["edges", "strength", "change"]].tolist() == pytest.approx(expected)
    assert np.isnan(table.change.iloc[0])


def test_the_picture_of_intervals(resampled, ax):
    table = resampled.to_pandas()[::-1]
    bars, dots = pgl.plot.intervals(resampled, ax=ax).collections
    np.testing.assert_allclose(np.array(bars.get_segments())[..., 0], table[["low", "high"]])
    np.testing.assert_allclose(dots.get_offsets()[:, 0], table.weight)
    assert [own.get_text() for own in ax.get_yticklabels()] == [
        *table.source + " - " + table.target
    ]
    ax.clear()
    top = pgl.plot.intervals(resampled, of="strengths", ax=ax).get_yticklabels()[-1]
    assert top.get_text() == resampled.strengths().set_index("node").strength.idxmax()


def test_isolated_nodes_are_grey_and_take_little_room(result, ax):
    adjacency = np.pad(pgl.datasets.make_graph("ba", 80, seed=0), (0, 120))
    pgl.plot.graph(with_graph(result, adjacency), ax=ax)
    *clusters, isolated = ax.collections[1:]
    assert len(isolated.get_offsets()) == 120 and to_hex(isolated.get_facecolor()[0]) == ISOLATED
    linked = np.vstack([own.get_offsets() for own in clusters])[:, 1]
    assert 0 < linked.min() - isolated.get_offsets()[:, 1].min() < 0.25 * np.ptp(linked)
    assert all(int(text.get_text()) < 80 for text in ax.texts)


def test_no_edge_crosses_a_name_or_a_node_of_the_wines(ax):
    wine = load_wine(as_frame=True)
    pgl.plot.graph(pgl.fit(wine.data, confounds=wine.target.astype("category"), signed=True), ax=ax)
    ax.figure.canvas.draw()
    edges, dots = ax.collections
    points = ax.transData.transform(dots.get_offsets())
    for ends in map(ax.transData.transform, edges.get_segments()):
        assert not any(
            Line(ends).intersects_bbox(own.get_window_extent(), False) for own in ax.texts
        )
        along = np.linspace(*ends, 200)
        assert (np.linalg.norm(points[:, None] - along, axis=2).min(axis=1) < 15).sum() == 2


@pytest.mark.parametrize("n_nodes", [20, 140])
def test_the_filter_runs_through_its_points_after_shrinkage(n_nodes, ax):
    rows = wide.draw_on(wide.make_graph("lattice", n_nodes), 400)
    rows += 5 * np.random.default_rng(0).normal(size=(400, 1))
    result = pgl.fit(rows, n_factors=0)
    assert result._shrinkage > 0
    eigenvalues, variances = pgl.plot.spectrum(result, ax=ax).collections[0].get_offsets().T
    assert np.median(np.asarray(variances) / result.filter(eigenvalues)) == pytest.approx(
        1, abs=0.1
    )


def test_both_panels_name_the_same_nodes():
    a, b = (wide.draw_on(wide.make_graph("random", 64, seed), 100, seed=seed) for seed in (0, 1))
    panels = pgl.plot.comparison(
        pgl.analysis.compare(a, b, 1, n_factors=0, degree=1), ax=Figure().subplots(1, 2)
    )
    left, right = ([text.get_text() for text in own.texts] for own in panels)
    assert left == right and 5 < len(left) < 64


def test_the_commands_fill_and_judge_a_file(command, frame):
    gappy = frame[:300].mask(np.random.default_rng(0).random((300, 8)) < 0.1)
    days = pd.date_range("2020-01-01", periods=300).strftime("%Y-%m-%d")
    others = pd.DataFrame({"date": days, "site": ["=x", "y"] * 150, "depth": -5})
    others.join(gappy).to_csv("data.csv", index=False)
    result = pgl.fit(gappy, missing="use", confounds=others[["site"]])
    done = command("impute data.csv --confounds site --std std.csv")
    assert done.code == 0 and f"Filled {gappy.isna().sum().sum()} of 2,400" in done.err
    assert command("residuals data.csv --confounds site -o residuals.csv").code == 0
    expected = (
        *result.impute(gappy.join(others.site), return_std=True),
        result.residuals(gappy.join(others.site)),
    )
    for source, values in zip(
        (io.StringIO(done.out), "std.csv", "residuals.csv"), expected, strict=True
    ):
        table = pd.read_csv(source)
        pd.testing.assert_frame_equal(table[list(others)], others.replace("=x", "'=x"))
        np.testing.assert_allclose(table[list(frame)], values[list(frame)], atol=1e-5)


def test_a_saved_model_judges_a_dead_and_a_stuck_sensor(command, frame):
    sites = pd.Series([1, 2] * 1000, name="site")
    result = pgl.fit(frame, confounds=sites.astype("category"))
    result.save("model.pgl")
    table = frame[1:50].assign(a=np.nan, b=40.0).join(sites)
    table.assign(extra=np.sin(np.arange(49))).to_csv("new.csv", index=False)
    assert command("impute new.csv --model model.pgl -o out.csv").code == 0
    np.testing.assert_allclose(pd.read_csv("out.csv")[list(table)], result.impute(table))
    assert ", b: " in command("residuals new.csv --model model.pgl -o out.csv").out
    for line, code, message in [
        ("impute new.csv --model model.pgl --ranks", 2, "leave out --ranks"),
        ("impute new.csv --missing drop", 2, "no missing value to fill"),
        ("impute new.csv --std new.csv", 1, "would replace the data"),
        ("residuals new.csv --model new.csv", 1, "not a result saved by pgl"),
        ("bootstrap new.csv --level 95", 2, "--level must be"),
        ("fit new.csv --node-groups model.pgl", 1, "model.pgl"),
    ]:
        done = command(line)
        assert done.code == code and message in done.err


def test_the_command_writes_intervals(command, frame):
    frame.to_csv("data.csv", index=False)
    outputs = "-o e.csv -o e.png --node-table n.csv --stability s.csv"
    done = command(f"bootstrap data.csv --resamples 10 --level 0.8 {outputs}")
    assert done.code == 0 and "CS-coefficient" in done.out
    found = bootstrap(frame, 10, seed=0)
    for path, expected in [
        ("e.csv", found.to_pandas(level=0.8)),
        ("n.csv", found.strengths(level=0.8)),
        ("s.csv", stability(frame, 10, seed=0).to_pandas()),
    ]:
        pd.testing.assert_frame_equal(pd.read_csv(path), expected, check_dtype=False, atol=1e-3)
    assert Path("e.png").read_bytes().startswith(b"\x89PNG")


def test_exports_carry_the_nodes_and_their_groups(command, frame, result):
    frame.to_csv("data.csv", index=False)
    lines = ["node;group", *(f"{node};Région {node < 'd'}" for node in "gfedcba")]
    Path("groups.csv").write_text("\r\n".join(lines), "utf-8-sig")
    done = command(
        "fit data.csv --centrality --node-groups groups.csv -o g.json -o g.graphml -o g.svg"
    )
    assert done.code == 0 and "no group for the column 'h'" in done.err
    assert "Région True" in Path("g.svg").read_text("utf-8")
    expected = node_table(result, centrality=True).set_index("node").rename_axis(None)
    expected["group"] = ["Région True"] * 3 + ["Région False"] * 4 + ["no group"]
    record = json.loads(Path("g.json").read_bytes())
    for graph in (nx.read_graphml("g.graphml"), nx.node_link_graph(record, edges="edges")):
        found = pd.DataFrame.from_dict(dict(graph.nodes), orient="index")
        found = found.drop(columns="name", errors="ignore")  # GraphML repeats the id for igraph.
        pd.testing.assert_frame_equal(found, expected, check_dtype=False, atol=1e-4)
