"""The halves of the rows are contiguous, and add up to the whole."""

import numpy as np
import pytest

from helpers import draw, halves, read, read_covariance, with_gaps, with_heavy_tails


@pytest.mark.parametrize("centred", [False, True])
@pytest.mark.parametrize("n_rows", [10, 24, 100_000])
def test_parts_are_blocks_about_the_overall_mean(n_rows, centred):
    X = 3 + np.random.default_rng(0).standard_normal((n_rows, 4)).astype(np.float32)
    problem = read(X, assume_centered=centred)
    covariances, shares = halves(problem)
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
    problem = read(with_gaps(X, 0.2) if "missing" in options else X, **{"ranks": False} | options)
    covariances, shares = halves(problem)
    np.testing.assert_allclose(shares, problem.dof / 2, rtol=0.25)
    assert sum(shares) == pytest.approx(problem.dof)
    np.testing.assert_allclose(np.average(covariances, 0, shares), problem.covariance, atol=1e-12)
    assert min(np.linalg.eigvalsh(covariance)[0] for covariance in covariances) > -1e-12


@pytest.mark.parametrize("weights", [[9, 9, 1, 1, 1, 0], [0, 1, 1, 1, 9, 9], [1, 0, 9, 9, 1, 1]])
def test_every_part_has_weight_however_uneven_the_rows(weights):
    problem = read(draw(3, 60, seed=0)[2], sample_weight=np.repeat(weights, 10))
    shares = np.array(halves(problem)[1])
    np.testing.assert_allclose(shares / problem.dof * 21, 10.5, atol=0.46)


def test_a_covariance_has_no_parts():
    assert read_covariance(np.eye(3), 9).source.halves() is None
