"""The gradient and the Fisher information against finite differences of the likelihood."""

from itertools import combinations, combinations_with_replacement

import networkx as nx
import numpy as np
import pytest

import pgl
from graphs import LINK, RESPONSE, SIDES, expand, loss, matrix_of, shift_of, weighted
from helpers import parts

N = 6
DEGREE = 2
GRAPHS = {
    "distinct": weighted(pgl.datasets.make_graph("ba", N, seed=0)),
    "tied": matrix_of(nx.cycle_graph(N)),
}


class Model:
    """D f(S) D as a function of one vector: weights of pairs, log scales, then coefficients."""

    def __init__(self, graph, side, scaled, laplacian):
        self.graph, self.side, self.laplacian = graph, side, laplacian
        self.log_scales = np.random.default_rng(0).normal(0, 0.3, N if scaled else 0)
        self.coefficients = np.array([0.96, -1.2, 1.0])
        self.pairs = list(combinations(range(N), 2))

    def point(self):
        weights = [self.graph[pair] for pair in self.pairs]
        return np.concatenate([weights, self.log_scales, self.coefficients])

    def covariance(self, point):
        weights, log_scales, coefficients = np.split(point, [len(self.pairs), -DEGREE - 1])
        upper = np.zeros((N, N))
        upper[tuple(np.transpose(self.pairs))] = weights
        values, vectors = np.linalg.eigh(shift_of(upper + upper.T, self.laplacian))
        if log_scales.size:
            vectors *= np.exp(log_scales)[:, None]
        return vectors * RESPONSE[self.side](np.polyval(coefficients, values / 4)) @ vectors.T

    def refit_filter(self, sample):
        values, vectors = np.linalg.eigh(shift_of(self.graph, self.laplacian))
        if self.log_scales.size:
            vectors /= np.exp(self.log_scales)[:, None]
        core, variances = pgl._core.fit, np.diag(vectors.T @ sample @ vectors)
        response = parts().fitted_response(values, variances, getattr(core.Side, self.side), DEGREE)
        self.coefficients = np.polyfit(values / 4, LINK[self.side](response), DEGREE)

    def expand(self, sample):
        options = {"log_scales": self.log_scales, "laplacian": self.laplacian}
        return expand(sample, self.graph, self.side, DEGREE, **options)


@pytest.fixture(params=GRAPHS)
def graph(request):
    return GRAPHS[request.param]


@pytest.fixture(params=SIDES)
def side(request):
    return request.param


@pytest.fixture(params=["adjacency", "laplacian", "scaled adjacency", "scaled laplacian"])
def model(request, graph, side):
    return Model(graph, side, "scaled" in request.param, "laplacian" in request.param)


def profiled(hessian, directions):
    """The curvature that is left when the point may move freely along the directions."""
    moved = hessian @ directions
    return hessian - moved @ np.linalg.solve(directions.T @ moved, moved.T)


def test_the_deviance_and_the_gradient(model):
    sample = pgl.datasets.draw_covariance(model.covariance(model.point()), 50, seed=1)
    parts = model.expand(sample)
    model.refit_filter(sample)
    point = model.point()

    def at(change):
        return loss(sample, model.covariance(point + change))

    assert parts["deviance"] == pytest.approx(1000 * (at(0) - loss(sample, sample)), rel=1e-6)
    steps = 1e-6 * np.eye(len(point))[: -DEGREE - 1]
    descent = np.array([at(-step) - at(step) for step in steps]) / 2e-6
    # A pair is offered if it is an edge, or if a positive weight would lower the loss.
    offered = [p for k, p in enumerate(model.pairs) if model.graph[p] or descent[k] > 0]
    assert sorted(parts["pairs"]) == offered
    order = [*map(model.pairs.index, parts["pairs"]), *range(len(model.pairs), len(descent))]
    # At ties the eigenvectors are not unique, so the two filter fits stop a little apart.
    tolerance = 2e-4 if model.graph is GRAPHS["tied"] else 1e-6
    np.testing.assert_allclose(parts["descent"], descent[order], atol=tolerance)


def test_the_information_is_the_hessian_at_the_true_covariance(model):
    truth = model.covariance(model.point())
    parts = model.expand(truth)
    model.pairs = parts["pairs"]
    point, size = model.point(), len(parts["descent"])
    steps = 1e-4 * np.eye(len(point))
    # The gradient is zero here, so second differences need only these sums.
    rise = np.empty(2 * [len(point)])
    for i, j in combinations_with_replacement(range(len(point)), 2):
        ends = [model.covariance(point + sign * (steps[i] + steps[j])) for sign in (1, -1)]
        rise[i, j] = rise[j, i] = sum(loss(truth, end) - loss(truth, truth) for end in ends) / 1e-8
    hessian = (rise - np.add.outer(rise.diagonal(), rise.diagonal()) / 4) / 2
    expected = profiled(hessian, np.eye(len(point))[:, size:])[:size, :size]

    # The core pins the scales of S and D, which the filter would absorb; set them free again.
    is_pair = np.arange(size) < len(model.pairs)
    scales = np.transpose([point[:size] * is_pair, ~is_pair][: 1 + (not is_pair.all())])
    tolerance = 1e-3 * expected.max()
    for name in ("hessian", "products"):
        np.testing.assert_allclose(profiled(parts[name], scales), expected, atol=tolerance)
    np.testing.assert_allclose(parts["products"], parts["hessian"], atol=tolerance / 10)
