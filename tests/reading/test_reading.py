"""A table, however it was saved, gives the clean file's numbers or a message with the cause."""

import gzip
import lzma
import re
import tracemalloc

import numpy as np
import pandas as pd
import pytest

from pgl._reading import grid, sheet
from pgl._reading.cells import parse
from pgl._reading.request import Notes, Request
from pgl._reading.samples import read_samples

NAMES = ["Zürich", "007", "NA", "Oslo"]
VALUES = np.random.default_rng(0).normal([0, 0, 0, 5000], [1, 1, 1, 900], (30, 4)).round(2)
CLEAN = pd.DataFrame(VALUES, columns=NAMES)
DATED = CLEAN.set_axis(pd.date_range("2024-01-01", periods=30, name="Day"))
CSV = CLEAN.to_csv(index=False, lineterminator="\n")
HEADER, BODY = CSV.split("\n", 1)
GERMAN = DATED.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y", lineterminator="\n")


@pytest.fixture
def read(tmp_path):
    def run(content, **options):
        path, notes = tmp_path / "table", Notes()
        if callable(content):
            with path.open("wb") as file:
                content(file)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        with read_samples(str(path), Request(**options), notes) as (samples, _):
            return list(samples.nodes), samples.rows(slice(None)), "\n".join(notes.lines())

    return run


def with_cell(text, row=3):
    changed = CLEAN.astype(object)
    changed.iloc[row, 1] = text
    return changed.to_csv(index=False)


def workbook(file):
    with pd.ExcelWriter(file, engine="openpyxl") as book:
        pd.DataFrame(["About", 2024]).to_excel(book, sheet_name="Cover", index=False)
        DATED.to_excel(book, sheet_name="Data", startrow=2, startcol=1)
        book.sheets["Data"]["A1"] = "Readings"


SAME = {
    "clean": (CSV, "^$"),
    "bom": (CSV.encode("utf-8-sig"), "^$"),
    "utf-16 tabs": (CSV.replace(",", "\t").encode("utf-16"), "^$"),
    "utf-16 without a mark": (CSV.encode("utf-16-be"), "^$"),
    "cp1252": (CSV.encode("cp1252"), "read as cp1252"),
    "stray byte": (
        CLEAN.assign(who=["?", *"x" * 29]).to_csv(index=False).encode().replace(b"?", b"\x92"),
        "who",
    ),
    "gzip": (gzip.compress(CSV.encode()), "^$"),
    "old line ends": (CSV.replace("\n", "\r"), "^$"),
    "aligned": (CLEAN.to_string(index=False), "^$"),
    "aligned, with a mark": (CLEAN.to_string(index=False).encode("utf-8-sig"), "^$"),
    "spaces before quotes": (CLEAN.to_csv(index=False, quoting=1).replace(",", ", "), "^$"),
    "xz": (lzma.compress(CSV.encode()), "^$"),
    "savetxt": ("# " + CSV.replace(",", " "), "^$"),
    "quoted": (CLEAN.to_csv(index=False, quoting=1), "^$"),
    "spaces": (CSV.replace(",", " , "), "^$"),
    "german": (GERMAN, "'Day': dates"),
    "german thousands": (re.sub(r";(\d)(\d{3},)", r";\1.\2", GERMAN), "'Day'"),
    "thousands": (CLEAN.map("{:,.2f}".format).to_csv(index=False), "^$"),
    "stray commas": (GERMAN.replace("\n", ";;,,\n"), "'column 6', 'column 7': no numbers"),
    "excel hint": ("sep=|\n" + CSV.replace(",", "|"), "^$"),
    "title": ("Readings, 2024\nRows:,30,,\n\n" + CSV, "Skipped 2 lines above"),
    "groups and units": (f"A,A,B,B\n{HEADER}\n(m),(s),(K),(g)\n{BODY}", "of text .line 3"),
    "comments": ("# step 1 of 2, done\n" * 99 + CSV.replace(",", "\t"), "Skipped 99 lines"),
    "zip": (lambda file: CLEAN.to_csv(file, index=False, compression="zip"), "^$"),
    "packed dates": (
        CLEAN.set_axis(20240100 + np.arange(30) ** 2).to_csv(index_label="on"),
        "'on'",
    ),
    "empty rows": (CSV.replace("\n", "\n\n,,,\n"), "^$"),
    "footer": (CSV + "Source: the weather service, 2024\n", "of text .line 32"),
    "totals": (DATED.to_csv() + "Total,1,2,3,4\n", "totals or averages"),
    "bare totals": (CSV + ",".join(map(str, VALUES.sum(axis=0))), "line 32: it is the sum"),
    "pandas index": (CLEAN.to_csv(), "'column 1': an index"),
    "r row names": (CLEAN.to_csv(index_label=False, sep=" "), "'column 1': an index"),
    "serial dates": (CLEAN.assign(date=45000 + np.arange(30) ** 2).to_csv(index=False), "'date'"),
    "others": (
        CLEAN.assign(All=VALUES.sum(axis=1), k=1, who="Ann\nLee", n=range(30)).to_csv(index=False),
        "(?s)'who': text.*'k': constant.*'n': an index.*'All': the sum",
    ),
    "parquet": (DATED.assign(who="x").to_parquet, "(?s)'who': text.*'Day': an index"),
    "excel": (workbook, "(?s)sheet 'Data'.*'Day': dates"),
}


@pytest.fixture(params=["at once", "in blocks"])
def blocks(request, monkeypatch):
    if request.param == "in blocks":
        monkeypatch.setattr(grid, "_HEAD_CELLS", 10)
        monkeypatch.setattr("pgl._reading.text._HEAD_BLOCK", 20)
        monkeypatch.setattr("pgl._reading.limits.CHUNK_VALUES", 20)
        monkeypatch.setattr("pgl._reading.limits._LEAST_ROWS", 1)


@pytest.mark.usefixtures("blocks")
@pytest.mark.parametrize("form", SAME)
def test_every_form_gives_the_clean_table(read, form):
    content, note = SAME[form]
    names, values, notes = read(content)
    assert names == NAMES
    np.testing.assert_array_equal(values, VALUES)
    assert re.search(note, notes), notes


@pytest.mark.parametrize(
    "content",
    [
        BODY,
        BODY.replace(",", "  "),
        "Readings\n" + BODY,
        "# made by the model of 2024\n" + BODY.replace(",", " "),
        pd.DataFrame(VALUES).to_csv(),
        pd.DataFrame(VALUES).to_csv(index=False),
        lambda file: np.save(file, VALUES),
        lambda file: np.save(file, np.asfortranarray(VALUES.astype(">f8"))),
    ],
    ids=range(8),
)
def test_columns_without_names_are_numbered(read, content):
    names, values, _ = read(content)
    assert names == ["0", "1", "2", "3"]
    np.testing.assert_array_equal(values, VALUES)


def test_a_space_in_a_name_does_not_make_spaces_the_separator(read):
    assert read(CSV.replace(",", "\t").replace("Oslo", "New York"))[0][3] == "New York"


def test_numbers_can_be_names(read):
    years = ["2001", "1990", "2003", "2004"]
    assert read(DATED.set_axis(years, axis=1).to_csv())[0] == years
    assert read(",".join(years) + "\n" + BODY)[0] == years
    assert len(read(",".join(years) + "\n" + BODY, header_line=0)[1]) == 31
    assert read(BODY, header_line=1)[0] == BODY.split("\n")[0].split(",")


@pytest.mark.parametrize(
    ("text", "decimal", "value"),
    [
        ("−1.5", ".", -1.5),
        ("(1,200.5)", ".", -1200.5),
        ("1.5-", ".", -1.5),
        ("1\u202f234,5", ",", 1234.5),
        ("$3", ".", 3),
        ("2,5 %", ",", 0.025),
        ("1.5D-2", ".", 0.015),
        ("TRUE", ".", 1),
        ("1,5", ".", None),
        ("0.123", ",", None),
        ("1.2.2024", ",", None),
        ("<5", ".", None),
    ],
)
def test_spellings_of_numbers(text, decimal, value):
    assert parse(text, decimal) == value


@pytest.mark.parametrize("gap", ["", "NA", "n/a", "NaN", "null", ".", "#DIV/0!", "-200.0", "lost"])
def test_missing_values(read, gap):
    codes = {"missing_codes": ["-200", "lost"]}
    with pytest.raises(ValueError, match=r"Line 5, column '007'.*missing.*--missing use"):
        read(with_cell(gap), **codes)
    _, values, notes = read(with_cell(gap), missing="drop", **codes)
    np.testing.assert_array_equal(values, np.delete(VALUES, 3, axis=0))
    assert "Skipped 1 row with missing" in notes
    assert np.argwhere(np.isnan(read(with_cell(gap), missing="use", **codes)[1])).tolist() == [
        [3, 1]
    ]


REFUSED = {
    "empty": ("", "empty"),
    "header only": ("a,b,c\n", "no rows of numbers"),
    "one row": (HEADER + "\n1,2,3,4", "at least 2 rows"),
    "one column": (CLEAN[["Oslo"]].to_csv(index=False), "at least 2 columns"),
    "word": (with_cell("about 3"), "Line 5, column '007': 'about 3' is not a number"),
    "infinity": (with_cell("-Inf"), "Line 5, column '007'.*infinite"),
    "cut short": (CSV + "1.5,2", "Line 32 has 2 cells"),
    "long row": (CSV + "1,2,3,4,5", "Line 32 has 5 cells"),
    "open quote": (CSV.replace("\n", '\n"', 1), "line 2 is never closed"),
    "twice": (CSV.replace("007", "Oslo"), "named 'Oslo'"),
    "unquoted commas": (CSV.replace(".", ","), "4 names, but the rows have 8"),
    "both marks": (with_cell("1,5"), "mix decimal points"),
    "doubtful comma": ("a;b\n1,234;5\n2,345;6\n", "'1,234'.*--decimal"),
    "binary": (bytes(range(256)) * 4, "not a table"),
    "bad parquet": (b"PAR1 and no more", "Parquet.*damaged"),
    "bad workbook": (b"PK\x03\x04 and no more", "Excel.*damaged"),
    "bad gzip": (gzip.compress(CSV.encode())[:99], "compressed.*damaged"),
    "bad xz": (lzma.compress(CSV.encode())[:99] + bytes(999), "compressed.*damaged"),
    "npz": (lambda file: np.savez(file, VALUES, VALUES), "'arr_0' .30 x 4.*--array"),
    "objects": (lambda file: np.save(file, VALUES.astype(object)), "2-D and real"),
    "short npy": (lambda file: (np.save(file, VALUES), file.truncate(500)), "cut short"),
}


@pytest.mark.usefixtures("blocks")
@pytest.mark.parametrize("fault", REFUSED)
def test_the_cause_is_named(read, fault):
    content, message = REFUSED[fault]
    with pytest.raises(ValueError, match=message):
        read(content)


def test_options_settle_what_is_in_doubt(read):
    doubtful = "a;b\n1,234;5\n2,345;6\n"
    assert read(doubtful, decimal=",")[1][0, 0] == 1.234
    assert read(doubtful, decimal=".")[1][0, 0] == 1234
    assert read(CSV.replace(",", ":"), separator=":")[0] == NAMES
    assert read(CSV.replace("Zürich", "Łódź").encode("cp1250"), encoding="cp1250")[0][0] == "Łódź"
    with pytest.raises(ValueError, match="not in utf-16"):
        read(CSV.encode("utf-16-le"), encoding="utf-16")
    assert read(with_cell("oops"), drop=["007,NA"])[0] == ["Zürich", "Oslo"]
    assert read(CLEAN.to_csv(index_label="id"), columns=["id", "Oslo"])[0] == ["id", "Oslo"]
    with pytest.raises(ValueError, match=r"'Olso'.*nearest are 'Oslo'"):
        read(CSV, drop=["Olso"])
    with pytest.raises(ValueError, match="There are 'Cover', 'Data'"):
        read(workbook, sheet="data")


@pytest.mark.usefixtures("blocks")
def test_chunks_do_not_show_in_the_result(read):
    with pytest.raises(ValueError, match=r"Line 28, column '007'.*infinite"):
        read(with_cell("inf", row=26))
    prices = np.exp(CLEAN / 1000).assign(remark=[""] * 29 + ["late"])
    _, values, notes = read(prices.to_csv(), log_returns=True)
    np.testing.assert_allclose(values, np.diff(VALUES / 1000, axis=0), atol=1e-14)
    assert "Left out 'remark'" in notes
    with pytest.raises(ValueError, match=r"Line 31.*'late'"):
        read(with_cell("late", row=29))
    with pytest.raises(ValueError, match=r"Line 2, column '007'.*above zero"):
        read(CSV, log_returns=True)


def test_memory_does_not_grow_with_the_file(tmp_path, monkeypatch):
    monkeypatch.setattr(sheet, "_IN_MEMORY", 1000)
    peaks = []
    for n_rows in (100_000, 400_000):
        np.save(tmp_path / "rows.npy", np.random.default_rng(0).normal(size=(n_rows, 5)))
        tracemalloc.start()
        with read_samples(str(tmp_path / "rows.npy"), Request(), Notes()) as (samples, _):
            assert samples.n_rows == n_rows
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.1 * peaks[0]
