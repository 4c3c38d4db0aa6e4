"""A tall sparse table is summed over its stored values, and gives what its dense copy gives."""

import numpy as np
import pytest
from scipy import sparse

import pgl
from helpers import read

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

N_ROWS, N_NODES = 6000, 90


@pytest.fixture(scope="module")
def dense():
    rng = np.random.default_rng(0)
    X = rng.uniform(1, 3, (N_ROWS, N_NODES)) * (rng.random((N_ROWS, N_NODES)) < 0.02)
    X[:, 1::3] += X[:, ::3] * (rng.random((N_ROWS, N_NODES // 3)) < 0.5)
    X[1:, 2] += X[:-1, 2]
    X[:, 5] = rng.normal(3, 1, N_ROWS)
    X[:, 8] *= -1
    return X


@pytest.mark.parametrize("centred", [False, True])
@pytest.mark.parametrize("weighted", [False, True])
def test_the_moments_are_those_of_the_dense_table(dense, weighted, centred):
    weights = np.random.default_rng(1).integers(3, size=N_ROWS) if weighted else None
    options = {"sample_weight": weights, "assume_centered": centred}
    found, expected = read(sparse.csr_array(dense), **options), read(dense, **options)
    assert found.table.stays_sparse
    np.testing.assert_allclose(found.location, expected.location, atol=1e-12)
    np.testing.assert_allclose(found.covariance, expected.covariance, atol=1e-12)
    assert found.given.root.places == expected.given.root.places
    np.testing.assert_allclose(found.given.root.values, expected.given.root.values, atol=1e-6)


@pytest.mark.parametrize("form", [sparse.csr_array, sparse.csc_matrix, sparse.coo_array])
def test_the_fit_is_that_of_the_dense_table(dense, form):
    found, expected = pgl.fit(form(dense)), pgl.fit(dense)
    assert len(expected.edges()) >= N_NODES // 3
    np.testing.assert_allclose(found.adjacency, expected.adjacency, atol=1e-4)
    np.testing.assert_allclose(found.standard_errors, expected.standard_errors, atol=1e-4)
    assert found.findings == expected.findings


def test_repeated_and_unsorted_entries_are_summed_in_a_copy(dense):
    tidy = sparse.csr_array(dense)
    order = np.concatenate(
        [
            np.tile(np.arange(*ends)[::-1], 2)
            for ends in zip(tidy.indptr, tidy.indptr[1:], strict=False)
        ]
    )
    untidy = sparse.csr_array((tidy.data[order] / 2, tidy.indices[order], 2 * tidy.indptr))
    before = untidy.indices.copy()
    np.testing.assert_allclose(read(untidy).covariance, np.cov(dense.T), atol=1e-12)
    np.testing.assert_array_equal(untidy.indices, before)


def test_a_large_offset_keeps_its_digits(dense):
    X = dense + 1e9 * (np.arange(N_NODES) == 5)
    np.testing.assert_allclose(read(sparse.csr_array(X)).covariance, np.cov(dense.T), atol=1e-6)


@pytest.mark.parametrize(("value", "cause"), [(np.nan, "missing"), (np.inf, "infinite")])
def test_bad_values_are_named(dense, value, cause):
    X = dense.copy()
    X[7, 11] = value
    with pytest.raises(ValueError, match=f"{cause} values.* 11"):
        pgl.fit(sparse.csr_array(X), missing="raise")


@pytest.mark.parametrize("value", [0, 2])
def test_a_constant_column_is_named(dense, value):
    X = dense.copy()
    X[:, 11] = value
    assert pgl.fit(sparse.csr_array(X)).preparation[0].columns == (11,)
