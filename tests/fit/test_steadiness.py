"""Where the model fits only approximately, the answer changes smoothly with the data."""

import numpy as np
import pytest
from scipy import ndimage, signal
from sklearn.datasets import load_breast_cancer, load_digits

import pgl
from helpers import draw
from wide import draw_on, f1, make_graph, misspecified_rows

pytestmark = pytest.mark.filterwarnings("error", "ignore::UserWarning")


def smooth_field(n_rows, side, width):
    white = np.random.default_rng(0).standard_normal((n_rows, side, side))
    return ndimage.gaussian_filter(white, (0, width, width)).reshape(n_rows, -1)


def grid_of(side):
    path = np.eye(side, k=1) + np.eye(side, k=-1)
    return np.kron(path, np.eye(side)) + np.kron(np.eye(side), path)


PIXELS = load_digits().data
TABLES = {
    "digits": PIXELS[:, (PIXELS > 0).mean(axis=0) > 0.05],
    "tumours": load_breast_cancer().data,
    "field": smooth_field(80, 14, 2),
    "couplings": misspecified_rows(150, 600)[1],
}


def likeness(one, other):
    return np.corrcoef(one.adjacency.ravel(), other.adjacency.ravel())[0, 1]


@pytest.mark.parametrize("name", TABLES)
def test_changes_that_should_not_matter(name):
    X, rng = TABLES[name], np.random.default_rng(0)
    whole = pgl.fit(X)
    assert "penalised fit" in whole._stages
    assert whole.converged
    for _ in range(2):
        assert likeness(whole, pgl.fit(X[rng.random(len(X)) > 0.05])) > 0.93
    assert likeness(whole, pgl.fit(X / X.std(axis=0))) > 0.999
    assert likeness(whole, pgl.fit(X + 1e-6 * X.std(axis=0) * rng.normal(size=X.shape))) > 0.999


def test_the_graph_has_no_jump_as_the_model_ceases_to_hold():
    rows = draw_on(make_graph("random", 60), 600)
    couplings = np.random.default_rng(0).normal(0, 60**-0.5, (60, 60))
    fits = [pgl.fit(rows + size * rows @ couplings) for size in np.linspace(0, 0.3, 13)]
    assert fits[0].goodness.verdict == "good" != fits[-1].goodness.verdict
    assert min(map(likeness, fits, fits[1:])) > 0.97


@pytest.mark.parametrize("width", [1.5, 3])
def test_a_smooth_field_with_few_rows_gets_its_grid(width):
    assert pgl.metrics.f1(grid_of(16), pgl.fit(smooth_field(60, 16, width)).adjacency) > 0.9


@pytest.mark.parametrize("name", TABLES)
def test_a_volatile_end_leaves_the_variances_the_samples(name):
    X = TABLES[name] - TABLES[name].mean(axis=0)
    X[-len(X) // 5 :] *= 5
    ratios = pgl.fit(X).covariance.diagonal() / X.var(axis=0)
    assert 0.8 < np.median(ratios) < 1.25


@pytest.mark.parametrize("seed", [18, 23])
def test_moment_matching_does_not_diverge_on_a_smooth_field(seed):
    X = TABLES["field"] - TABLES["field"].mean(axis=0)
    X *= 1 + 1e-5 * np.random.default_rng(seed).normal(size=X.shape)
    result = pgl.fit(X)
    assert f1(grid_of(14), result) > 0.9
    assert 0.8 < np.median(result.covariance.diagonal() / X.var(axis=0)) < 1.25


def test_the_penalised_weights_are_optimal():
    """On the edges, the slope of the pseudo-likelihood balances a lasso that is alike for all."""
    X = smooth_field(400, 8, 1.5) + np.random.default_rng(1).normal(0, 0.05, (400, 64))
    result = pgl.fit(X)
    ridge = result._shrinkage / (1 - result._shrinkage)
    scales = X.std(axis=0, ddof=1) * np.sqrt(1 - result.slack) / result.node_scales
    inner = (np.corrcoef(X.T) + ridge * np.eye(64)) * np.outer(scales, scales)
    edges = result.adjacency != 0

    def lassos(size):  # In standard errors. The result does not hold the size of its graph.
        slopes = (np.eye(64) - size * result.adjacency) @ inner
        return (slopes + slopes.T)[edges] / 2 * np.sqrt(399)

    size = min(np.linspace(0.1, 1, 9001), key=lambda size: abs(lassos(size).mean() - 0.95))
    assert lassos(size).std() < 0.25
    shift = np.eye(64) - size * result.adjacency
    np.testing.assert_allclose((shift @ inner * shift).sum(axis=0), 1, atol=0.03)


def test_whitening_does_not_amplify_measurement_noise():
    graph = make_graph("random", 40)
    slow = signal.sosfilt(signal.butter(4, 0.2, output="sos"), draw_on(graph, 3000), axis=0)
    X = slow + np.random.default_rng(0).normal(0, 0.15, slow.shape)
    plain, whitened = pgl.fit(X), pgl.fit(X, prewhiten=True)
    assert f1(graph, whitened) >= max(f1(graph, plain) - 0.01, 0.95)


@pytest.mark.parametrize("signed", [False, True])
@pytest.mark.parametrize("n_rows", [10**5, 10**6, 10**7])
def test_more_rows_add_no_pairs_that_stand_in_for_the_filter(n_rows, signed):
    root = np.eye(70) - 0.6 * np.eye(70, k=-1)
    sample = pgl.datasets.draw_covariance(np.linalg.inv(root.T @ root), n_rows, seed=1)
    assert 69 <= len(pgl.fit_covariance(sample, n_samples=n_rows, signed=signed).edges()) <= 71


def test_a_factor_does_not_hide_a_falling_filter():
    graph, rng = make_graph("random", 400), np.random.default_rng(0)
    X = draw_on(graph, 500, "falling") + np.outer(rng.normal(size=500), rng.uniform(1, 2, 400))
    result = pgl.fit(X)
    assert result.n_factors == 1
    assert f1(graph, result) > 0.95


@pytest.mark.parametrize(
    "X",
    [draw(20, 300, 0, "poly")[2], draw_on(make_graph("random", 300), 150), TABLES["field"]],
    ids=["dense search", "false discovery rate", "penalised"],
)
def test_every_edge_pays_the_edge_price(X):
    result = pgl.fit(X)
    assert (result.z_scores[result.adjacency != 0] ** 2).min() >= 0.9 * result.edge_price > 0
