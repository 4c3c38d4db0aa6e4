"""Many small tables of one graph, each in its own units and about its own means."""

import numpy as np

import pgl

FILTERS = (
    lambda x: (1 - 0.9 * x) ** -2.0,
    lambda x: 1 / (1 - 0.9 * x),
    lambda x: np.exp(2 * x),
    lambda x: 1 / (1 + 0.9 * x),
)


def make_graph(n, rng, signed=False):
    upper = np.triu(pgl.datasets.make_graph("sw", n, seed=rng)) * rng.uniform(0.6, 1, (n, n))
    upper *= rng.choice([-1, 1], (n, n)) if signed else 1
    return upper + upper.T


def draw(graph, n_rows, rng, response=FILTERS[0]):
    values, vectors = np.linalg.eigh(graph)
    rows = rng.standard_normal((n_rows, len(graph))) * response(values / abs(values).max()) ** 0.5
    return rows @ vectors.T * rng.uniform(0.5, 2, len(graph)) + rng.standard_normal(len(graph))


def study(n_nodes, n_tables, n_rows, seed=0, signed=False):
    rng = np.random.default_rng(seed)
    graph = make_graph(n_nodes, rng, signed)
    return graph, [draw(graph, n_rows, rng) for _ in range(n_tables)]


def with_weights(graph, changes):
    changed = graph.copy()
    for (a, b), weight in changes.items():
        changed[a, b] = changed[b, a] = weight
    return changed


def pairs_of(mask):
    return [tuple(pair) for pair in np.argwhere(np.triu(mask, 1)).tolist()]
