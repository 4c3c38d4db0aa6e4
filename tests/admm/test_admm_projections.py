"""The projections onto the feasible set and the ball, against CVXPY and against each other."""

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from helpers import parts

PRECISE = {"solver": cp.SCS, "eps": 1e-10}


def points(n, seed):
    rng = np.random.default_rng(seed)
    normal = rng.standard_normal((n, n))
    return {
        "mixed": normal / 2,
        "small": normal / 100,
        "negative": normal - 5,
        "feasible": np.abs(normal) + 1,
        "tied": np.round(normal) - 1,
        "wide": -(10 ** rng.uniform(-4, 2, (n, n))),
    }


KINDS = list(points(2, 0))


def symmetric(matrix):
    return (matrix + matrix.T) / 2


def nearest(point, *, is_symmetric):
    x = cp.Variable(point.shape, symmetric=is_symmetric)
    rules = [x >= 0, cp.diag(x) == 0, cp.sum(x, axis=1) >= 1]
    cp.Problem(cp.Minimize(cp.sum_squares(x - point)), rules).solve(**PRECISE)
    return x.value


@pytest.mark.parametrize("n", [2, 9])
@pytest.mark.parametrize("kind", KINDS)
def test_the_row_projection_matches_cvxpy(kind, n):
    point = points(n, 0)[kind]
    assert_allclose(parts().project_rows(point), nearest(point, is_symmetric=False), atol=1e-4)


@pytest.mark.parametrize("n", [2, 3, 9])
@pytest.mark.parametrize("kind", KINDS)
def test_both_projections_onto_the_feasible_set_match_cvxpy(kind, n):
    point = points(n, 1)[kind]
    expected = nearest(point, is_symmetric=True)
    assert_allclose(
        parts().project_by_dykstra(point, tol=1e-11, max_iter=10**5), expected, atol=1e-4
    )
    assert_allclose(parts().project_in_turn([symmetric(point)])[0], expected, atol=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_the_fast_projection_matches_dykstra_whatever_it_saw_before(seed):
    sequence = [symmetric(point) for point in points(10 + 5 * seed, seed).values()]
    sequence += [sequence[-1] * 1.001, *sequence[::-1]]
    for point, found in zip(sequence, parts().project_in_turn(sequence), strict=True):
        assert_allclose(
            found, parts().project_by_dykstra(point, tol=1e-11, max_iter=10**5), atol=1e-7
        )
        assert np.array_equal(found, found.T)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("size", [1e3, 1e6])
def test_a_far_point_meets_the_optimality_condition(size, seed):
    """S is the projection of A if it is feasible and no feasible X has <A - S, X - S> > 0."""
    point = symmetric(-size * np.random.default_rng(seed).uniform(0.01, 1, (15, 15)))
    (found,) = parts().project_in_turn([point])
    assert found.sum(axis=1).min() > 1 - 1e-7
    x = cp.Variable(point.shape, symmetric=True)
    gain = cp.sum(cp.multiply((point - found) / size, x - found))
    rules = [x >= 0, x <= 2, cp.diag(x) == 0, cp.sum(x, axis=1) >= 1]
    assert cp.Problem(cp.Maximize(gain), rules).solve(**PRECISE) < 1e-7


@pytest.mark.parametrize("radius", [1e-3, 1.0, 100.0])
def test_the_ball_projection_matches_cvxpy(radius):
    point = points(4, 2)["wide"] / 10
    x = cp.Variable(point.shape)
    cp.Problem(cp.Minimize(cp.norm(x - point, "fro")), [cp.norm(x, "fro") <= radius]).solve()
    found = parts().ball_factor(np.linalg.norm(point), radius) * point
    assert_allclose(found, x.value, atol=1e-3 * min(radius, 1))
