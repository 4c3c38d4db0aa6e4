"""A covariance is accepted up to rounding and in any units, or refused by column."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

from helpers import read_covariance

NAMES = list("abcde")
UNITS = np.outer(*2 * [np.logspace(-6, 6, 5)])


def read(C, n_samples=100):
    return read_covariance(C, n_samples=n_samples)


def sample(n_nodes=5, n_rows=100, dtype=float):
    X = np.random.default_rng(0).standard_normal((n_rows, n_nodes)).astype(dtype)
    return X.T @ X / n_rows


def test_a_valid_covariance_is_copied_exactly():
    C = sample() * UNITS
    problem = read(C, 1e6)
    np.testing.assert_array_equal(problem.covariance, C)
    assert not np.shares_memory(problem.covariance, C)
    assert problem.n_samples == problem.dof == 1_000_000
    assert isinstance(problem.n_samples, int)


def test_frames_keep_their_names_and_rows_follow_their_labels():
    C = sample()
    for frame in (pd.DataFrame(C, NAMES, NAMES).iloc[::-1], pl.DataFrame(C, schema=NAMES)):
        problem = read(frame)
        assert list(problem.nodes) == NAMES
        np.testing.assert_array_equal(problem.covariance, C)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize(("n_nodes", "n_rows"), [(2, 1), (5, 2), (120, 10), (200, 199)])
def test_singular_covariances_pass_and_lose_their_negative_rounding(n_nodes, n_rows, dtype):
    C = sample(n_nodes, n_rows, dtype)
    covariance = read(C).covariance
    np.testing.assert_allclose(covariance, C, atol=1e-5)
    np.testing.assert_array_equal(covariance, covariance.T)
    assert np.linalg.eigvalsh(covariance)[0] > -1e-12


def test_asymmetry_from_float32_is_averaged_out():
    C = sample() * UNITS
    C[0, 4] = np.float32(C[0, 4])
    covariance = read(C).covariance
    assert covariance[0, 4] == covariance[4, 0] == (C[0, 4] + C[4, 0]) / 2


def changed(entries):
    C = np.eye(5)
    for (row, column), value in entries.items():
        C[row, column] = C[column, row] = value
    return C


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("units", [1, UNITS])
@pytest.mark.parametrize(
    ("C", "message"),
    [
        (np.eye(5) + 1e-3 * np.eye(5, k=4), "not symmetric in columns 'a', 'e'"),
        (changed({(0, 1): 0.9, (1, 2): 0.9}), "semidefinite.* columns 'a', 'b', 'c'"),
        (changed({(0, 1): 1.01}), "semidefinite.* columns 'a', 'b'"),
        (changed({(0, 1): 1e290}), "semidefinite.* columns 'a', 'b'"),
        (changed({(1, 1): -1}), "negative variance in column 'b'"),
        (changed({(1, 1): 0, (0, 1): 0.1}), "no variance in column 'b'"),
        (changed({(1, 1): 1e200}), "too large.* column 'b'"),
        (changed({(1, 1): 1e-200}), "too small.* column 'b'"),
        (changed({(1, 3): np.inf}), "infinite values in columns 'b', 'd'"),
        (changed({(1, other): np.nan for other in range(5)}), "NaN.* column 'b'"),
    ],
)
def test_faults_are_named_in_any_units(C, message, units):
    with pytest.raises(ValueError, match=message + r"\."):
        read(pd.DataFrame(C * units, columns=NAMES))


@pytest.mark.parametrize(
    ("C", "n_samples", "error", "message"),
    [
        (np.ones((9, 3)), 9, ValueError, r"square.*pgl\.fit"),
        ([[1.0]], 9, ValueError, "at least 2 columns"),
        (np.eye(3), 1, ValueError, "n_samples.*at least 2"),
        (np.eye(3), 9.5, ValueError, "n_samples.*whole"),
        (np.eye(3), np.inf, ValueError, "n_samples.*whole"),
        (np.eye(3), None, TypeError, "n_samples must be a number"),
    ],
)
def test_shapes_and_counts(C, n_samples, error, message):
    with pytest.raises(error, match=message):
        read(C, n_samples)


@pytest.mark.parametrize("blank", [0, np.nan])
@pytest.mark.parametrize("kept", [np.tri(3), np.tri(3).T, np.tri(3, k=-1)], ids=range(3))
def test_a_printed_triangle_is_called_one(kept, blank):
    correlations = np.array([[1, -0.5, 0], [-0.5, 1, 0.3], [0, 0.3, 1]])
    with pytest.raises(ValueError, match="only one triangle"):
        read(np.where(kept, correlations, blank))
