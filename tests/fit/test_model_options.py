"""Signs, the Laplacian and node scales each beat leaving them off, on data that has them."""

import numpy as np
import pytest

import pgl
from helpers import assert_valid, draw
from pgl.metrics import f1, nme

pytestmark = pytest.mark.filterwarnings("ignore::pgl.ConvergenceWarning")

GRAPH, _, X = draw(15, 5000, seed=0)


def test_signed_edges():
    signs = np.triu(np.random.default_rng(0).choice([-1, 1], GRAPH.shape))
    graph = GRAPH * (signs + signs.T)
    rows = pgl.datasets.draw_samples(pgl.datasets.make_covariance(graph, "diffusion"), 5000, seed=1)
    on, off = pgl.fit(rows, signed=True), pgl.fit(rows, signed=False)
    assert_valid(on, signed=True)
    # The filter can absorb a change of every sign at once.
    assert min(nme(graph, on.adjacency), nme(-graph, on.adjacency)) < 0.02
    assert f1(graph, on.adjacency) > f1(graph, off.adjacency) + 0.1

    for start in (on, on.adjacency):
        assert nme(on.adjacency, pgl.fit(rows, start=start).adjacency) < 1e-3
        with pytest.raises(ValueError, match="negative weights"):
            pgl.fit(rows, signed=False, start=start)


@pytest.mark.parametrize("signed", [False, True])
def test_the_laplacian(signed):
    values, vectors = np.linalg.eigh(np.diag(GRAPH.sum(axis=0)) - GRAPH)
    heat = vectors * np.exp(-values / 2) @ vectors.T
    rows = pgl.datasets.draw_samples(heat, 5000, seed=1)
    on, off = pgl.fit(rows, shift="laplacian", signed=signed), pgl.fit(rows, signed=signed)
    assert f1(GRAPH, on.adjacency) > 0.95
    assert nme(GRAPH, abs(on.adjacency)) < nme(GRAPH, abs(off.adjacency)) / 5


@pytest.mark.parametrize("node_scales", [None, True])
def test_node_scales(node_scales):
    units = 10 ** np.random.default_rng(0).uniform(-1, 1, 15)
    on, off = (pgl.fit(X * units, node_scales=choice) for choice in (node_scales, False))
    assert f1(GRAPH, on.adjacency) > 0.95
    assert f1(GRAPH, off.adjacency) < 0.75
    ratios = on.node_scales / units
    np.testing.assert_allclose(ratios, ratios.mean(), rtol=0.1)
