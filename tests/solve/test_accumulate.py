"""A covariance from chunks equals that of all rows at once."""

import tracemalloc

import dask.array as da
import dask.dataframe as dd
import numpy as np
import polars as pl
import pytest

import pgl


def memory_map(frame, folder):
    np.save(folder / "rows.npy", frame.to_numpy())
    return np.load(folder / "rows.npy", mmap_mode="r")


@pytest.mark.parametrize(
    ("make", "named"),
    [
        (lambda frame, _: iter(np.split(frame.to_numpy(), [0, 1, 1, 700])), False),
        (lambda frame, _: [frame[:5], frame[5:]], True),
        (lambda frame, _: pl.from_pandas(frame).iter_slices(300), True),
        (lambda frame, _: frame, True),
        (memory_map, False),
        (lambda frame, _: da.from_array(frame.to_numpy(), chunks=((0, 1, 999, 1000), 8)), False),
        (lambda frame, _: da.from_array(frame.to_numpy(), chunks=(300, 3)), False),
        (lambda frame, _: dd.from_pandas(frame, npartitions=5), True),
    ],
)
def test_every_source_gives_the_same_fit(frame, result, tmp_path, make, named):
    total = pgl.accumulate(make(frame, tmp_path))
    assert total.n_samples == len(frame)
    np.testing.assert_allclose(total.covariance, frame.cov(), rtol=1e-12)
    fitted = total.fit()
    assert fitted.nodes == (result.nodes if named else tuple(range(8)))
    np.testing.assert_allclose(fitted.location, frame.mean(), rtol=1e-13)
    np.testing.assert_allclose(fitted.adjacency, result.adjacency, atol=1e-3)


@pytest.mark.parametrize("cut", [lambda X: np.split(X, 10), lambda X: da.from_array(X, (70, 3))])
def test_a_large_mean_costs_no_digits(cut):
    small = np.random.default_rng(0).integers(100, size=(1000, 3)).astype(float)
    np.testing.assert_allclose(
        pgl.accumulate(cut(small + 1e14)).covariance, np.cov(small.T), rtol=1e-11
    )


def test_a_column_that_varies_only_between_blocks_is_not_constant():
    X = np.column_stack([np.repeat([0.0, 1.0], 5), np.arange(10)])
    total = pgl.accumulate(da.from_array(X, (5, 2)), assume_centered=True)
    np.testing.assert_allclose(total.covariance, X.T @ X / 10)


def test_memory_is_that_of_one_chunk():
    rng = np.random.default_rng(0)
    tracemalloc.start()
    total = pgl.accumulate(rng.normal(size=(1000, 10)) for _ in range(200))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert total.n_samples == 200_000
    assert peak < 10 * 80_000


def test_bad_sources_are_named(frame):
    gap = frame.to_numpy().copy()
    gap[-1, 2] = np.nan
    for source, message in [
        (iter([]), "no chunks"),
        ([frame[:1]], "at least 2 rows"),
        ([frame, frame.iloc[:, ::-1]], "chunk 1 has the column 'h', where the first has 'a'"),
        ([frame, frame.iloc[:, 1:]], "chunk 1 has 7 columns"),
        ([np.zeros(3)], "chunk 0 must be 2-D"),
        (da.from_array(gap, (500, 8)), "missing values.*column 2"),
        (da.zeros(3), "must be 2-D"),
    ]:
        with pytest.raises(ValueError, match=message):
            pgl.accumulate(source)
    with pytest.raises(TypeError, match="Read the file first"):
        pgl.accumulate("rows.csv")
