"""`pgl impute` and `pgl residuals` give back every row, and the other columns as they were."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import pgl

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
DAYS = pd.date_range("2020-01-01", periods=200).strftime("%Y-%m-%d")


@pytest.fixture(scope="module")
def series(frame):
    values = pd.DataFrame(lfilter([1], [1, -0.8], frame[:200], axis=0), columns=list(frame))
    values.iloc[[0, 50, 51, 52, 199]] = np.nan
    return values


def write(table, name):
    writers = {"csv": table.to_csv, "xlsx": table.to_excel, "parquet": table.to_parquet}
    writers[name.split(".")[1]](name, index=False)


@pytest.mark.parametrize(
    ("name", "dated"),
    [("in.csv", False), ("in.csv", True), ("in.xlsx", True), ("in.parquet", False)],
)
def test_an_outage_is_filled(command, series, name, dated):
    write(series.assign(day=DAYS) if dated else series, name)
    result = pgl.fit(series, missing="use", prewhiten=True)
    for verb in "impute", "residuals":
        assert command(f"{verb} {name} --prewhiten -o out.csv").code == 0
        found = pd.read_csv("out.csv")
        np.testing.assert_allclose(found[list(series)], getattr(result, verb)(series), atol=1e-5)
        assert not dated or list(found.day) == list(DAYS)


def test_padding_below_labelled_rows_is_not_filled(command, series):
    Path("in.csv").write_text(series.assign(day=DAYS).to_csv(index=False) + ",,,,,,,,\n" * 3)
    assert "Skipped 3 lines without any value" in command("impute in.csv -o out.csv").err
    assert len(pd.read_csv("out.csv")) == 200


@pytest.mark.parametrize("flags", ["", "--missing use", "--missing drop"])
def test_a_fit_does_not_whiten_across_an_outage(command, series, flags):
    write(series, "in.csv")
    assert command(f"fit in.csv --prewhiten {flags} -o out.pgl").code == 0
    expected = pgl.fit(series, missing="use", prewhiten=True)
    np.testing.assert_allclose(pgl.load("out.pgl").covariance, expected.covariance, atol=1e-5)


def test_empty_rows_need_no_group(command, frame):
    table = frame[:200].assign(run=np.repeat(["x", "y"], 100))
    table.iloc[[0, 100]] = None
    write(table, "in.csv")
    assert command("fit in.csv --group run --missing use -o out.pgl").code == 0
    assert pgl.load("out.pgl").labels == ("x", "y")
    assert command("compare in.csv --group run --missing use --permutations 30").code == 0


def test_an_empty_row_does_not_shift_the_pairs(command, frame):
    a, b = frame[:100].copy(), frame[:100] + 0.3 * frame[100:200].to_numpy()
    a.iloc[3], b.iloc[90] = np.nan, np.nan
    write(a, "a.csv"), write(b, "b.csv")
    assert command("compare a.csv b.csv --paired --permutations 30 -o out.csv").code == 0
    expected = pgl.analysis.compare(a, b, 30, paired=True, missing="use", seed=0).to_pandas()
    np.testing.assert_allclose(pd.read_csv("out.csv").z, expected.z, atol=1e-4)


@pytest.mark.parametrize("name", ["in.csv", "in.xlsx", "in.parquet"])
def test_other_columns_pass_through(command, frame, name):
    texts = [
        "NA",
        "None",
        "-",
        "007",
        " two  spaces ",
        "a\nb",
        "+49 (30) 12",
        "@ann",
        "e\u0301",
        "",
    ]
    others = pd.DataFrame({"note": texts * 10, "site": ["NA", *"xyz"] * 25, "id": range(100)})
    if name != "in.xlsx":
        others["id"] += 10**18
    write(others.join(frame[:100]), name)
    assert command(f"impute {name} --confounds site -o out.csv").code == 0
    found = pd.read_csv("out.csv", dtype=str, keep_default_na=False)
    pd.testing.assert_frame_equal(found[list(others)], others.astype(str))


def test_cells_that_could_run_are_still_guarded(command, frame):
    texts = ["=1+1", "+cmd|' /C calc'!A0", "@SUM(1)", "-2+HYPERLINK (A1)"]
    write(frame[:100].assign(note=texts * 25), "in.csv")
    assert command("residuals in.csv -o out.csv").code == 0
    assert list(pd.read_csv("out.csv").note[:4]) == [f"'{own}" for own in texts]


def test_a_reshaped_table_keeps_its_samples_names(command, series):
    write(series.assign(day=DAYS).melt("day"), "in.csv")
    assert command("impute in.csv -o out.csv").code == 0
    found = pd.read_csv("out.csv")
    assert list(found.day) == list(DAYS) and found.notna().all(axis=None)


@pytest.mark.parametrize(
    "line",
    [
        "impute in.csv -o out.csv --std ./out.csv",
        "impute in.csv --std -",
        "fit in.csv -o out.csv --node-table sub/../out.csv",
        "fit in.csv --group a -o out.csv --weights {}/out.csv",
        "bootstrap in.csv --node-table out.csv --stability out.csv",
        pytest.param(
            "fit in.csv -o out.csv -o link.csv",
            marks=pytest.mark.skipif(os.name != "posix", reason="links"),
        ),
    ],
)
def test_two_outputs_of_one_place_are_refused(command, frame, line):
    write(frame[:50], "in.csv")
    os.mkdir("sub")
    if "link" in line:
        os.symlink("out.csv", "link.csv")
    done = command(line.format(os.getcwd()))
    assert done.code == 1 and "Two outputs go to the same place" in done.err
    assert not os.path.exists("out.csv")
