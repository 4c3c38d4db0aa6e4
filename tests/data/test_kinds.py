"""A column is the same kind of thing in every library, and in every file."""

import datetime

import anndata
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from pyarrow import parquet

import pgl
from pgl._input.confounds import labels_of, read_confounds
from pgl._input.table import as_table

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

RNG = np.random.default_rng(0)
X = pd.DataFrame(RNG.normal(size=(60, 3)), columns=list("abc"))
SITE = RNG.choice([7, 3, 12], 60)
DAYS = np.sort(RNG.choice(900, 60, replace=False))
DATES = pd.Timestamp("2021-03-01") + pd.to_timedelta(DAYS, "D")
SCALE = ["never", "seldom", "often", "always"]
RANKS = RNG.integers(0, 4, 60)
ANSWERS = pd.Categorical.from_codes(RANKS, SCALE, ordered=True)


def confound(given):
    found = read_confounds(given, as_table(X, "X"))
    return found.values[:, 0], found.categorical[0]


def assert_sites(given):
    codes, is_category = confound(given)
    assert is_category
    np.testing.assert_array_equal(codes, pd.factorize(SITE)[0])


def assert_batches(given):
    """Days keep their seconds, so that a level is the same in another table."""
    seconds, is_category = confound(given)
    assert is_category
    np.testing.assert_array_equal(seconds, 86_400 * SITE)


def assert_trend(given):
    values, is_category = confound(given)
    assert not is_category
    assert np.corrcoef(values, DAYS)[0, 1] == pytest.approx(1, abs=1e-12)


CODED = pa.array(SITE).dictionary_encode()
LABELS = {
    "bare": pd.Categorical(SITE),
    "ordered": pd.Categorical(SITE, ordered=True),
    "index": pd.CategoricalIndex(SITE),
    "mapping": {"site": pd.Categorical(SITE)},
    "arrow": CODED,
    "chunks": pa.chunked_array([pa.array(own).dictionary_encode() for own in np.split(SITE, 3)]),
    "arrow table": pa.table({"site": CODED}),
    "arrow in pandas": pd.Series(CODED, dtype=pd.ArrowDtype(CODED.type)),
    "polars": pl.Series(SITE.astype(str)).cast(pl.Categorical),
    "dask": dd.from_pandas(pd.Series(SITE, dtype="category"), npartitions=2),
}


@pytest.mark.parametrize("form", LABELS)
def test_categories_are_labels(form):
    assert_sites(LABELS[form])


def test_days_that_repeat_are_batches():
    assert_batches(pd.to_datetime(SITE, unit="D"))


@pytest.mark.parametrize(
    "given",
    [SITE, list(SITE), pd.array(SITE), pa.array(SITE), pl.Series(SITE), da.from_array(SITE)],
    ids=range(6),
)
def test_numbers_stay_numbers(given):
    values, is_category = confound(given)
    assert (values.tolist(), is_category) == (SITE.tolist(), False)


TRENDS = [
    DATES,
    DATES.to_numpy(),
    list(DATES.date),
    pd.Series(DATES.tz_localize("Asia/Tokyo")),
    DATES.to_period("D"),
    DATES - DATES[0],
    pa.array(DATES.date),
    pl.Series(list(DATES.date)),
    [datetime.time(day // 60, day % 60) for day in DAYS],
    *(DATES.strftime(form) for form in ("%Y-%m-%d", "%d.%m.%Y", "%m/%d/%y %H:%M", "%b %d, %Y")),
]


@pytest.mark.parametrize("given", TRENDS, ids=range(len(TRENDS)))
def test_dates_are_a_trend(given):
    assert_trend(given)


def test_dates_that_read_both_ways_are_refused():
    months = pd.date_range("2019-01-01", periods=60, freq="MS").strftime("%d/%m/%Y")
    with pytest.raises(ValueError, match="day or the month first"):
        confound(months)


def test_gaps_and_long_ids_survive():
    for given in (pd.Categorical([None, *SITE[1:]]), pa.array([None, *DATES[1:]])):
        assert np.isnan(confound(given)[0]).tolist() == [True] + [False] * 59
    ids = [2**60, 2**60 + 1]
    assert labels_of(pa.array(ids), 2, "subject") == labels_of(pd.Series(ids), 2, "subject") == ids


WRITERS = {
    "parquet": lambda frame, path: frame.to_parquet(path),
    "parquet from arrow": lambda frame, path: parquet.write_table(
        pa.table(frame).replace_schema_metadata(), path, row_group_size=7
    ),
    "feather": lambda frame, path: frame.to_feather(path),
    "h5ad": lambda frame, path: anndata.AnnData(
        X.rename(index=str), frame[["site"]].rename(index=str)
    ).write_h5ad(path),
}


@pytest.mark.parametrize("form", WRITERS)
def test_categories_of_numbers_are_labels_in_files(tmp_path, form):
    WRITERS[form](X.assign(site=pd.Categorical(SITE)), path := tmp_path / "table.h5ad")
    assert_sites(pgl.read_table(path, confounds="site").confounds)
    assert pgl.read_table(path).columns == tuple("abc")
    if form == "parquet":
        assert_sites(parquet.read_table(path).select(["site"]))


@pytest.mark.parametrize("write", ["to_csv", "to_parquet", "to_excel", "to_stata"])
def test_dates_in_files_are_as_in_memory(tmp_path, write):
    frame = X.assign(when=DATES, run=pd.to_datetime(SITE, unit="D"))
    getattr(frame, write)(path := tmp_path / "table.xlsx")
    found = pgl.read_table(path, confounds=["when", "run"]).confounds
    assert_trend(found["when"])
    assert_batches(found["run"])


def test_ordered_categories_count_by_their_order(tmp_path):
    frame, expected = X.assign(q=ANSWERS), X.assign(q=RANKS).to_numpy()
    polars = pl.from_pandas(X).with_columns(q=pl.Series(list(ANSWERS), dtype=pl.Enum(SCALE)))
    for table in (frame, pa.table(frame), polars):
        np.testing.assert_array_equal(as_table(table, "X").rows(slice(None)), expected)
    assert frame.q.dtype == "category"
    path = tmp_path / "table"
    for write in (frame.to_feather, frame.to_parquet, polars.write_ipc, polars.write_parquet):
        write(path)
        np.testing.assert_array_equal(pgl.read_table(path), expected)
        assert pgl.read_table(path, confounds="q").confounds["q"].tolist() == list(ANSWERS)
    frame.to_parquet(path, row_group_size=3)
    np.testing.assert_array_equal(pgl.read_table(path), expected)
    with pytest.raises(TypeError, match=r"'q'.*ordered categories"):
        pgl.fit(X.assign(q=ANSWERS.as_unordered()))


@pytest.mark.parametrize(
    ("levels", "numbers"), [([0, 1, 10, 100], [0, 1, 10, 100]), ([4, 3, 2, 1], [0, 1, 2, 3])]
)
def test_ordered_numbers_keep_their_values_unless_the_order_differs(tmp_path, levels, numbers):
    frame = X.assign(q=pd.Categorical.from_codes([-1, *RANKS[1:]], levels, ordered=True))
    frame.to_feather(path := tmp_path / "table")
    expected = [np.nan, *np.take(numbers, RANKS[1:])]
    for table in (frame, pa.table(frame), pgl.read_table(path, missing="use")):
        np.testing.assert_array_equal(as_table(table, "X").rows(slice(None))[:, 3], expected)
    filled = pgl.fit(frame, missing="use").impute(frame)
    np.testing.assert_array_equal(filled.q[1:], expected[1:])


def test_a_dask_array_keeps_its_mask():
    masked = np.ma.masked_greater(X.to_numpy(), 1)
    found = as_table(da.from_array(masked, chunks=(25, 2)), "X").rows(slice(None))
    np.testing.assert_array_equal(found, masked.filled(np.nan))
    np.testing.assert_array_equal(confound(da.from_array(masked[:, 0]))[0], found[:, 0])
