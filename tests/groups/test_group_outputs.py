"""Many tables on the command line, and their picture."""

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import pgl
from pgl._cli import main
from studies import draw, make_graph, pairs_of, with_weights

matplotlib.use("agg")


@pytest.fixture(scope="module")
def frames():
    rng = np.random.default_rng(0)
    graph = make_graph(10, rng)
    graphs = [with_weights(graph, {pairs_of(graph == 0)[0]: 1}), graph, graph]
    return {
        f"{label}.csv": pd.DataFrame(draw(own, 400, rng)).add_prefix("v")
        for label, own in zip("abc", graphs, strict=True)
    }


@pytest.fixture
def files(frames, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for path, frame in frames.items():
        frame.to_csv(path, index=False)
    pd.concat([own.assign(run=path) for path, own in frames.items()]).to_csv("all.csv", index=False)


@pytest.mark.parametrize("tables", ["a.csv b.csv c.csv", "all.csv --group run"])
def test_the_command_takes_several_files_or_a_column(files, frames, capsys, tables):
    fitted = pgl.fit_groups(frames)
    assert main(f"fit {tables} -o saved.pgl -o edges.csv --weights weights.csv".split()) == 0
    assert capsys.readouterr().out == fitted.summary() + "\n"
    for found in pgl.load("saved.pgl").to_pandas(), pd.read_csv("weights.csv", index_col="table"):
        pd.testing.assert_frame_equal(found, fitted.to_pandas(), check_names=False, atol=1e-5)
    pd.testing.assert_frame_equal(pd.read_csv("edges.csv"), fitted.shared.to_pandas(), atol=1e-5)


@pytest.mark.parametrize("tables", ["a.csv b.csv c.csv", "all.csv --group run"])
def test_the_command_takes_confounds_and_draws(files, frames, tables):
    picture = ["-o", "tables.svg"] * ("all" in tables)
    assert main([*f"fit {tables} --confounds v9 -q -o saved.pgl".split(), *picture]) == 0
    expected = pgl.fit_groups(frames, confounds="v9").to_pandas()
    np.testing.assert_allclose(pgl.load("saved.pgl").to_pandas(), expected, atol=1e-5)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("a.csv b.csv --n-edges 3", "does not take --n-edges"),
        ("a.csv a.csv", "named twice"),
        ("a.csv b.csv --group run", "or one file"),
        ("all.csv --group run --log-returns", "a file of its own"),
        ("a.csv --weights weights.csv", "is for many tables"),
    ],
)
def test_the_command_refuses_what_it_cannot_honour(files, capsys, line, words):
    assert main(["fit", *line.split()]) == 2
    assert words in capsys.readouterr().err


def test_tables_without_any_edge_have_a_file_of_weights(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for path, rows in zip("ab", np.random.default_rng(0).normal(size=(2, 300, 5)), strict=True):
        np.save(path, rows)
    assert main(["fit", "a.npy", "b.npy", "--weights", "weights.csv"]) == 0
    assert pd.read_csv("weights.csv").to_dict("list") == {"table": ["a.npy", "b.npy"]}


def test_a_saved_result_is_not_taken_for_a_table(frames, tmp_path):
    pgl.fit_groups(frames).save(tmp_path / "saved.pgl")
    with pytest.raises(ValueError, match=r"saved result, which pgl\.load reads"):
        pgl.read_table(tmp_path / "saved.pgl")


def test_the_panels_have_one_layout_and_mark_own_edges(frames):
    fitted = pgl.fit_groups(frames)
    panels = pgl.plot.groups(fitted, ["a.csv", -1])
    assert [own.get_title().split(":")[0] for own in panels[1:]] == ["a.csv", "c.csv"]
    for panel, result, n_own in zip(panels[1:], (fitted[0], fitted[2]), (1, 0), strict=True):
        edges, dots, marks = panel.collections
        assert (len(edges.get_segments()), len(marks.get_segments())) == (
            len(result.edges()),
            n_own,
        )
        np.testing.assert_array_equal(dots.get_offsets(), panels[0].collections[1].get_offsets())
    with pytest.raises(ValueError, match="must hold 4 axes"):
        pgl.plot.groups(fitted, ax=panels)
    pyplot.close("all")


def test_fit_names_fit_groups(frames):
    tables = [frame.to_numpy()[: 50 + k] for k, frame in enumerate(frames.values())]
    for given in tables, list(frames.values()), frames, np.ones((3, 9, 4)), [[[1, 2]], [[3, 4]]]:
        with pytest.raises((ValueError, TypeError), match=r"pgl\.fit_groups"):
            pgl.fit(given)
