"""What many tests share: the invariants of a result, and short ways to data."""

import os

import numpy as np
import pytest
from threadpoolctl import threadpool_info

import pgl
from pgl._input.covariance import problem_from_covariance
from pgl._input.rows import read_rows
from pgl._input.stage import check_row_options

needs_thread_control = pytest.mark.skipif(
    not any(pool["user_api"] == "blas" for pool in threadpool_info()),
    reason="this BLAS, like Apple's Accelerate, has no limit on its threads",
)


def parts():
    """Get the bindings of the solvers' parts, which `scripts/test` builds and a wheel lacks."""
    if not hasattr(pgl._core, "parts") and "PGL_NEEDS_PARTS" not in os.environ:
        pytest.skip("this build lacks PGL_BIND_PARTS")
    return pgl._core.parts


def read(X, **options):
    """Reduce rows to the problem that a solver would be handed."""
    return read_rows(X, check_row_options(**options), pgl._core.Monitor())


def read_covariance(C, n_samples):
    return problem_from_covariance(C, n_samples, pgl._core.Monitor())


def halves(problem):
    """Get the covariances of both halves of the rows, and their degrees of freedom."""
    parts = problem.source.halves()
    return [own.covariance().copy() for own in parts], [own.root.n_samples for own in parts]


def draw(n_nodes, n_rows, seed, signal="diffusion"):
    """Return a graph, its covariance and Gaussian rows."""
    graph = pgl.datasets.make_graph("ba", n_nodes, seed=seed)
    covariance = pgl.datasets.make_covariance(graph, signal, seed=seed)
    return graph, covariance, pgl.datasets.draw_samples(covariance, n_rows, seed=seed + 1000)


def with_gaps(X, share, seed=0):
    return np.where(np.random.default_rng(seed).random(X.shape) < share, np.nan, X)


def with_heavy_tails(X, dof, seed=0):
    return X / np.sqrt(np.random.default_rng(seed).chisquare(dof, (len(X), 1)) / dof)


def assert_valid(result, *, signed=True):
    """Check what every result promises, whatever the data and the options."""
    adjacency, n_nodes = result.adjacency, len(result.nodes)
    assert adjacency.shape == result.precision.shape == result.covariance.shape == 2 * (n_nodes,)
    np.testing.assert_array_equal(adjacency, adjacency.T)
    assert not adjacency.diagonal().any()
    assert signed or adjacency.min() == 0
    assert np.abs(adjacency).max() in (0, 1)

    strengths = [abs(weight) for *_, weight in result.edges()]
    assert len(strengths) == np.count_nonzero(adjacency) // 2
    assert strengths == sorted(strengths, reverse=True)
    assert result.converged == (result.status == "converged")
    assert np.isfinite(result.location).all()

    # On the correlation scale, so that the columns' units do not count as bad conditioning.
    units = np.outer(*2 * [np.sqrt(result.covariance.diagonal())])
    covariance, precision = result.covariance / units, result.precision * units
    for matrix in (covariance, precision):
        assert np.isfinite(matrix).all()
        np.testing.assert_allclose(matrix, matrix.T, rtol=0, atol=1e-12 * matrix.max())
        assert np.linalg.eigvalsh(matrix)[0] > 0
    rounding = max(1e-6, 1e-14 * np.linalg.cond(covariance))
    np.testing.assert_allclose(precision @ covariance, np.eye(n_nodes), atol=min(rounding, 0.01))
