"""Which rows of a file are samples: an outage is, and a total is not."""

import numpy as np
import pandas as pd
import pytest

import pgl
from pgl._reading import grid

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

VALUES = np.random.default_rng(0).normal(50, 4, (60, 4)).round(2)
CLEAN = pd.DataFrame(VALUES, columns=list("abcd"))
LABELS = {
    "names": [f"S{row}" for row in range(60)],
    "dates": pd.date_range("2024-01-01", periods=60).strftime("%Y-%m-%d"),
    "times": [f"12:{row:02}" for row in range(60)],
    "numbers": range(60),
    "none": [""] * 60,
}
WRITERS = {
    "csv": lambda frame, file: frame.to_csv(file, index=False),
    "index": lambda frame, file: frame.to_csv(file),
    "quoted": lambda frame, file: frame.to_csv(file, index=False, quoting=1, sep="\t"),
    "last": lambda frame, file: frame[[*"abcd", "key"]].to_csv(file, index=False),
    "sheet": lambda frame, file: frame.to_excel(file, index=False, startcol=1, engine="openpyxl"),
}


@pytest.fixture(params=["at once", "in blocks"])
def read(request, tmp_path, monkeypatch):
    if request.param == "in blocks":
        monkeypatch.setattr(grid, "_HEAD_CELLS", 10)
        monkeypatch.setattr("pgl._reading.text._HEAD_BLOCK", 100)
        monkeypatch.setattr("pgl._reading.limits.CHUNK_VALUES", 1)
        monkeypatch.setattr("pgl._reading.limits._LEAST_ROWS", 1)

    def run(content, write=WRITERS["csv"], **options):
        with (tmp_path / "table").open("wb") as file:
            file.write(content.encode()) if isinstance(content, str) else write(content, file)
        return pgl.read_table(tmp_path / "table", **options)

    return run


def labelled(labels):
    return CLEAN.assign(key=LABELS.get(labels) if isinstance(labels, str) else labels)[
        ["key", *"abcd"]
    ]


def with_statistics(frame, **statistics):
    rows = frame[[*"abcd"]].agg(list(statistics.values())).round(2).assign(key=list(statistics))
    return pd.concat([frame, rows], ignore_index=True)


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("labels", ["names", "dates", "numbers", "none"])
def test_rows_of_statistics_are_no_samples(read, writer, labels):
    frame = with_statistics(
        labelled(labels), TOTAL="sum", average="mean", Median="median", SD="std", N="count"
    )
    table = read(frame, WRITERS[writer])
    np.testing.assert_array_equal(table, VALUES)
    assert "of totals or averages" in " ".join(table.notes)


@pytest.mark.parametrize(
    ("label", "statistic"),
    [
        ("Sum:", "sum"),
        ("Mean", "mean"),
        ("Std. Dev.", "std"),
        ("Max", "max"),
        ("Total (all)", "sum"),
    ],
)
def test_one_statistic_alone(read, label, statistic):
    frame = with_statistics(labelled("names"), **{label: statistic})
    for write in WRITERS["index"], pd.DataFrame.to_parquet:
        np.testing.assert_array_equal(read(frame, write), VALUES)
    turned = frame.set_index("key").T.to_csv()
    np.testing.assert_array_equal(read(turned, transpose=True), VALUES)


@pytest.mark.parametrize(
    "statistics", [{"Subtotal": "sum"}, {"East Total": "sum"}, {"Average": "mean", "n": "count"}]
)
def test_the_statistics_of_groups(read, statistics):
    frame = labelled("names")
    parts = [with_statistics(frame[first : first + 15], **statistics) for first in range(0, 60, 15)]
    np.testing.assert_array_equal(read(pd.concat(parts), WRITERS["index"]), VALUES)


@pytest.mark.parametrize("statistics", [["sum", "mean"], ["mean", "std"], ["median", "sum"]])
def test_statistics_without_labels(read, statistics):
    np.testing.assert_array_equal(read(pd.concat([CLEAN, CLEAN.agg(statistics)])), VALUES)


@pytest.mark.parametrize(
    "labels",
    [
        ["Poor", "Good", "Average"] * 20,
        sorted(["Poor", "Good", "Average"] * 20, reverse=True),
        ["Partial", "Total"] * 30,
        ["Y", "N"] * 30,
        [*LABELS["names"][4:], "SUM149", "Mean Girls", "SD", "Max"],
    ],
)
def test_samples_may_have_such_labels(read, labels):
    np.testing.assert_array_equal(read(labelled(labels), WRITERS["index"]), VALUES)


def test_the_spacer_above_a_total_goes_with_it(read):
    *lines, total = with_statistics(labelled("names"), Total="sum").to_csv().splitlines()
    np.testing.assert_array_equal(read("\n".join([*lines, ",,,,,", total]), missing="use"), VALUES)


def test_headers_and_remarks_are_no_totals(read):
    text = labelled("names").rename(columns={"d": "Total"}).to_csv(index=False)
    for rest in "\n" + text, "Mean values are shown,,,,\n":
        np.testing.assert_array_equal(read(text + rest), VALUES)


def test_a_total_beside_such_samples(read):
    frame = with_statistics(labelled(["Good", "Average"] * 30), Total="sum")
    np.testing.assert_array_equal(read(frame, WRITERS["index"]), VALUES)


OUTAGE = np.isin(np.arange(60), [0, 30, 31, 32, 50])
GAPPY = np.where(OUTAGE[:, None], np.nan, VALUES)


@pytest.mark.parametrize("writer", [*WRITERS, "parquet"])
@pytest.mark.parametrize("labels", LABELS)
def test_an_outage_keeps_its_rows(read, writer, labels):
    frame, write = labelled(labels), WRITERS.get(writer, pd.DataFrame.to_parquet)
    frame[[*"abcd"]] = GAPPY
    np.testing.assert_array_equal(read(frame, write, missing="use"), GAPPY)


def test_a_date_alone_is_an_outage(read):
    text = pd.DataFrame(GAPPY, LABELS["dates"], [*"abcd"]).to_csv().replace(",,,,", "")
    np.testing.assert_array_equal(read(text, missing="use"), GAPPY)


def test_no_return_spans_an_outage(read):
    frame, returns = pd.DataFrame(GAPPY, columns=[*"abcd"]), np.diff(np.log(GAPPY), axis=0)
    np.testing.assert_allclose(read(frame, log_returns=True, missing="use"), returns)
    np.testing.assert_allclose(
        read(frame, log_returns=True, missing="raise"), returns[~np.isnan(returns[:, 0])]
    )


def test_a_series_is_not_whitened_across_skipped_rows(read):
    table = read(pd.DataFrame(GAPPY, columns=[*"abcd"]), missing="drop")
    np.testing.assert_array_equal(table, VALUES[~OUTAGE])
    for fit in pgl.fit, pgl.analysis.bootstrap:
        with pytest.raises(ValueError, match="read_table skipped some"):
            fit(table, prewhiten=True)
    assert pgl.fit(read(CLEAN.mask(CLEAN.eq(CLEAN.iloc[0]))), prewhiten=True).converged


def test_blank_lines_and_spacers_are_no_rows(read):
    lines = CLEAN.to_csv(index=False).splitlines()
    for changed in (
        [*lines[:40], "", "", *lines[40:]],
        [*lines, ",,,", ",,,"],
        [*lines, ",,,", "Source: us,,,", ",,,"],
        [lines[0], "(m),(m),(s),(s)", ",,,", *lines[1:]],
        [lines[0], "-,-,-,-", *lines[1:]],
        [own + "\n,,," for own in lines],
    ):
        np.testing.assert_array_equal(read("\n".join(changed), missing="use"), VALUES)
