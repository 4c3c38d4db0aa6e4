"""The files of single-cell work, of MATLAB and of statistics packages, and tables of features."""

import gzip
import io
import re

import anndata
import h5py
import numpy as np
import pandas as pd
import pyreadstat
import pytest
import scipy.io
from scipy import sparse

import pgl
from pgl._reading import body, grid
from pgl._reading.text import Text

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

RNG = np.random.default_rng(0)
GENES = ["TP53", "ACTB", "CD4", "MYC", "XIST"]
COUNTS = RNG.poisson(9, (30, 5))
FRAME = pd.DataFrame(COUNTS, columns=GENES)
CELLS = ["".join(RNG.choice(list("ACGT"), 16)) + "-1" for _ in range(30)]
TYPES = ["Gene Expression"] * 3 + ["Antibody Capture"] * 2


@pytest.fixture
def path(tmp_path):
    return tmp_path / "table"


def assert_read(table, names=GENES, values=COUNTS, note="^$"):
    assert list(table.columns) == list(names)
    np.testing.assert_array_equal(table, values)
    assert re.search(note, " ".join(table.notes)), table.notes


def cell_ranger(folder, features, prefix="", suffix=".gz", stem="features"):
    matrix = io.BytesIO()
    scipy.io.mmwrite(matrix, sparse.coo_array(COUNTS.T))
    lists = {stem: ["\t".join(own) for own in features], "barcodes": CELLS}
    files = {f"{name}.tsv": "\n".join(own).encode() for name, own in lists.items()}
    folder.mkdir(exist_ok=True)
    for name, data in (files | {"matrix.mtx": matrix.getvalue()}).items():
        (folder / f"{prefix}{name}{suffix}").write_bytes(gzip.compress(data) if suffix else data)
    return folder / f"{prefix}matrix.mtx{suffix}"


@pytest.mark.parametrize("form", [{}, {"suffix": "", "stem": "genes"}, {"prefix": "GSM1_[a]_"}])
def test_a_10x_folder_and_its_matrix(path, form):
    matrix = cell_ranger(path, [(f"ID{own}", own) for own in GENES], **form)
    for given in (path, path.parent, matrix):
        assert_read(pgl.read_table(given))
    assert_read(pgl.read_table(matrix, transpose=True))
    assert_read(pgl.read_table(matrix, transpose=False), CELLS, COUNTS.T)


def test_10x_features_of_other_types_and_of_the_same_name(path):
    cell_ranger(path, zip("abcde", ["A", "B", "A", "C", "D"], TYPES, strict=True))
    assert_read(pgl.read_table(path), ["A", "B", "A (2)"], COUNTS[:, :3], "Antibody.*'A' repeat")
    assert_read(pgl.read_table(path, array="Antibody Capture"), "CD", COUNTS[:, 3:])


def test_10x_files_that_are_missing_or_do_not_match(path):
    matrix = cell_ranger(path, [("a", "A"), ("b", "B")])
    with pytest.raises(ValueError, match="5 x 30, but its lists have 2 features"):
        pgl.read_table(path)
    (path / "features.tsv.gz").unlink()
    assert "transpose=True" in pgl.read_table(matrix).notes[0]
    matrix.unlink()
    with pytest.raises(ValueError, match="is a folder"):
        pgl.read_table(path)


@pytest.mark.parametrize(("group", "names"), [("matrix", "features/name"), ("hg19", "gene_names")])
def test_a_10x_h5(path, group, names):
    matrix = sparse.csc_array(COUNTS.T)
    with h5py.File(path, "w") as root:
        for part in ("data", "indices", "indptr", "shape"):
            root[f"{group}/{part}"] = getattr(matrix, part)
        root[f"{group}/barcodes"], root[f"{group}/{names}"] = np.bytes_(CELLS), np.bytes_(GENES)
    assert_read(pgl.read_table(path))


def test_an_h5ad_from_before_version_0_7(path):
    with h5py.File(path, "w") as root:
        root["X"] = COUNTS
        root["obs"] = np.rec.fromarrays([np.bytes_(CELLS), np.arange(30) % 2], names="index,site")
        root["var"] = np.rec.fromarrays([np.bytes_(GENES), np.ones(5)], names="index,mean")
        root["uns/site_categories"] = np.bytes_(["north", "south"])
    table = pgl.read_table(path, confounds="site")
    assert_read(table)
    assert table.confounds["site"].tolist() == ["north", "south"] * 15


def test_an_h5ad_without_x_or_with_a_gene_named_as_a_confound(tmp_path):
    obs = pd.DataFrame({"CD4": np.arange(30.0) % 4}, index=CELLS)
    data = anndata.AnnData(None, obs, pd.DataFrame(index=GENES), layers={"counts": COUNTS})
    data.write_h5ad(path := tmp_path / "cells.h5ad")
    assert_read(pgl.read_table(path), note="'layers/counts', as the file has no 'X'")
    table = pgl.read_table(path, confounds="CD4")
    np.testing.assert_array_equal(table, COUNTS)
    np.testing.assert_array_equal(table.confounds["CD4"], obs.CD4)
    with h5py.File(path, "a") as root:
        root["X"] = h5py.ExternalLink(str(tmp_path / "other.h5"), "X")
    with pytest.raises(ValueError, match="links to other files"):
        pgl.read_table(path)


def matlab_73(path, **variables):
    def put(name, value, kind):
        root[name] = value
        root[name].attrs["MATLAB_class"] = np.bytes_(kind)
        return root[name]

    with h5py.File(path, "w", userblock_size=512) as root:
        for name, value in variables.items():
            if sparse.issparse(value):
                group = root.create_group(name)
                group.attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_sparse=value.shape[0])
                group.update(data=value.data, ir=value.indices, jc=value.indptr)
            elif isinstance(value, list):
                texts = (np.uint16([[*map(ord, own)]]).T for own in value)
                cells = [put(f"#refs#/{at}", own, "char").ref for at, own in enumerate(texts)]
                put(name, np.array([cells], h5py.ref_dtype), "cell")
            elif value is None:
                put(name, np.uint32([[0, 2, 1, 1, 1, 1]]), "table").attrs[
                    "MATLAB_object_decode"
                ] = 3
            else:
                put(name, value.T, "double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


@pytest.mark.parametrize("form", [np.float64, sparse.csc_array])
def test_matlab_73(path, form):
    matlab_73(path, X=form(COUNTS * 1.0), names=GENES)
    assert_read(pgl.read_table(path))
    path.write_bytes(gzip.compress(path.read_bytes()))
    assert_read(pgl.read_table(path))


def test_no_smaller_array_is_fitted_in_place_of_the_main_one(path):
    def npz(path, **arrays):
        with path.open("wb") as file:
            np.savez(file, **arrays)

    def mat(path, **arrays):
        scipy.io.savemat(path, arrays, appendmat=False)

    for write in (matlab_73, npz, mat):
        write(path, coords=COUNTS * 1.0, trials=np.ones((9, 8, 7)))
        with pytest.raises(ValueError, match=r"'trials'.*Flatten.*'coords' instead, give array"):
            pgl.read_table(path)
        assert_read(pgl.read_table(path, array="coords"), "01234")
    matlab_73(path, coords=COUNTS * 1.0, T=None)
    with pytest.raises(ValueError, match="main array, 'T'"):
        pgl.read_table(path)
    npz(path, X=COUNTS, names=np.array(GENES, object))
    assert_read(pgl.read_table(path), "01234")


def test_spss_stata_and_sas_with_their_missing_values(path):
    coded, gappy = FRAME.astype(float), FRAME.astype(float)
    coded.iloc[3, 1], gappy.iloc[3, 1] = -9, np.nan
    tagged = coded.astype({"ACTB": object}).mask(coded == -9, "a")
    for write in (
        lambda: pyreadstat.write_sav(coded, str(path), missing_ranges={"ACTB": [-9]}),
        lambda: pyreadstat.write_sav(gappy, str(path), compress=True),
        lambda: pyreadstat.write_dta(tagged, str(path), missing_user_values={"ACTB": ["a"]}),
        lambda: gappy.to_stata(path, write_index=False, version=114),
        lambda: pyreadstat.write_xport(gappy, str(path)),
    ):
        write()
        assert_read(pgl.read_table(path, missing="use"), values=gappy, note="1 row with missing")
    path.write_bytes(path.read_bytes()[:300] + bytes(9))
    with pytest.raises(ValueError, match="SPSS, Stata or SAS file"):
        pgl.read_table(path)


def test_labelled_values_are_numbers_as_nodes_and_labels_as_confounds(path):
    frame = FRAME.assign(site=np.arange(30) % 3 + 1.0)
    labels = {"site": {1: "north", 2: "south", 3: "west"}, "MYC": {99: "refused"}}
    pyreadstat.write_sav(frame, str(path), variable_value_labels=labels)
    assert_read(pgl.read_table(path), frame.columns, frame)
    found = pgl.read_table(path, confounds=["site", "MYC"]).confounds
    assert (found["site"].tolist(), found["MYC"].dtype) == (
        [*labels["site"].values()] * 10,
        np.float64,
    )


def by_rows(names, corner, samples=None):
    samples = samples or [f"s{at}" for at in range(30)]
    return pd.DataFrame(COUNTS.T, names, samples).to_csv(sep="\t", index_label=corner)


NUMBERED = [f"{10317 + at * 7 % 30}.000{at}1" for at in range(30)]
TAXA = [f"k__Bacteria|p__{own}" for own in GENES]
ENSEMBL = [f"ENSG0000014151{at}" for at in range(5)]
MIRNAS = [f"hsa-miR-2{at}" for at in range(5)]
OTUS = ["4479", "812", "90210", "77", "3051"]
IN_ROWS = {
    "qiime": (OTUS, "# Constructed from biom file\n" + by_rows(OTUS, "#OTU ID", NUMBERED)),
    "otus": (OTUS, by_rows(OTUS, "OTU_ID", NUMBERED)),
    "named otus": (GENES, by_rows(GENES, "taxon", NUMBERED)),
    "metaphlan 2": (TAXA, by_rows(TAXA, "ID").replace("\n", "\n#SampleID" + "\tM" * 30 + "\n", 1)),
    "metaphlan 4": (TAXA, "#mpa_vJan21\n" + by_rows(TAXA, "clade_name")),
    "mirnas": (MIRNAS, by_rows(MIRNAS, "")),
    "blank corner": (ENSEMBL, by_rows(ENSEMBL, "")),
    "no corner": (ENSEMBL, by_rows(ENSEMBL, "").lstrip("\t")),
    "numbered samples": (ENSEMBL, by_rows(ENSEMBL, "", NUMBERED)),
}


@pytest.mark.parametrize("form", IN_ROWS)
def test_features_in_rows_are_the_nodes(path, form):
    names, text = IN_ROWS[form]
    path.write_text(text)
    assert_read(pgl.read_table(path), names, note="rows as the nodes.*transpose=False")


def test_an_orientation_in_doubt_is_told(path):
    for write in (
        lambda: path.write_text(by_rows(GENES, "")),
        lambda: path.write_text(by_rows(GENES, "", NUMBERED)),
        lambda: FRAME.T.add_prefix("s").to_parquet(path),
        lambda: scipy.io.savemat(path, {"X": COUNTS.T, "genes": GENES}, appendmat=False),
    ):
        write()
        assert re.search("as the samples.*'TP53'.*transpose=True", str(pgl.read_table(path).notes))
        assert "as the samples" not in str(pgl.read_table(path, transpose=False).notes)
        assert_read(pgl.read_table(path, transpose=True), note="")
    path.write_text(by_rows(OTUS, ""))
    assert "'4479', '812', ...) are the nodes" in pgl.read_table(path).notes[0]
    for index in (
        FRAME.index[::-1],
        pd.Index(CELLS),
        pd.Index([f"x{at}" for at in range(30)], name="sample"),
    ):
        FRAME.set_axis(index).to_csv(path)
        assert "transpose" not in str(pgl.read_table(path).notes)


@pytest.mark.parametrize("write", ["to_csv", "to_parquet"])
@pytest.mark.parametrize("name", ["id", "Subject"])
def test_an_id_that_repeats_gets_a_note(path, write, name):
    ids = pd.Index(np.tile(RNG.choice(9999, 10, replace=False), 3), name=name)
    getattr(FRAME.set_axis(ids), write)(path)
    assert_read(pgl.read_table(path), note=f"repeat.*categorical='{name}'")
    assert_read(pgl.read_table(path, categorical=name))
    getattr(FRAME.set_axis(ids + np.arange(30)), write)(path)
    assert "repeat" not in str(pgl.read_table(path).notes)


@pytest.mark.parametrize(
    "words", [["Never", "Often", "Very often"], ["1 day", "2 to 5 days", "Often"]]
)
@pytest.mark.parametrize("more", [{}, {"id": range(30)}, {"id": range(30), "age": COUNTS[:, 0]}])
def test_answers_in_words_are_named(path, words, more):
    pd.DataFrame(np.array(words)[COUNTS % 3], columns=GENES).assign(**more).to_csv(
        path, index=False
    )
    with pytest.raises(ValueError, match=r"words, such as .*'Often'.*Recode") as refusal:
        pgl.read_table(path)
    assert "separator" not in str(refusal.value)


@pytest.mark.parametrize("separator", ",\t;")
@pytest.mark.parametrize("form", ["%d %b %Y", "%b %d %Y %I:%M %p", "%Y %m %d"])
def test_dates_with_spaces_do_not_make_spaces_the_separator(path, separator, form):
    dated = FRAME.assign(date=pd.date_range("2024-01-05", periods=30).strftime(form))
    dated.melt("date", var_name="gene").to_csv(path, index=False, sep=separator)
    assert_read(pgl.read_table(path), note="long table")


TALL = pd.DataFrame(RNG.normal(size=(400, 3)), columns=list("abc")).assign(
    site=RNG.choice(["NA x", "b, c", "é"], 400)
)[["site", *"abc"]]
LINES = TALL.to_csv(index=False, lineterminator="\n").splitlines(keepends=True)
ODD_LINES = ["\n", ",,,\n", "Title,,,\n", "Total,1,2,3\n", LINES[0], '"x\ny",1,2,3\n', "é,1,,NA\n"]
TEXTS = [
    "".join(LINES).rstrip(),
    TALL.to_csv(index=False, sep=";", decimal=",", lineterminator="\r\n"),
    TALL.to_csv(index=False, sep=";", decimal=",") + "é;1.234;1;2\n" * 50,
    TALL.to_csv(index=False, sep=" "),
    *("".join([*LINES[:300], own, *LINES[300:]]) for own in [*ODD_LINES, "é,1,x,3\n", "é,1,2\n"]),
]


@pytest.mark.parametrize("text", TEXTS, ids=range(len(TEXTS)))
def test_blocks_are_read_as_their_rows_would_be(path, monkeypatch, text):
    def outcome():
        try:
            table = pgl.read_table(path, confounds="site", missing="use")
        except ValueError as error:
            return str(error)
        return table.values.tobytes(), table.confounds["site"].tolist(), table.notes

    def watched(*arguments):
        read.append(at_once(*arguments))
        return read[-1]

    path.write_bytes(text.encode())
    expected, read, at_once = outcome(), [], Text.at_once
    monkeypatch.setattr(grid, "_HEAD_CELLS", 10)
    monkeypatch.setattr("pgl._reading.text._HEAD_BLOCK", 100)
    monkeypatch.setattr(body, "_LARGEST_BLOCK", 2000)
    monkeypatch.setattr(Text, "at_once", watched)
    assert outcome() == expected and sum(own is not None for own in read) > 5
