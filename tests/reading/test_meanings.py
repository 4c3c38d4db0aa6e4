"""Types are the file's own, bookkeeping is no variable, and what would be misread is refused."""

import gzip
import warnings
from concurrent.futures import ThreadPoolExecutor

import anndata
import h5py
import numpy as np
import pandas as pd
import pyreadstat
import pytest
import scipy.io

import pgl
from pgl._cli.inputs import read_node_groups
from pgl._input.dates import is_date, readings
from pgl._reading.request import Notes, Request
from pgl._reading.samples import read_samples

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

RNG = np.random.default_rng(0)
VALUES = RNG.normal(50, 4, (240, 4)).round(2)
FRAME = pd.DataFrame(VALUES, columns=list("abcd"))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "table"


def test_none_is_a_category_only_in_a_file_with_types(tmp_path):
    drugs = ["None", "NA", "LPS", None] * 60
    frame = FRAME.assign(drug=pd.Categorical(drugs))
    frame.to_parquet(tmp_path / "a.parquet")
    frame.to_stata(tmp_path / "a.dta", write_index=False)
    anndata.AnnData(VALUES, frame[["drug"]].rename(str)).write_h5ad(tmp_path / "a.h5ad")
    for path in tmp_path.iterdir():
        found = pgl.read_table(path, confounds="drug", missing="use").confounds
        assert found["drug"].tolist() == drugs
        assert (
            len(pgl.read_table(path, confounds="drug", missing="drop", missing_codes="NA")) == 120
        )
    frame.to_csv(path := tmp_path / "a.csv")
    assert len(pgl.read_table(path, confounds="drug", missing="drop")) == 60


@pytest.mark.parametrize(
    ("writer", "form"),
    [("dta", "%tdDD/NN/CCYY"), ("dta", "%tq"), ("sav", "MOYR8"), ("xport", "MONYY7.")],
)
def test_every_format_of_a_date_is_no_node(path, writer, form):
    visits = (1.38e10 if writer == "sav" else 200.0) + RNG.integers(99, size=240)
    write = getattr(pyreadstat, f"write_{writer}")
    write(FRAME.assign(visit=visits), str(path), variable_format={"visit": form})
    assert pgl.read_table(path).columns == tuple("abcd")
    np.testing.assert_array_equal(
        pgl.read_table(path, confounds="visit").confounds["visit"], visits
    )


def test_the_encoding_of_a_stata_file(path):
    FRAME.assign(town=["Müller", "Qq"] * 120).to_stata(path, version=114, write_index=False)
    assert (
        pgl.read_table(path, confounds="town", encoding="latin-1").confounds["town"][0] == "Müller"
    )
    path.write_bytes(path.read_bytes().replace(b"Qq\0", "Ł\0".encode()))
    with pytest.raises(ValueError, match="another encoding: give encoding"):
        pgl.read_table(path)


def test_names_in_hdf5_are_utf8(path):
    names = ("Zürich", "TNF-α", "Łódź", "东京")
    with h5py.File(path, "w") as root:
        root["X"], root["names"] = VALUES, names
    assert pgl.read_table(path).columns == names


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_names_full_of_signs_do_not_mislead_about_the_encoding(path, encoding):
    for names in ("µg/m³", "£", "ÄÖÜ", "°C"), ("é", "São", "€", "m²"):
        FRAME[:4].set_axis(names, axis=1).to_csv(path, index=False, sep="|", encoding=encoding)
        assert pgl.read_table(path).columns == names


def test_quotes_and_line_ends_in_labels_across_blocks(path, monkeypatch):
    monkeypatch.setattr("pgl._reading.grid._HEAD_CELLS", 10)
    monkeypatch.setattr("pgl._reading.text._HEAD_BLOCK", 100)
    monkeypatch.setattr("pgl._reading.body._LARGEST_BLOCK", 100)
    sites = ['Site "A"', '12"'] * 90 + ["up,\nthe\nhill", "x"] * 30
    FRAME.assign(site=sites).to_csv(path, index=False)
    table = pgl.read_table(path, confounds="site")
    np.testing.assert_array_equal(table, VALUES)
    assert table.confounds["site"].tolist() == [own.replace("\n", " ") for own in sites]


@pytest.mark.parametrize("names", [("subjno", "dayno", "beep"), ("Proband", "Tag", "Abfrage")])
@pytest.mark.parametrize("answered", [1, 0.8])
def test_the_counters_of_a_diary_are_no_nodes(path, names, answered):
    rng = np.random.default_rng(0)
    design = pd.DataFrame(np.indices((5, 8, 6)).reshape(3, -1).T + 1, columns=names)
    diary = design.assign(mood=rng.integers(1, 8, 240)).join(FRAME)
    diary[rng.random(240) < answered].to_csv(path, index=False)
    assert pgl.read_table(path).columns == ("mood", *"abcd")
    assert pgl.read_table(path, columns=[names[2], "a"]).columns == (names[2], "a")


def test_plinks_leading_columns_are_no_nodes(path):
    people = RNG.integers(1, 9999, (240, 6))
    names = ["FID", "IID", "PAT", "MAT", "SEX", "PHENOTYPE"]
    pd.DataFrame(people, columns=names).join(FRAME).to_csv(path, sep=" ", index=False)
    assert pgl.read_table(path).columns == tuple("abcd")
    assert pgl.read_table(path, confounds="SEX").confounds["SEX"].tolist() == [*people[:, 4]]


@pytest.mark.parametrize("classes", ["", "Class" + ",ill,well" * 120, "Label" + ",0,1" * 120])
def test_metabolites_are_no_dates(path, classes):
    names = ("2-hydroxybutyrate", "3-octanol 12", "PC 34:1", "Glucose")
    header, rows = FRAME.T.add_prefix("inj").set_axis(names).to_csv().split("\n", 1)
    path.write_text("\n".join(filter(None, [f"Samples{header}", classes, rows])))
    table = pgl.read_table(path)
    assert table.columns == names
    np.testing.assert_array_equal(table, VALUES)


def test_a_table_of_proteins_gives_one_block_or_is_refused(path):
    about = pd.DataFrame({"Protein IDs": [*"abcd"], "Score": [5, 9, 2, 7]}, [*"abcd"])
    one = about.join(FRAME.T.add_prefix("LFQ intensity "))
    one.to_csv(path, sep="\t", index=False)
    np.testing.assert_array_equal(pgl.read_table(path), VALUES)
    one.join(2 * FRAME.T.add_prefix("Intensity ")).to_csv(path, sep="\t", index=False)
    with pytest.raises(ValueError, match=r"MaxQuant.*'LFQ intensity', 'Intensity'.*columns"):
        pgl.read_table(path)
    np.testing.assert_array_equal(pgl.read_table(path, columns=one.columns[2:]), VALUES)


@pytest.mark.parametrize(
    ("arrays", "attributes", "message"),
    [
        ({"matrix": VALUES.T, "row_attrs/Gene": [*"abcd"]}, {}, "loom.*h5ad"),
        ({"air": VALUES}, {"_NCProperties": "version=2"}, "NetCDF.*xarray"),
        ({"air": VALUES.reshape(-1, 2, 2), "bounds": VALUES[:, :2]}, {}, "'air'.*Flatten"),
        ({"air": VALUES.reshape(-1, 2, 2)}, {}, "'air'.*Flatten"),
    ],
)
def test_hdf5_that_would_be_misread_is_refused(path, arrays, attributes, message):
    with h5py.File(path, "w") as root:
        root.update(arrays)
        root.attrs.update(attributes)
    with pytest.raises(ValueError, match=message):
        pgl.read_table(path)


def test_classic_netcdf_is_refused(path):
    with scipy.io.netcdf_file(path, "w") as file:
        file.createDimension("time", 3)
    with pytest.raises(ValueError, match="NetCDF"):
        pgl.read_table(path)


@pytest.mark.parametrize("above", [0, np.nan])
def test_a_triangle_of_correlations_is_refused(path, above):
    FRAME.corr().where(np.tri(4) > 0, above).to_csv(path)
    with pytest.raises(ValueError, match=r"triangle.*fit_covariance"):
        pgl.read_table(path, missing="use")


def test_reading_in_threads_leaves_the_warning_filters(tmp_path, monkeypatch):
    FRAME.to_csv(tmp_path / "a.csv.gz"), FRAME.to_parquet(tmp_path / "a.parquet")
    FRAME.rename(str).T.assign(Max=FRAME.max()).T.to_csv(tmp_path / "a.csv")
    paths, swaps = [*tmp_path.iterdir()], []
    expected = [len(pgl.read_table(own)) for own in paths]
    monkeypatch.setattr(warnings, "_filters_mutated", lambda: swaps.append(1))
    before = [*warnings.filters]
    with ThreadPoolExecutor(3) as pool:
        assert [*map(len, pool.map(pgl.read_table, paths))] == expected == [240] * 3
    assert warnings.filters == before and not swaps


@pytest.mark.parametrize(
    "form", ["%d.%m.%Y", "%m/%d/%y %I:%M %p", "%b-%y", "%Ym%m", "%d%b%Y", "%B %d, %Y", "%Y-%m"]
)
def test_dates_in_text(form):
    days = pd.to_datetime(
        ["2024-03-01", "2023-11-01", "2024-01-13" if "%d" in form else "2024-01-01"]
    )
    (found,) = readings(days.strftime(form).tolist())
    assert found.tolist() == [day.timestamp() for day in days]
    assert not is_date("Marker 12")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("separator", ",;\t")
def test_node_groups_are_read_as_other_text_is(path, encoding, separator):
    groups = {"Area 1 L": "visual 2", "Zürich, Nord": "1", "007": "NA"}
    pd.Series(groups).to_csv(path, sep=separator, encoding=encoding, header=False)
    assert read_node_groups(str(path)) == groups


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (bytes(range(256)) * 4, "Save the groups as CSV"),
        (b"", "must have two columns"),
        (b"a\nb\n", "must have two columns"),
        (b"node,group\na,x\na,y\n", "'a' in both 'x' and 'y'"),
    ],
)
def test_node_groups_that_cannot_be_read(path, content, message):
    path.write_bytes(content)
    with pytest.raises(ValueError, match=message):
        read_node_groups(str(path))


def test_other_columns_stay_with_their_rows_in_a_long_packed_file(path):
    frame = pd.concat([FRAME] * 20).assign(note=[f"line\n{at}" for at in range(4800)])
    lines = "Title\n" + frame[:3000].to_csv(index=False) + frame[3000:].to_csv(index=False)
    path.write_bytes(gzip.compress(f"{lines}Source: us\n".encode()))
    with read_samples(str(path), Request(missing="keep"), notes := Notes()) as (table, _):
        np.testing.assert_array_equal(table.rows(slice(None)), frame[[*"abcd"]])
    assert notes.others == [("note", frame.note.tolist())]
