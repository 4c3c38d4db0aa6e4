"""Confounds, prewhitening and compositions, against direct computations."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import signal

import pgl
from helpers import draw, read, with_gaps
from pgl._input.confounds import read_confounds
from pgl._input.table import as_table
from pgl.metrics import f1

pytestmark = pytest.mark.filterwarnings("error")

GRAPH, _, CLEAN = draw(15, 900, seed=0)
RNG = np.random.default_rng(1)
ABOUT = pd.DataFrame({"age": RNG.normal(40, 9, 900), "site": RNG.choice(list("abc"), 900)})
DESIGN = np.column_stack([ABOUT.age, pd.get_dummies(ABOUT.site)]).astype(float)
MIXED = CLEAN + DESIGN @ RNG.normal(0, [[0.3], [3], [3], [3]], (4, 15))


def residuals(X, design=DESIGN):
    return X - design @ np.linalg.lstsq(design, X, rcond=None)[0]


@pytest.mark.parametrize("n_nodes", [5, 80])
def test_confounds_give_the_covariance_of_least_squares(n_nodes):
    X = RNG.normal(size=(900, n_nodes)) + DESIGN @ RNG.normal(size=(4, n_nodes))
    problem, left = read(X, confounds=ABOUT), residuals(X)
    assert (problem.n_samples, problem.dof) == (900, pytest.approx(896))
    np.testing.assert_allclose(problem.covariance, left.T @ left / 896, atol=1e-10)
    np.testing.assert_allclose(problem.location, X.mean(axis=0))


def test_each_column_with_gaps_gets_its_own_weighted_regression():
    X, weights, monitor = with_gaps(MIXED, 0.2), RNG.uniform(0.1, 1, 900), pgl._core.Monitor()
    table = as_table(X, "X")
    survey = pgl._core.data.survey(table.lend(), weights, monitor)
    design = read_confounds(ABOUT, table).design()
    found = (
        pgl._core.data.regress_out(table.lend(), survey, design, False, monitor).rows.read(0, 900).T
    )
    for own, column in zip(found.T, X.T, strict=True):
        seen = ~np.isnan(column)
        roots = np.sqrt(weights[seen])
        expected = residuals(roots * column[seen], roots[:, None] * DESIGN[seen]) / roots
        assert np.corrcoef(own[seen], expected)[0, 1] == pytest.approx(1, abs=1e-10)


@pytest.mark.parametrize(
    "confounds",
    [
        DESIGN,
        ABOUT.to_numpy(),
        ABOUT.assign(site=pd.Categorical(pd.factorize(ABOUT.site)[0]), one=1, twice=2 * ABOUT.age),
        ABOUT.assign(age=pd.Timestamp("2020") + pd.to_timedelta(ABOUT.age, "D")),
        pl.from_pandas(ABOUT),
        pa.table(ABOUT),
        {"age": list(ABOUT.age), "site": list(ABOUT.site)},
    ],
    ids=range(7),
)
def test_every_form_of_confounds_gives_the_same(confounds):
    expected = read(MIXED, confounds=ABOUT).covariance
    np.testing.assert_allclose(read(MIXED, confounds=confounds).covariance, expected, rtol=1e-6)


@pytest.mark.parametrize("convert", [lambda frame: frame, pl.from_pandas, pa.table])
def test_confounds_can_be_columns_of_the_table(convert):
    table = convert(pd.DataFrame(MIXED).add_prefix("x").join(ABOUT))
    result = pgl.fit(table, confounds=["age", "site"])
    assert result.nodes == tuple(f"x{node}" for node in range(15))
    assert f1(GRAPH, result.adjacency) > 0.95


@pytest.mark.parametrize(
    ("confounds", "message"),
    [
        (ABOUT[:50], "has 50 rows, but X has 900"),
        (ABOUT[::-1], "another order"),
        (ABOUT.assign(site=ABOUT.site.where(ABOUT.index != 7)), "'site', first in row 7"),
        (np.arange(900).astype(str), "degrees of freedom"),
        (MIXED[:, 3], "all the variance in column 3"),
        (["agee"], "'agee', but X has no such column"),
    ],
    ids=range(6),
)
def test_bad_confounds_are_refused(confounds, message):
    with pytest.raises(ValueError, match=message):
        pgl.fit(pd.DataFrame(MIXED), confounds=confounds, missing="raise")


def test_confounds_follow_their_rows():
    windows = pgl.analysis.rolling(MIXED, 600, step=300, confounds=ABOUT)
    alone = pgl.fit(MIXED[300:], confounds=ABOUT[300:])
    np.testing.assert_allclose(windows[899].adjacency, alone.adjacency, atol=0.02)
    shares = pgl.analysis.bootstrap(MIXED, 6, seed=0, confounds=ABOUT).frequency
    assert shares[GRAPH > 0].mean() > 0.9 > 0.1 > shares[GRAPH == 0].mean()


@pytest.mark.parametrize("poles", [[1], [1, -0.8], [1, -1.2, 0.5], [1, -1]])
def test_prewhitening_undoes_an_autoregression(poles):
    result = pgl.fit(signal.lfilter([1], poles, CLEAN, axis=0), prewhiten=True)
    assert 0.93 * 900 < result.effective_samples <= 901 - len(poles)
    np.testing.assert_allclose(result.covariance, pgl.fit(CLEAN).covariance, rtol=0.05)


def test_the_effective_sample_size_is_what_the_noise_says():
    """No short filter whitens a narrow band, and what it leaves must be counted."""
    band = signal.butter(4, (0.02, 0.15), "bandpass", output="sos")
    problem = read(signal.sosfilt(band, RNG.normal(size=(3000, 40)), axis=0), prewhiten=True)
    deviations = np.sqrt(problem.covariance.diagonal())
    correlations = problem.covariance / np.outer(deviations, deviations)
    assert problem.effective_samples < 1500
    assert correlations[np.triu_indices(40, 1)].var() * problem.dof == pytest.approx(1, abs=0.2)


def test_prewhitening_goes_with_the_other_options():
    X = with_gaps(signal.lfilter([1], [1, -0.8], CLEAN, axis=0) + MIXED - CLEAN, 0.01)
    options = {"prewhiten": True, "confounds": ABOUT, "missing": "use"}
    assert f1(GRAPH, pgl.fit(X, **options).adjacency) > 0.95
    shares = pgl.analysis.bootstrap(X, 5, seed=0, **options).frequency
    assert shares[GRAPH > 0].mean() > 0.85 > 0.1 > shares[GRAPH == 0].mean()


@pytest.mark.parametrize("seed", range(3))
def test_compositions_give_the_graph_of_the_amounts(seed):
    graph, _, logs = draw(40, 1000, seed)
    amounts, rng = np.exp(0.6 * logs / logs.std()), np.random.default_rng(seed)
    shares = amounts / amounts.sum(axis=1, keepdims=True)
    result = pgl.fit(shares, compositional=True)
    assert f1(graph, result.adjacency) > 0.9
    other = pgl.fit(rng.permutation(shares * rng.uniform(1, 99, (1000, 1))), compositional=True)
    np.testing.assert_allclose(other.adjacency, result.adjacency, atol=1e-3)


def test_compositions_take_zeros_but_no_negative_values():
    counts = RNG.poisson(3, (300, 20))
    assert np.isfinite(read(counts, compositional=True).covariance).all()
    with pytest.raises(ValueError, match="negative values in column 2"):
        pgl.fit(counts * np.where(np.arange(20) == 2, -1, 1), compositional=True)


def test_the_estimator_takes_them_and_scores_new_rows_alike():
    table = pd.DataFrame(MIXED).add_prefix("x").join(ABOUT)
    model = pgl.PolynomialGraphicalLasso(confounds=["age", "site"], prewhiten=True).fit(table[:600])
    plain = pgl.PolynomialGraphicalLasso().fit(CLEAN[:600])
    assert f1(GRAPH, model.adjacency_) > 0.9
    shifted = table[600:].assign(
        **{f"x{k}": MIXED[600:, k] - MIXED[600:, k].mean() + model.location_[k] for k in range(15)}
    )
    assert model.score(shifted) == pytest.approx(plain.score(CLEAN[600:]), abs=0.3)
