"""The command line: what it prints, writes and returns."""

import csv
import io
import json
import os
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import pgl


@pytest.fixture(autouse=True)
def data(frame, tmp_path):
    frame.to_csv(tmp_path / "data.csv", index=False)


def test_it_prints_the_summary_of_fit(command, frame):
    done, result = command("fit data.csv"), pgl.fit(frame, missing="use")
    assert (done.code, done.out, done.err) == (0, result.summary() + "\n", "")
    assert command("fit data.csv --quiet").out == ""


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--n-edges 5 --degree 2 --signed", {"n_edges": 5, "degree": 2, "signed": True}),
        ("--no-node-scales --assume-centered", {"node_scales": False, "assume_centered": True}),
        ("--fdr 0.3", {"fdr": 0.3}),
        ("--heavy-tails --ranks", {"heavy_tails": True, "ranks": True}),
        ("--solver admm", {"solver": "admm"}),
    ],
)
@pytest.mark.filterwarnings("ignore::pgl.ConvergenceWarning")
def test_flags_are_the_options_of_fit(command, frame, flags, options):
    command(f"fit data.csv {flags} -o out.pgl")
    saved, direct = pgl.load("out.pgl"), pgl.fit(frame, **options)
    assert saved.nodes == direct.nodes
    np.testing.assert_allclose(saved.precision, direct.precision, atol=1e-4)


def test_prices_with_coded_gaps(command, frame):
    prices = np.exp(frame.cumsum() / 1000)
    prices.iloc[5, 2] = np.nan
    prices.to_csv("prices.csv", na_rep="-200")
    done = command("fit prices.csv --log-returns --missing-code -200 -o out.pgl")
    direct = pgl.fit(np.log(prices).diff()[1:], missing="use")
    np.testing.assert_allclose(pgl.load("out.pgl").adjacency, direct.adjacency, atol=1e-3)
    assert "Used 2 rows with missing values" in done.err


def test_names_stay_text_in_every_output(command, frame, result):
    names = ["=SUM(A1)", "+1", "-x", "@y", "007", "NA", 'a,"<b>&', r"$\é$"]
    frame.set_axis(names, axis=1).to_csv("odd.csv", index=False)
    suffixes = ["csv", "json", "graphml", "pgl", "PNG", "svg", "pdf"]
    assert command("fit odd.csv " + " ".join(f"-o out.{end}" for end in suffixes)).code == 0

    record = json.loads(Path("out.json").read_bytes())
    record["links"] = record["edges"]  # The key that older NetworkX reads.
    for graph in (nx.read_graphml("out.graphml"), nx.node_link_graph(record)):
        assert list(graph) == names
        np.testing.assert_allclose(nx.to_numpy_array(graph), result.adjacency)
    assert pgl.load("out.pgl").nodes == tuple(names)
    table = pd.read_csv("out.csv", dtype={"source": str, "target": str}, keep_default_na=False)
    assert {*table["source"], *table["target"]} == {*(f"'{name}" for name in names[:4]), *names[4:]}
    np.testing.assert_allclose(table["weight"], result.to_pandas()["weight"])
    for end, mark in (("PNG", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")):
        assert Path(f"out.{end}").read_bytes().startswith(mark)


def test_graphml_has_names_and_undirected_edges_with_ids(command, frame, result):
    frame.rename(columns={"a": "R&D"}).to_csv("odd.csv", index=False)
    assert command("fit odd.csv -o out.graphml").code == 0
    graph = nx.read_graphml("out.graphml")
    assert type(graph) is nx.Graph
    assert [name for _, name in graph.nodes(data="name")] == ["R&D", *"bcdefgh"]
    assert len({own for *_, own in graph.edges(data="id")}) == len(result.edges())


@pytest.mark.parametrize("verb", ["fit", "impute"])
def test_no_formula_begins_where_a_spreadsheet_splits_a_cell(command, frame, verb):
    table = frame[:300].rename(columns={"a": "g;=1+1;", "b": 'h;"@x";'})
    table.assign(note=["x;=2+2;", "y\t+f(1)", "5;-3"] * 100).to_parquet("odd.parquet")
    assert command(f"{verb} odd.parquet -o out.csv").code == 0
    text = Path("out.csv").read_text("utf-8")
    for separator in ",;\t":
        rows = csv.reader(io.StringIO(text), delimiter=separator)
        assert not {cell for row in rows for cell in row if cell.startswith(("=", "+", "@"))}
    assert "g;'=1+1;" in text
    assert verb == "fit" or "5;-3" in text


def test_it_works_in_a_pipe(frame, result):
    done = subprocess.run(
        [sys.executable, "-m", "pgl", "fit", "-", "-o", "-"],
        input=frame.rename(columns={"a": "å"}).to_csv(index=False).encode(),
        capture_output=True,
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
        check=True,
    )
    assert pd.read_csv(io.BytesIO(done.stdout)).replace("å", "a").shape == result.to_pandas().shape
    assert b"Strongest edges" in done.stderr
    assert b"\r" not in done.stderr.replace(b"\r\n", b"")


def test_a_terminal_gets_a_progress_bar(command, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "pgl: reading" in command("fit data.csv").err
    assert command("fit data.csv -q").err == ""


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("fit absent.csv", 1, "absent.csv: No such file"),
        ("fit data.csv -o data.csv", 1, "would replace the data"),
        ("fit data.csv -o absent/out.csv", 1, "no folder absent"),
        ("fit data.csv --n-edges 999", 1, "--n-edges is 999"),
        ("", 2, "recover a generated graph"),
        ("fit data.csv -o out.doc", 2, "must end in"),
        ("fit data.csv --degree 0", 2, "degree must be"),
        ("fit data.csv --encoding nope", 2, "not a known"),
        ("fit data.csv --solver admm --n-edges 3", 2, "--solver admm does not take --n-edges"),
        ("demo --nodes 1", 2, "--nodes must be"),
    ],
)
def test_refusals(command, line, code, message):
    done = command(line)
    assert (done.code, done.out) == (code, "")
    assert message in done.err
    assert os.listdir() == ["data.csv"]


def test_stopping_short_is_not_success(command):
    done = command("fit data.csv --time-limit 1e-9 -q -o out.pgl")
    assert done.code == 3
    assert "Raise --time-limit" in done.err
    assert pgl.load("out.pgl").status == "time_limit"


def test_an_interrupt_leaves_no_traceback(command, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr("pgl._cli.fitting.fit", interrupt)
    assert command("fit data.csv").code == 130


def test_a_missing_library_is_found_before_the_fit(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    done = command("fit absent.csv -o out.png")
    assert done.code == 1
    assert "pip install matplotlib" in done.err


def test_the_demo_recovers_its_graph(command):
    done = command("demo -o demo.json")
    assert done.code == 0
    assert float(done.out.split("F1 ")[1].split()[0]) > 0.95
    assert json.loads(Path("demo.json").read_bytes())["nodes"][0]["id"] == "0"
