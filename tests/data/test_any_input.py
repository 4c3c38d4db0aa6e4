"""Any shape, scale, rank and mix of options gives a valid result or a clear error."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest

import pgl
from helpers import assert_valid, draw, with_gaps, with_heavy_tails

# The only refusals that these draws can earn.
REFUSALS = re.compile(
    "Leave out|Give only one|Give the options of one solver|allow at most|but required holds"
    "|is constant.* in column|only missing values|No row of X has values|at least 2 rows"
    "|almost no variance is left|sample_weight is 0 in every row"
)


def draw_rows(rng):
    n_nodes = int(rng.choice([2, 3, 5, 8, 14]))
    n_rows = int(rng.choice([2, 3, n_nodes, n_nodes + 1, 3 * n_nodes, 100, 600]))
    signal = rng.choice(["poly", "ssem", "mrf", "diffusion"])
    X = draw(n_nodes, n_rows, int(rng.integers(1000)), signal)[2]
    kind = rng.choice(["model", "noise", "factor", "low rank", "twins", "near twins", "ties", "t"])
    if kind == "noise":
        X = rng.standard_normal(X.shape)
    elif kind == "factor":
        X = X + 10 * X.std() * rng.standard_normal((n_rows, 1))
    elif kind == "low rank":
        X = X[:, : n_nodes // 2] @ rng.standard_normal((n_nodes // 2, n_nodes))
    elif kind in ("twins", "near twins"):
        X[:, -1] = -2 * X[:, 0] + (kind == "near twins") * 1e-6 * X[:, -1]
    elif kind == "ties":
        X = np.round(X / X.std(axis=0))
    elif kind == "t":
        X = with_heavy_tails(X, 2, seed=rng)
    units = [1, 1e-30, 1e30, 10 ** rng.uniform(-6, 6, n_nodes)][rng.integers(4)]
    return (X + rng.choice([0, 0, 100])) * units


def pick(rng, choices, chance):
    return {
        name: values[rng.integers(len(values))]
        for name, values in choices.items()
        if rng.random() < chance
    }


def draw_row_options(rng, n_rows):
    weights = rng.exponential(size=n_rows)
    choices = {
        "missing": ["use"],
        "heavy_tails": [True, 4],
        "ranks": [True],
        "sample_weight": [weights, weights * (weights > 0.5)],
    }
    return pick(rng, choices, 0.3) | pick(rng, {"assume_centered": [True]}, 0.1)


def draw_solver_options(rng, n_nodes):
    if rng.random() < 0.1:
        return {"solver": "admm", "max_iter": 20}
    marks = np.triu(rng.random((n_nodes, n_nodes)), 1)
    start = (marks + marks.T) * (marks + marks.T > 0.6)
    model = {
        "degree": [1, 2, 4],
        "side": ["covariance", "precision", "log"],
        "node_scales": [False, True],
        "signed": [True],
        "shift": ["laplacian"],
        "forbidden": [(marks > 0) & (marks < 0.3), (marks > 0) & (marks < 0.85)],
        "required": [marks > 0.85],
        "start": [start],
    }
    sparsity = {
        "edge_price": [1, 30],
        "n_edges": [0, 1, n_nodes],
        "fdr": [0.01, 0.5],
        "n_factors": [0, 1, 2],
    }
    return pick(rng, model, 0.25) | pick(rng, sparsity, 0.15)


def draw_case(seed):
    """Return an entry point, its data and its options."""
    rng = np.random.default_rng(seed)
    X = draw_rows(rng)
    options = draw_solver_options(rng, X.shape[1])
    if rng.random() < 0.2:
        return pgl.fit_covariance, X.T @ X / len(X), options | {"n_samples": len(X)}
    options |= draw_row_options(rng, len(X))
    if "missing" in options:
        X = with_gaps(X, rng.choice([0.05, 0.3]), seed=rng)
    return pgl.fit, pd.DataFrame(X).add_prefix("x") if rng.random() < 0.3 else X, options


@pytest.mark.parametrize("seed", range(200))
def test_a_valid_result_or_a_clear_error(seed, tmp_path):
    fit, data, options = draw_case(seed)
    before = np.array(data)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = fit(data, **options)
        except ValueError as error:
            if not REFUSALS.search(str(error)):
                raise
            return
    categories = {warning.category for warning in caught}
    assert categories <= {UserWarning, pgl.ConvergenceWarning}
    assert result.converged == (pgl.ConvergenceWarning not in categories)
    np.testing.assert_array_equal(data, before)
    assert_valid(result, signed=options.get("signed") is not False)

    assert list(result.nodes) == list(getattr(data, "columns", range(data.shape[1])))
    assert 2 <= (result.effective_samples or result.n_samples) <= result.n_samples
    edges = result.adjacency != 0
    assert not (edges & options.get("forbidden", False)).any()
    assert not (~edges & options.get("required", False)).any()
    assert len(result.edges()) <= options.get("n_edges", np.inf)

    assert np.isfinite([score for *_, score in result.ranking(50)]).all()
    result.save(tmp_path / "saved")
    loaded = pgl.load(tmp_path / "saved")
    assert (loaded.summary(), loaded.ranking(50)) == (result.summary(), result.ranking(50))
    np.testing.assert_array_equal(loaded.covariance, result.covariance)
