"""A result does not give away the rows behind it."""

import pickle

import numpy as np
import pytest
from scipy import signal

import pgl

pytestmark = pytest.mark.filterwarnings("ignore")


def dense_rows(n_rows, n_nodes, seed=0):
    """No sparse graph explains these, so their covariance is blended."""
    mixing = np.random.default_rng(99).normal(size=(200, n_nodes)) / np.c_[1:201] ** 0.6
    rng = np.random.default_rng(seed)
    return rng.normal(size=(n_rows, 200)) @ mixing + 0.7 * rng.normal(size=(n_rows, n_nodes))


def with_one_far_row(X):
    X[7] *= 6
    return X


TABLES = {
    "wide": dense_rows(60, 300),
    "few columns": dense_rows(25, 40),
    "square": dense_rows(130, 120),
    "genotypes": np.digitize(dense_rows(60, 300), (-0.5, 1.5)).astype(float),
    "replicates": np.repeat(dense_rows(20, 300), 3, axis=0),
    "smooth": signal.resample(dense_rows(24, 300), 90),
    "one far row": with_one_far_row(dense_rows(60, 300)),
}


def distances_from_span(X, result):
    """The share of each row's length that lies outside the span of the loadings."""
    centred = (X - X.mean(axis=0)).T
    if result.loadings is None:
        return np.ones(len(X))
    left = centred - result.loadings @ np.linalg.lstsq(result.loadings, centred)[0]
    return np.linalg.norm(left, axis=0) / np.linalg.norm(centred, axis=0)


@pytest.mark.parametrize("name", TABLES)
def test_no_row_lies_in_the_span_of_what_is_kept(name):
    X = TABLES[name]
    result = pickle.loads(pickle.dumps(pgl.fit(X)))
    assert distances_from_span(X, result).min() > 0.15


def test_nor_does_a_row_of_a_covariance_or_of_a_group():
    X = TABLES["wide"]
    assert distances_from_span(X, pgl.fit_covariance(np.cov(X.T), n_samples=60)).min() > 0.15
    tables = [dense_rows(40, 300, seed) for seed in range(3)]
    fitted = pgl.fit_groups(tables)
    for table, result in zip(tables, fitted, strict=True):
        assert result.slack > 0
        assert distances_from_span(table, result).min() > 0.15
        assert distances_from_span(table / table.std(axis=0), fitted.shared).min() > 0.15


def test_the_leading_components_give_most_of_what_the_whole_sample_would():
    seen, new = np.split(dense_rows(600, 300), [90])
    result = pgl.fit(seen)
    assert result.slack > 0
    model = result.covariance - result.loadings @ result.loadings.T
    model *= seen.var(axis=0).mean() / model.diagonal().mean()

    def loss(covariance):
        whitened = np.linalg.solve(covariance, np.cov(new.T))
        return (np.linalg.slogdet(covariance)[1] + np.trace(whitened)) / 300

    best = min(loss((1 - a) * model + a * np.cov(seen.T)) for a in np.linspace(0.1, 0.9, 9))
    assert loss(model) - loss(result.covariance) > 0.75 * (loss(model) - best)
