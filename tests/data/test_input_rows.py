"""Samples in rows become the right covariance, or an error that names the columns."""

import tracemalloc
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse

import pgl
from helpers import read

NAMES = ["a", "b", "c", "d"]


def counts(n_rows=50):
    """Small whole numbers, which every dtype holds exactly."""
    return np.random.default_rng(0).integers(0, 100, (n_rows, 4)).astype(float)


def pandas_frame(X):
    return pd.DataFrame(X, columns=NAMES)


def polars_frame(X):
    return pl.DataFrame(X, schema=NAMES, orient="row")


def read_only(X):
    X = X.copy()
    X.flags.writeable = False
    return X


FORMS = {
    "float16": lambda X: X.astype(np.float16),
    "float32": lambda X: X.astype(np.float32),
    "long double": lambda X: X.astype(np.longdouble),
    "uint8": lambda X: X.astype(np.uint8),
    "int64": lambda X: X.astype(np.int64),
    "big-endian": lambda X: X.astype(">f8"),
    "objects": lambda X: X.astype(object),
    "Fortran order": np.asfortranarray,
    "strided": lambda X: np.repeat(X, 2, axis=1)[:, ::2],
    "negative strides": lambda X: X[::-1].copy()[::-1],
    "read-only": read_only,
    "lists": lambda X: X.tolist(),
    "decimals": lambda X: [[Decimal(value) for value in row] for row in X],
    "masked": np.ma.masked_array,
    "pandas": pandas_frame,
    "pandas nullable": lambda X: pandas_frame(X).astype({"a": "Int64", "b": "Float32"}),
    "pandas objects": lambda X: pandas_frame(X).astype({"a": object}),
    "pandas sparse": lambda X: pandas_frame(X).astype(pd.SparseDtype(float, 0)),
    "polars": polars_frame,
    "polars mixed": lambda X: polars_frame(X).cast({"a": pl.UInt8, "b": pl.Decimal(9, 2)}),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_covariance_and_is_left_unchanged(form):
    X = counts()
    given = FORMS[form](X)
    problem = read(given)
    np.testing.assert_array_equal(np.asarray(given), X)
    np.testing.assert_allclose(problem.covariance, np.cov(X.T), rtol=1e-12)
    np.testing.assert_array_equal(problem.covariance, read(X).covariance)
    np.testing.assert_array_equal(problem.covariance, problem.covariance.T)
    np.testing.assert_allclose(problem.location, X.mean(axis=0))
    assert (problem.n_samples, problem.dof) == (50, 49)
    assert list(problem.nodes) == (NAMES if form.startswith(("pandas", "polars")) else [0, 1, 2, 3])


@pytest.mark.parametrize("wrap", [np.asarray, pandas_frame, polars_frame])
def test_booleans_count_as_zeros_and_ones(wrap):
    X = counts() > 50
    np.testing.assert_allclose(read(wrap(X)).covariance, np.cov(X.T), atol=1e-14)


def test_assume_centered_keeps_the_mean_in():
    X = counts()
    problem = read(X, assume_centered=True)
    np.testing.assert_allclose(problem.covariance, X.T @ X / 50)
    assert problem.dof == 50
    assert not problem.location.any()
    with pytest.raises(TypeError, match="True or False"):
        read(X, assume_centered="no")


@pytest.mark.parametrize("seed", range(5))
def test_any_split_into_chunks_gives_the_same_moments(seed):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((200, 5)).cumsum(axis=0)  # The chunks' means drift.
    chunks = np.split(X, np.sort([0, 1, *rng.integers(0, 200, 8)]))
    total, about_zero = pgl.accumulate(chunks), pgl.accumulate(chunks, assume_centered=True)
    np.testing.assert_allclose(about_zero.covariance, X.T @ X / 200, rtol=1e-10)
    np.testing.assert_allclose(total.covariance, np.cov(X.T), rtol=1e-10)
    np.testing.assert_allclose(total.location, X.mean(axis=0), rtol=1e-10)


def test_a_large_offset_costs_no_digits():
    X = 1e9 + np.random.default_rng(0).standard_normal((100_000, 4))
    np.testing.assert_allclose(read(X).covariance, np.cov((X - 1e9).T), rtol=0, atol=1e-13)


@pytest.mark.parametrize("scale", [1e-70, 1e-8, 1e8, 1e70])
def test_units_carry_through(scale):
    X = counts()
    np.testing.assert_allclose(read(scale * X).covariance, scale**2 * np.cov(X.T), rtol=1e-10)


@pytest.mark.parametrize("form", ["float32", "int64", "Fortran order", "masked", "pandas", "map"])
def test_many_rows_need_no_second_copy(form, tmp_path):
    X = counts(1_000_000)
    if form == "map":
        np.save(tmp_path / "X.npy", X)
    given = np.load(tmp_path / "X.npy", mmap_mode="r") if form == "map" else FORMS[form](X)
    tracemalloc.start()
    try:
        problem = read(given)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < X.nbytes / 6
    np.testing.assert_allclose(problem.covariance, np.cov(X.T), atol=1e-8)


@pytest.mark.parametrize("wrap", [pandas_frame, polars_frame])
@pytest.mark.parametrize(("value", "cause"), [(np.nan, "missing"), (-np.inf, "infinite")])
def test_bad_values_are_named_in_whichever_chunk_they_are(wrap, value, cause):
    X = counts(70_000)
    X[0, 1] = X[-1, 3] = value
    with pytest.raises(ValueError, match=f"{cause} values.* in columns 'b', 'd'\\."):
        read(wrap(X), missing="raise")


@pytest.mark.parametrize(
    "X",
    [
        [[1, 2], [2, None], [4, 1]],
        np.ma.masked_equal([[1, 2], [2, -200], [4, 1]], -200),
        pd.DataFrame({0: [1, 2, 4], 1: pd.array([2, None, 1], dtype="Int64")}),
        pd.DataFrame({0: [1, 2, 4], 1: pd.array([True, None, False], dtype="boolean")}),
        pd.DataFrame({0: [1, 2, 4], 1: [2, pd.NA, 1]}),
        pl.DataFrame({"0": [1, 2, 4], "1": [True, None, False]}),
        pl.DataFrame({"0": [1, 2, 4], "1": [None, None, None]}),
    ],
)
def test_each_spelling_of_a_missing_value(X):
    with pytest.raises(ValueError, match=r"missing values \(NaN\) in column '?1'?\."):
        read(X, missing="raise")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("centred", [False, True])
@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda column: column * 1e100, "too large"),
        (lambda column: (column - 50) * 3e306, "too large"),
        (lambda column: column * 1e-100, "too small"),
        (lambda column: column * 1e-300, "too small"),
    ],
)
def test_unusable_columns_are_named(change, cause, centred):
    X = counts()
    X[:, 2] = change(X[:, 2])
    with pytest.raises(ValueError, match=f"{cause}.* in column 'c'\\."):
        read(pandas_frame(X), assume_centered=centred)


def test_rounding_does_not_hide_a_constant():
    X = counts()
    X[:, 1] = np.where(X[:, 1] > 50, 0.1 + 0.2, 0.3)
    assert read(X).nodes == (0, 2, 3)


def test_a_long_list_of_columns_is_cut_short():
    with pytest.raises(ValueError, match=r"8, 9 and 90 more\."):
        read(np.ones((5, 100)))


@pytest.mark.parametrize(
    ("X", "error", "message"),
    [
        (pandas_frame(counts()).assign(b="x"), TypeError, "text.* column 'b'"),
        (pandas_frame(counts()).astype({"b": str}), TypeError, "text.* column 'b'"),
        (pandas_frame(counts()).astype({"b": "category"}), TypeError, "non-numeric.* column 'b'"),
        (pandas_frame(counts()).assign(b=pd.Timestamp(0)), TypeError, "dates.* column 'b'"),
        (pandas_frame(counts()).assign(a=1j, b="x"), TypeError, "complex.* 'a'.*text.* 'b'"),
        (polars_frame(counts()).cast({"b": pl.String}), TypeError, "text.* column 'b'"),
        (polars_frame(counts()).with_columns(b=pl.date(2020, 1, 1)), TypeError, "dates.* 'b'"),
        (polars_frame(counts()).lazy(), TypeError, "collect"),
        (pd.DataFrame(counts(), columns=list("abab")), ValueError, "duplicate.* 'a', 'b'"),
        ([[1, "x"], [2, "y"], [4, "z"]], TypeError, "text.* column 1"),
        (counts().astype(str), TypeError, "text"),
        (counts() + 1j, TypeError, "complex"),
        (sparse.csr_array(counts() * 1j), TypeError, "complex"),
        (np.zeros(3, dtype="f8,f8"), TypeError, "structured"),
        ("data.csv", TypeError, "Read the file"),
        ({"a": [1, 2], "b": [2, 1]}, TypeError, "data frame"),
        (None, TypeError, "not NoneType"),
        ([[1, 2], [3]], ValueError, "differ in length"),
        (np.arange(5), ValueError, r"2-D.*\(5,\)"),
        (np.ones((3, 3, 3)), ValueError, r"2-D.*\(3, 3, 3\)"),
        (counts()[:1], ValueError, "2 rows, but X has 1"),
        (counts()[:0], ValueError, "2 rows, but X has 0"),
        (counts()[:, :1], ValueError, "2 columns, but X has 1"),
        (pd.DataFrame(), ValueError, "2 columns, but X has 0"),
    ],
)
def test_what_is_not_a_table_of_numbers_is_refused(X, error, message):
    with pytest.raises(error, match=message):
        read(X)


@pytest.mark.filterwarnings("error", "ignore:With 4 samples")
def test_only_a_symmetric_square_is_refused():
    read(counts(4))
    with pytest.raises(ValueError, match="fit_covariance"):
        pgl.fit(np.corrcoef(counts().T))
