"""Algorithms 1 and 2 and GSR, each run to convergence, against CVXPY."""

import cvxpy as cp
import numpy as np
import pytest
from numpy.linalg import inv, norm
from numpy.testing import assert_allclose

import pgl
from helpers import parts

N = 8
CONDITIONS = [10, 1e3, 1e6]


def draw(condition, seed):
    """A graph, and a sample covariance of about this condition number that nearly commutes."""
    graph = pgl.datasets.make_graph("ba", N, seed=seed)
    graph /= graph.sum(axis=1).min()
    vectors = np.linalg.eigh(graph)[1]
    covariance = vectors * np.geomspace(condition**-0.5, condition**0.5, N) @ vectors.T
    return graph, pgl.datasets.draw_covariance((covariance + covariance.T) / 2, 500, seed=seed)


def inverse(matrix):
    return (inv(matrix) + inv(matrix).T) / 2


def misfit(a, b):
    return norm(a @ b - b @ a)


def sparsest(matrix, bound, eta):
    s = cp.Variable((N, N))  # With symmetric=True, CVXPY 1.6 misses the optimum.
    commutator = (matrix @ s - s @ matrix) / bound
    rules = [s >= 0, cp.diag(s) == 0, cp.sum(s, axis=1) >= 1, cp.norm(commutator, "fro") <= 1]
    problem = cp.Problem(cp.Minimize(cp.sum(s) + eta / 2 * cp.sum_squares(s)), [s == s.T, *rules])
    return problem.solve(solver=cp.CLARABEL), s.value


def likeliest(covariance, graph, bound):
    # In the whitened variable W = C^½ Θ C^½, which keeps CVXPY accurate for any C.
    values, vectors = np.linalg.eigh(covariance)
    root = vectors / np.sqrt(values) @ vectors.T
    w = cp.Variable((N, N), symmetric=True)
    theta = root @ w @ root
    rules = [cp.norm((graph @ theta - theta @ graph) / bound, "fro") <= 1]
    cp.Problem(cp.Minimize(cp.trace(w) - cp.log_det(w)), rules).solve(solver=cp.SCS, eps=1e-9)
    return theta.value


def loss(covariance, precision):
    return np.sum(covariance * precision) - np.linalg.slogdet(precision)[1]


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("eta", [0.01, 1.0])
@pytest.mark.parametrize("condition", CONDITIONS)
def test_algorithm_1_matches_cvxpy(condition, eta, seed):
    graph, covariance = draw(condition, seed)
    precision = inverse(covariance)
    delta = misfit(precision, graph)
    start = (1 - np.eye(N)) / (N - 1)
    found, residual, _ = parts().solve_graph(
        precision, start, rho=1, eta=eta, delta=delta, beta=1, tol=1e-6, max_iter=200_000
    )
    best, expected = sparsest(precision, delta, eta)
    assert residual <= 1e-6
    assert misfit(precision, found) <= delta * (1 + 2e-6)
    assert found.sum() + eta / 2 * norm(found) ** 2 == pytest.approx(best, rel=1e-5)
    assert_allclose(found, expected, atol=5e-3)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("share", [0.1, 0.7, 2.0])
@pytest.mark.parametrize("condition", CONDITIONS)
def test_algorithm_2_matches_cvxpy(condition, share, seed):
    graph, covariance = draw(condition, seed)
    delta = share * misfit(inverse(covariance), graph)
    found, residual, _ = parts().solve_precision(
        covariance, graph, delta=delta, beta=1, tol=1e-6, max_iter=200_000
    )
    expected = likeliest(covariance, graph, delta)
    assert residual <= 1e-6
    assert misfit(found, graph) <= delta * (1 + 2e-6)
    assert loss(covariance, found) == pytest.approx(loss(covariance, expected), abs=1e-6)
    assert_allclose(inv(expected) @ found, np.eye(N), atol=1e-3 * condition**0.5)
    assert norm(found - expected) <= 1e-3 * norm(expected)


def test_an_infeasible_graph_subproblem_says_so_in_its_residual():
    graph, covariance = draw(10, 0)
    found, residual, _ = parts().solve_graph(
        inverse(covariance), graph, rho=1, eta=0, delta=1e-6, beta=1, tol=1e-3, max_iter=2000
    )
    assert residual > 1
    assert found.sum(axis=1).min() > 1 - 1e-8


@pytest.mark.parametrize("condition", CONDITIONS)
def test_gsr_matches_cvxpy(condition):
    graph, covariance = draw(condition, 0)
    epsilon = misfit(covariance, graph)
    result = pgl.gsr(covariance, n_samples=500, epsilon=epsilon)
    found = result.admm.scale * result.adjacency
    assert result.converged
    assert misfit(covariance, found) <= epsilon
    assert found.sum() == pytest.approx(sparsest(covariance, epsilon, 0)[0], rel=5e-3)


def test_gsr_warns_when_no_graph_meets_epsilon():
    with pytest.warns(pgl.ConvergenceWarning, match="larger epsilon"):
        result = pgl.gsr(draw(10, 0)[1], n_samples=500, epsilon=1e-6)
    assert result.status == "iteration_limit"


@pytest.mark.parametrize("seed", range(2))
def test_a_converged_pair_is_a_block_minimiser(seed):
    _, covariance = draw(10, seed)
    result = pgl.fit_covariance(covariance, n_samples=500, rho=1, tol=1e-5, max_iter=50_000)
    report = result.admm
    graph = report.scale * result.adjacency
    assert result.converged
    assert report.ridge == 0
    best, _ = sparsest(result.precision, report.delta, report.eta)
    assert graph.sum() + report.eta / 2 * norm(graph) ** 2 == pytest.approx(best, rel=1e-3)
    expected = likeliest(covariance, graph, report.delta)
    assert norm(result.precision - expected) <= 1e-3 * norm(expected)
