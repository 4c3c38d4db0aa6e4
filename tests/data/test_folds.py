"""The halves of the rows are contiguous, and add up to the whole."""

import numpy as np
import pytest

from helpers import draw, read, with_gaps, with_heavy_tails
from pgl._input.covariance import problem_from_covariance
from pgl._input.folds import can_split, halves


def parts_of(problem):
    return zip(*((half.covariance, half.dof) for half in halves(problem)), strict=True)


@pytest.mark.parametrize("centred", [False, True])
@pytest.mark.parametrize("n_rows", [8, 23, 100_001])
def test_parts_are_blocks_about_the_overall_mean(n_rows, centred):
    X = 3 + np.random.default_rng(0).standard_normal((n_rows, 4)).astype(np.float32)
    problem = read(X, assume_centered=centred)
    covariances, shares = parts_of(problem)
    assert sum(shares) == pytest.approx(problem.dof)
    np.testing.assert_allclose(np.average(covariances, 0, shares), problem.covariance, atol=1e-12)
    first = X[: n_rows // len(shares)] - problem.location
    np.testing.assert_allclose(covariances[0] * shares[0], first.T @ first, rtol=1e-9)


@pytest.mark.parametrize("mix", range(1, 16))
def test_parts_add_up_under_every_mix_of_options(mix):
    X = with_heavy_tails(draw(6, 90, seed=mix)[2], 4)
    weights = np.arange(90.0).clip(20) ** 3 - 20**3
    choices = {"missing": "use", "heavy_tails": True, "ranks": True, "sample_weight": weights}
    options = {name: choices[name] for bit, name in enumerate(choices) if mix >> bit & 1}
    problem = read(with_gaps(X, 0.2) if "missing" in options else X, **options)
    covariances, shares = parts_of(problem)
    np.testing.assert_allclose(shares, problem.dof / 2, rtol=0.25)
    assert sum(shares) == pytest.approx(problem.dof)
    np.testing.assert_allclose(np.average(covariances, 0, shares), problem.covariance, atol=1e-12)
    assert min(np.linalg.eigvalsh(covariance)[0] for covariance in covariances) > -1e-12


@pytest.mark.parametrize("weights", [[9, 9, 1, 1, 1, 0], [0, 1, 1, 1, 9, 9], [1, 0, 9, 9, 1, 1]])
def test_every_part_has_weight_however_uneven_the_rows(weights):
    problem = read(draw(3, 6, seed=0)[2], sample_weight=weights)
    shares = np.array([half.dof for half in halves(problem)])
    np.testing.assert_allclose(shares / problem.dof * 21, 10.5, atol=1.51)


def test_a_covariance_has_no_parts():
    assert not can_split(problem_from_covariance(np.eye(3), n_samples=9))
