"""Tables as services export them give the clean table, or a message with an option that works."""

import gzip
import io
import re
import zipfile

import anndata
import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
from scipy import sparse

import pgl
from pgl._reading import grid

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

NAMES = ["IBM", "NA", "KO", "T"]
VALUES = np.random.default_rng(0).normal(50, 4, (40, 4)).round(2)
DAYS = pd.date_range("2024-01-01", periods=40, name="date")
CLEAN = pd.DataFrame(VALUES, columns=NAMES)
DATED = CLEAN.set_axis(DAYS)
CSV = DATED.to_csv(lineterminator="\n")
HEADER, BODY = CSV.split("\n", 1)
OTHER = (DATED * 3).round().to_csv(lineterminator="\n")
LONG = DATED.reset_index().melt("date", var_name="ticker", value_name="price")
BY_ROW = CLEAN.T.add_prefix("s")
QUOTES = pd.concat(
    {"Open": DATED + 1, "Close": DATED, "Volume": DATED * 9}, axis=1, names=["P", "T"]
)
SITES = np.array(["north", "south"] * 20)


@pytest.fixture(params=["at once", "in blocks"])
def read(request, tmp_path, monkeypatch):
    if request.param == "in blocks":
        monkeypatch.setattr(grid, "_HEAD_CELLS", 10)
        monkeypatch.setattr("pgl._reading.text._HEAD_BLOCK", 100)
        monkeypatch.setattr("pgl._reading.limits.CHUNK_VALUES", 20)
        monkeypatch.setattr("pgl._reading.limits._LEAST_ROWS", 3)

    def run(content, **options):
        path = tmp_path / "table"
        if callable(content):
            with path.open("w+b") as file:
                content(file)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return pgl.read_table(path, **options)

    return run


def zipped(**files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def hidden_first(file):
    with pd.ExcelWriter(file, engine="openpyxl") as book:
        (DATED * 2).to_excel(book, sheet_name="Old")
        DATED.to_excel(book, sheet_name="New")
        book.book.active = 1
        book.sheets["Old"].sheet_state = "hidden"


def stacked_sheet(file):
    with pd.ExcelWriter(file, engine="openpyxl") as book:
        DATED.to_excel(book)
        (DATED * 2).to_excel(book, startrow=44)
        book.sheets["Sheet1"]["A44"] = "Second table"


def h5ad(X, **parts):
    def write(file):
        obs = pd.DataFrame({"site": SITES, "age": np.arange(40.0) % 7}, index=map(str, range(40)))
        with h5py.File(file, "w") as root:
            data = anndata.AnnData(X, obs, pd.DataFrame(index=NAMES), **parts)
            data.strings_to_categoricals()
            anndata.io.write_elem(root, "/", data)

    return write


def long_with(frame, **options):
    return frame.to_csv(index=False, **options)


SAME = {
    "stacked": (f"Returns\n{CSV}\n\nFirms\n{OTHER}", "another begins on line 45.*header_line=46"),
    "stacked, no title": (f"{CSV}\n{OTHER}", "another begins on line 43.*stack=True"),
    "stacked, no gap": (f"{CSV}Firms\n{OTHER}", "another begins"),
    "stacked, no header": (f"{CSV}\nFirms\n{OTHER.split(chr(10), 1)[1]}", "another begins"),
    "stacked, wider": (
        CSV + pd.concat([QUOTES["Open"].add_suffix("x")] * 3).assign(z=1.5).to_csv(),
        "another",
    ),
    "stacked sheet": (stacked_sheet, "another begins on row 44"),
    "joined": (DATED[:25].to_csv() + DATED[25:].to_csv(), "Skipped 1 line of text"),
    "footer": (f"{CSV}\n\nCopyright 2024, Someone\n", "Skipped 1 line of text"),
    "codes": (f"{HEADER}\nTransform:,5,5,2,1\n{BODY}", "under the header, from line 2"),
    "two codes": (f"{HEADER}\nfactors,1,0,1,1\ntransform,5,5,2,1\n{BODY}", "2 lines under"),
    "bare codes": (f"{HEADER}\n,5,5,2,1\n{BODY}", "under the header"),
    "quotes": (QUOTES.to_csv(), "under 'Close'.*'Open', 'Volume'"),
    "quotes by ticker": (QUOTES.swaplevel(axis=1)[NAMES].to_csv(), "under 'Close'"),
    "merged cells": (lambda file: QUOTES.to_excel(file, engine="openpyxl"), "under 'Close'"),
    "r row names": (
        CLEAN.set_axis(np.arange(40) * 7 % 41).to_csv(index_label=False, sep=" "),
        "an index",
    ),
    "genes": (BY_ROW.to_csv(index_label="Gene_Symbol", sep="\t"), "rows as the nodes"),
    "accessions": (CLEAN.T.add_prefix("GSM").to_csv(), "named as samples"),
    "dates across": (DATED.T.to_csv(), "named by dates"),
    "annotated genes": (
        BY_ROW.assign(Chr="X", Start=[5, 9, 1, 4], Length=[7, 3, 8, 2]).to_csv(
            index_label="Geneid"
        ),
        "'Chr', 'Start', 'Length'|'Start', 'Length'",
    ),
    "geo": (
        '!Series_title\t"A"\n\n!Sample_count'
        + '\t"1"' * 40
        + "\n!table_begin\n"
        + BY_ROW.to_csv(index_label="ID_REF", sep="\t")
        + "!table_end\n",
        "Skipped 3 lines above",
    ),
    "long": (long_with(LONG), "long table of 'price'"),
    "long, trailing separators": (long_with(LONG).replace("\n", ",\n"), "long table"),
    "quotes without dates": (QUOTES.to_csv(index=False), "under 'Close'"),
    "long by date": (long_with(LONG.sort_values("date", kind="stable")), "long table"),
    "long, latest first": (
        long_with(LONG.sort_values("date", kind="stable", ascending=False)),
        "long",
    ),
    "long, german": (long_with(LONG, sep=";", decimal=",", date_format="%d.%m.%Y"), "long table"),
    "long, numbered": (LONG.assign(date=np.tile(range(40), 4)).to_csv(), "long table"),
    "long, parquet": (LONG.astype({"ticker": "category"}).to_parquet, "long table"),
    "long, sheet": (lambda file: LONG.to_excel(file, index=False, engine="openpyxl"), "long table"),
    "survey": (
        "Duration (in seconds),Status,LocationLatitude,IBM,NA,KO,T\n"
        'Time,Type,Place,"How\nso?",b,c,d\n'
        + ",".join(f"{{{at}}}" for at in "tuvwxyz")
        + "\n"
        + CLEAN.set_axis([VALUES[:, 0] * 9, np.arange(40) % 2, VALUES[:, 1] / 2]).to_csv(
            header=False
        ),
        "'Status', 'LocationLatitude': a survey's",
    ),
    "feather": (DATED.to_feather, "'date': an index"),
    "npz": (lambda file: np.savez_compressed(file, X=VALUES, names=NAMES, y=np.ones(40)), "^$"),
    "mat": (lambda file: scipy.io.savemat(file, {"X": VALUES, "n": 3, "names": NAMES}), "^$"),
    "mat, structure": (
        lambda file: scipy.io.savemat(file, {"s": {"X": VALUES, "v": np.array(NAMES, object)}}),
        "^$",
    ),
    "h5ad": (h5ad(VALUES, obsm={"pca": VALUES[:, :2]}), "^$"),
    "h5ad, sparse": (h5ad(sparse.csc_matrix(VALUES), layers={"raw": VALUES}), "'layers/raw'"),
    "zip": (
        zipped(**{"a/": "", "a/b.csv": CSV, "a/README.txt": "x", "a/.DS_Store": ""}),
        "a/b.csv",
    ),
    "gzip in zip": (zipped(**{"a/b.csv.gz": gzip.compress(CSV.encode())}), "date"),
    "hidden sheet": (hidden_first, "sheet 'New'"),
    "long cell": (
        DATED.assign(essay=["x," * 100_000, *"y" * 38, "z\n" * 99_999]).to_csv(),
        "essay",
    ),
}


@pytest.mark.parametrize("form", SAME)
def test_every_form_gives_the_clean_table(read, form):
    content, note = SAME[form]
    table = read(content)
    assert list(table.columns) == NAMES
    np.testing.assert_array_equal(table, VALUES)
    assert re.search(note, " ".join(table.notes)), table.notes


@pytest.mark.parametrize("name", ["PAR1", "BZh91", "ARROW1", "MATLAB 5", "FEA1"])
def test_a_name_may_spell_a_signature(read, name):
    assert read(CLEAN.rename(columns={"IBM": name}).to_csv(index=False)).columns[0] == name


def matlab_73(file):
    with h5py.File(file, "w", userblock_size=512) as root:
        root["X"] = VALUES.T
    file.seek(0)
    file.write(b"MATLAB 7.3 MAT-file")


@pytest.mark.parametrize(
    "content",
    [
        matlab_73,
        lambda file: scipy.io.mmwrite(file, VALUES),
        lambda file: scipy.io.mmwrite(file, sparse.coo_array(VALUES)),
        lambda file: sparse.save_npz(file, sparse.csr_array(VALUES)),
        lambda file: scipy.io.savemat(file, {"X": sparse.csc_array(VALUES)}),
        lambda file: np.save(file, VALUES),
    ],
    ids=range(6),
)
def test_bare_matrices(read, content):
    np.testing.assert_array_equal(read(content), VALUES)
    np.testing.assert_array_equal(read(content, transpose=True), VALUES.T)


TWO_VALUES = long_with(LONG.assign(volume=LONG.price * 2))
SETTLED = {
    "two arrays": (
        lambda file: np.savez(file, a=VALUES.T, b=VALUES),
        "'a' .4 x 40.*array",
        {"array": "b"},
    ),
    "two files": (
        zipped(**{"a/x.csv": OTHER, "a/y.csv": CSV}),
        "'a/y.csv'.*member",
        {"member": "y.csv"},
    ),
    "two keys": (
        long_with(LONG.rename(columns={"ticker": "firm"}).assign(currency="USD")),
        "long table.*name_column",
        {"name_column": "firm"},
    ),
}


@pytest.mark.parametrize("form", SETTLED)
def test_the_option_that_a_refusal_names_works(read, form):
    content, message, options = SETTLED[form]
    with pytest.raises(ValueError, match=message):
        read(content)
    np.testing.assert_array_equal(read(content, **options), VALUES)


def test_the_option_that_a_note_names_works(read):
    assert "name_column='ticker' and value_column" in read(TWO_VALUES).notes[0]
    np.testing.assert_array_equal(read(TWO_VALUES, value_column="volume"), 2 * VALUES)
    stacked = SAME["stacked"][0]
    np.testing.assert_array_equal(read(stacked, header_line=46), (VALUES * 3).round())
    assert len(read(stacked, stack=True)) == 80
    np.testing.assert_array_equal(read(QUOTES.to_csv(), field="open"), VALUES + 1)
    assert read(SAME["genes"][0], transpose=False).shape == (4, 40)
    assert list(read(BY_ROW.to_csv(), transpose=True).columns) == NAMES
    layered = h5ad(VALUES, layers={"counts": VALUES + 1})
    np.testing.assert_array_equal(read(layered, array="counts"), VALUES + 1)


def test_the_rows_of_a_header_are_joined(read):
    both = CLEAN.set_axis(pd.MultiIndex.from_product([["left", "right"], ["x", "y"]]), axis=1)
    assert read(both.to_csv(index=False)).columns == ("left x", "left y", "right x", "right y")
    assert read(both.to_csv(index=False), field="x").columns == ("left", "right")


def test_nodes_are_chosen_after_reshaping(read):
    assert read(long_with(LONG), drop="NA").columns == ("IBM", "KO", "T")
    assert read(SAME["genes"][0], drop=["s3"], columns=["T", "KO"]).shape == (39, 2)
    twice = BY_ROW.rename({"NA": "KO"}).to_csv(index_label="gene")
    assert read(twice).columns == ("IBM", "KO", "KO (2)", "T")


def test_a_repeated_pair_is_named(read):
    with pytest.raises(ValueError, match=r"Lines 45 and 162 .*'2024-01-04' and 'ticker' 'NA'"):
        read(long_with(pd.concat([LONG, LONG[43:44]])))


@pytest.mark.parametrize("dates", ["%Y-%m-%d", "%m/%d/%Y"])
def test_a_late_starter_does_not_upset_the_order_of_a_long_table(read, dates):
    with pytest.raises(ValueError, match=r"Sample '.*2024.*', column 'IBM': the value is missing"):
        read(long_with(LONG[10:], date_format=dates), missing="raise")
    table = read(long_with(LONG[10:], date_format=dates))
    np.testing.assert_array_equal(table.values[:, 1:], VALUES[:, 1:])
    assert np.isnan(table.values).sum() == 10


def test_a_column_that_is_constant_in_the_complete_rows_is_left_out(read):
    frame = CLEAN.assign(flag=[1.5] * 39 + [2.5])
    frame.iloc[39, 0] = np.nan
    table = read(frame.to_csv(index=False), missing="drop")
    np.testing.assert_array_equal(table, VALUES[:39])
    assert "'flag': constant in the rows" in table.notes[-1]


def test_the_column_that_costs_most_rows_is_named(read):
    frame = CLEAN.assign(late=np.where(np.arange(40) < 30, np.nan, VALUES[:, 0] ** 2))
    assert (
        "'late' is missing in 30 rows" in read(frame.to_csv(index=False), missing="drop").notes[-1]
    )


@pytest.mark.parametrize("write", ["to_csv", "to_parquet"])
def test_confounds_follow_their_rows(read, write):
    frame = CLEAN.assign(site=SITES, batch=np.arange(40) % 3, age=VALUES[:, 0] ** 2)
    frame.loc[5, "site"] = None
    options = {"confounds": ["age", "site"], "categorical": "batch", "missing": "drop"}
    table = read(lambda file: getattr(frame, write)(file, index=False), log_returns=True, **options)
    left = frame.drop([0, 5])
    assert list(table.columns) == NAMES
    assert table.confounds["site"].tolist() == left.site.tolist()
    assert table.confounds["batch"].tolist() == left.batch.astype(str).tolist()
    np.testing.assert_allclose(table.confounds["age"], left.age)


def test_confounds_come_from_the_observations_of_anndata(read):
    table = read(h5ad(sparse.csr_matrix(VALUES)), confounds="site,age")
    assert table.confounds["site"].tolist() == SITES.tolist()
    expected = pgl.fit(CLEAN, confounds={"site": SITES, "age": np.arange(40.0) % 7})
    for confounds in (table.confounds, ["site", "age"]):
        np.testing.assert_allclose(
            pgl.fit(table, confounds=confounds).covariance, expected.covariance
        )


def test_the_table_goes_wherever_a_frame_does(read):
    table = read(CSV)
    pd.testing.assert_frame_equal(table.to_pandas(), CLEAN)
    assert list(pgl.fit(table).nodes) == list(pgl.accumulate(table).nodes) == NAMES
    assert list(pgl.analysis.bootstrap(table, 2).result.nodes) == NAMES
    assert pgl.PolynomialGraphicalLasso().fit(table).feature_names_in_.tolist() == NAMES


def test_guesses_are_warned_of_in_keywords(read):
    with pytest.warns(UserWarning, match="If not, give transpose=False"):
        read(SAME["genes"][0])
    with pytest.raises(ValueError, match="Give missing='use' to fit"):
        read(CSV + "2025-01-01,1,,3,4", missing="raise")
