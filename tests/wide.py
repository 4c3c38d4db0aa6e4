"""Wide problems with a known graph, drawn without an N x N array."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import eigsh, expm_multiply

import pgl


def pairs_of(kind, n, rng):
    if kind == "lattice":
        node = np.arange(n).reshape(-1, 20)
        return np.r_[node[:, :-1].flat, node[:-1].flat], np.r_[node[:, 1:].flat, node[1:].flat]
    if kind == "blocks":
        firsts = np.arange(0, n, 5)[:, None]
        return [(firsts + end).ravel() for end in np.triu_indices(5, 1)]
    ones, others = rng.integers(n, size=(2, 2 * n))
    if kind == "hubs":  # Each has twice the neighbours that a candidate list holds.
        ones, others = np.r_[ones, np.repeat([0, 1], 60)], np.r_[others, rng.permutation(n)[:120]]
    ones, others = np.sort([ones, others], axis=0)
    return np.divmod(np.unique((ones * n + others)[ones != others]), n)


def make_graph(kind, n, seed=0, signed=False):
    rng = np.random.default_rng(seed)
    ones, others = pairs_of(kind, n, rng)
    weights = rng.uniform(0.6, 1, len(ones)) * (rng.choice([-1, 1], len(ones)) if signed else 1)
    upper = sparse.csr_array((weights, (ones, others)), (n, n))
    return upper + upper.T


def draw_on(graph, n_rows, signal="diffusion", seed=0):
    n = graph.shape[0]
    noise = np.random.default_rng(seed + 100).standard_normal((n, n_rows))
    shift = graph / abs(eigsh(graph, 1, v0=np.ones(n), tol=1e-6)[0][0])
    degrees = graph.sum(axis=0)
    if signal == "heat":
        return expm_multiply(1.5 * shift, noise).T
    if signal == "laplacian heat":
        return expm_multiply(sparse.csc_array(graph - sparse.diags(degrees)) / 4, noise).T
    step = {
        "diffusion": lambda x: noise + 0.9 * (shift @ x),
        "falling": lambda x: noise - 0.9 * (shift @ x),
        "laplacian": lambda x: (noise + graph @ x) / (1 + degrees[:, None]),
    }[signal]
    rows = noise
    for _ in range(70):
        rows = step(rows)
    return np.ascontiguousarray(rows.T)


def in_mixed_units(rows):
    return rows * 10 ** np.random.default_rng(7).uniform(-1, 1, rows.shape[1])


def with_sectors(rows, n_sectors):
    rng, (n_rows, n) = np.random.default_rng(3), rows.shape
    market = rng.normal(size=(n_rows, 1)) * rng.uniform(0.6, 1.4, n)
    sectors = rng.normal(size=(n_rows, n_sectors))[:, np.arange(n) % n_sectors]
    return rows + market + sectors * rng.uniform(0.6, 1.1, n)


def misspecified_rows(n, n_rows, seed=0):
    """A diffusion under many weak couplings, which no sparse model holds."""
    graph = make_graph("random", n, seed)
    mixing = np.eye(n) + np.random.default_rng(seed).normal(0, 0.4 / n**0.5, (n, n))
    return graph, draw_on(graph, n_rows, seed=seed) @ mixing


def f1(graph, result):
    return pgl.metrics.f1(graph, result.to_sparse())


def false_share(graph, result):
    found = result.to_sparse() != 0
    return 1 - (found * (graph != 0)).sum() / found.sum()


def error(graph, result):
    """The squared error of the weights at their best scale, as a share of the truth's."""
    found = result.to_sparse()
    return 1 - (found * graph).sum() ** 2 / (found * found).sum() / (graph * graph).sum()


def filtered(graph, n_rows, taps, seed=0):
    """White noise through the polynomial with these coefficients, by ascending powers."""
    noise = np.random.default_rng(seed + 100).standard_normal((graph.shape[0], n_rows))
    return through(graph, taps, noise).T


def through(graph, taps, columns):
    found = np.zeros_like(columns)
    for tap in reversed(taps):
        found = graph @ found + tap * columns
    return found
