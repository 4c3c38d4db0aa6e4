"""Every library's table gives the same graph under the same names, wherever one is taken."""

import tracemalloc

import anndata
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xarray as xr
from scipy import sparse

import pgl
from helpers import draw, read, with_gaps

FRAME = pd.DataFrame(draw(6, 400, seed=0)[2], columns=list("fedcba"), index=map(str, range(400)))
TABLES = {
    "arrow": pa.Table.from_pandas(FRAME),
    "batch": pa.RecordBatch.from_pandas(FRAME, preserve_index=False),
    "xarray": xr.DataArray(FRAME),
    "dataset": xr.Dataset.from_dataframe(FRAME),
    "dask": dd.from_pandas(FRAME.reset_index(drop=True), npartitions=3),
    "anndata": anndata.AnnData(FRAME),
    "sparse anndata": anndata.AnnData(
        sparse.csc_matrix(FRAME), var=pd.DataFrame(index=FRAME.columns)
    ),
}


@pytest.mark.parametrize("kind", TABLES)
def test_names_and_values_arrive(kind):
    table, expected = TABLES[kind], pgl.fit(FRAME)
    model = pgl.PolynomialGraphicalLasso().fit(table)
    for result in (pgl.fit(table), model.result_, *pgl.analysis.rolling(table, 400).values()):
        assert result.nodes == expected.nodes
        np.testing.assert_allclose(result.adjacency, expected.adjacency, atol=1e-6)
    assert list(model.feature_names_in_) == list(FRAME)
    assert model.score(table) == pytest.approx(expected.score(table))
    assert pgl.accumulate(table).nodes == expected.nodes
    resampled = (pgl.analysis.bootstrap(each, 2, seed=0) for each in (table, FRAME))
    assert next(resampled).edges() == next(resampled).edges()


def test_arrow_columns_in_another_order_are_refused():
    other = pa.table(FRAME[FRAME.columns[::-1]])
    with pytest.raises(ValueError, match="chunk 1 has the column 'a'"):
        pgl.accumulate([TABLES["arrow"], other])
    with pytest.raises(ValueError, match="same order"):
        pgl.PolynomialGraphicalLasso().fit(TABLES["arrow"]).score(other)


def test_a_grid_is_refused_until_it_is_flattened():
    grid = xr.DataArray(FRAME.to_numpy().reshape(-1, 2, 3), dims=("time", "lat", "lon"))
    for given in (grid, grid.to_numpy(), grid.to_dataset(name="air")):
        with pytest.raises(ValueError, match="Flatten a grid"):
            pgl.fit(given)
    result = pgl.fit(grid.stack(cell=("lat", "lon")))
    np.testing.assert_allclose(result.adjacency, pgl.fit(FRAME).adjacency, atol=1e-6)


def test_arrow_nulls_and_text():
    gappy = pd.DataFrame(with_gaps(FRAME, 0.1), columns=FRAME.columns)
    found, expected = (read(each, missing="use") for each in (pa.table(gappy), gappy))
    np.testing.assert_allclose(found.covariance, expected.covariance)
    with pytest.raises(TypeError, match=r"text.*'who'"):
        pgl.fit(pa.table(FRAME.assign(who="x")))


def test_the_estimator_keeps_a_mask():
    gappy = with_gaps(FRAME, 0.1)
    masked = np.ma.array(np.nan_to_num(gappy, nan=1e3), mask=np.isnan(gappy))
    model = pgl.PolynomialGraphicalLasso(missing="use").fit(masked)
    np.testing.assert_allclose(model.covariance_, pgl.fit(gappy, missing="use").covariance)
    assert model.score(masked) == model.score(gappy)
    with pytest.raises(ValueError, match="NaN"):
        pgl.PolynomialGraphicalLasso(missing="raise").fit(masked)


def test_an_anndata_lends_its_obs_as_confounds_and_can_stay_on_disk(tmp_path):
    batch = np.tile(["one", "two"], 200)
    data = anndata.AnnData(FRAME + 5 * (batch == "one")[:, None])
    data.obs["batch"] = batch
    data.write_h5ad(tmp_path / "cells.h5ad")
    found = read(anndata.read_h5ad(tmp_path / "cells.h5ad", backed="r"), confounds="batch")
    np.testing.assert_allclose(found.covariance, read(FRAME, confounds=batch).covariance)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("form", [sparse.csr_matrix, sparse.coo_array])
def test_a_sparse_table_is_not_made_dense(form):
    table = form(sparse.random(40_000, 100, 0.01, random_state=np.random.default_rng(0)))
    tracemalloc.start()
    result = pgl.fit(table)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 40_000 * 100 / 3
    np.testing.assert_allclose(result.covariance, pgl.fit(table.toarray()).covariance)
