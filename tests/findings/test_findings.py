"""Each ordinary mistake gets its finding, at any size, and clean data gets none."""

import dataclasses
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import pgl
from helpers import draw

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SHAPES = pytest.mark.parametrize("shape", [(12, 400), (70, 3000), (600, 150)])


def rows_of(shape, seed=3):
    """A chain, whose columns have like variances."""
    noise = np.random.default_rng(seed).normal(size=shape[::-1])
    return signal.lfilter([1], [1, -0.5], noise, axis=1)


def found(X, **options):
    return {finding.code: finding for finding in pgl.fit(X, **options).findings}


@pytest.mark.parametrize("kind", ["diffusion", "poly", "mrf", "ssem"])
@pytest.mark.parametrize("shape", [(6, 60), (15, 200), (30, 3000)])
def test_clean_data_gets_none(shape, kind):
    for seed in range(4):
        assert found(draw(*shape, seed, kind)[2] + 50 * seed) == {}


@SHAPES
def test_clean_data_of_other_kinds_gets_none(shape):
    X = rows_of(shape)
    for table in (X, X > 0, np.digitize(X, [-1, 0, 1]) - 1, np.round(4 + 2 * X).clip(-1, 9)):
        assert found(table) == {}


@SHAPES
@pytest.mark.parametrize("poles", [[1, -0.5], [1, 0.5], [1, 0, 0, 0, 0, 0, 0, -0.6]])
def test_serial_dependence(shape, poles):
    X = signal.lfilter([1], poles, rows_of(shape), axis=0)
    assert list(found(X)) == ["serial-dependence"]
    assert found(X, prewhiten=True) == {}


def test_a_slow_common_signal_is_a_factor_and_no_finding():
    slow = signal.lfilter(
        [0.4], [1, -0.95], np.random.default_rng(0).normal(size=(1000, 1)), axis=0
    )
    result = pgl.fit(rows_of((60, 1000)) + slow)
    assert (result.n_factors, result.findings) == (1, ())


@SHAPES
def test_prices_are_told_from_other_time_series(shape):
    assert list(found(100 * np.exp(rows_of(shape).cumsum(axis=0) / 300))) == ["levels"]


def test_a_few_running_totals_are_named():
    X = rows_of((40, 500))
    X[:, [3, 17, 30]] = X[:, [3, 17, 30]].cumsum(axis=0)
    assert found(X)["levels"].columns == (3, 17, 30)


@SHAPES
def test_outlying_and_zeroed_rows_are_named(shape):
    X = rows_of(shape)
    X[[7, 90]] *= 25
    assert set(found(X)["outlying-rows"].rows) == {7, 90}
    assert found(X, heavy_tails=True) == {}
    assert found(X, sample_weight=~np.isin(np.arange(len(X)), [7, 90])) == {}
    X = rows_of(shape) + 40
    X[[7, 90]] = 0
    assert found(X)["zeroed-rows"].rows == (7, 90)


@pytest.mark.parametrize("options", [{}, {"ranks": True}, {"heavy_tails": True}])
@pytest.mark.parametrize("code", [9, 99, -1, -999, -999.9, 9.96921e36])
def test_codes_for_missing_values(code, options):
    X = pd.DataFrame(1 + np.digitize(rows_of((8, 300)), [-1.5, -0.5, 0.5, 1.5]), dtype=np.float32)
    X.iloc[[4, 50, 51], [2, 5]] = np.float32(code)
    if code > 1e30 and "heavy_tails" in options:
        with pytest.raises(ValueError, match=r"'q2', 'q5'.*codes that stand for missing"):
            found(X.add_prefix("q"), **options)
        return
    finding = found(X.add_prefix("q"), **options)["missing-code"]
    assert (finding.columns, finding.rows) == (("q2", "q5"), (4, 50, 51))


def test_counts_that_end_on_a_code_by_chance_get_none():
    rng = np.random.default_rng(0)
    assert "missing-code" not in found(rng.poisson(np.exp(rng.normal(-1, 1.2, (150, 800)))))


@SHAPES
def test_negative_links(shape):
    X = rows_of(shape) * np.where(np.arange(shape[0]) % 5 == 2, -1, 1)
    assert list(found(X)) == ["negative-links"]
    assert found(X, signed=True) == {}


def test_the_papers_solver_tells_a_filter_from_negative_links():
    assert found(draw(20, 5000, 0, "ssem")[2], solver="admm") == {}
    reversed_rows = rows_of((12, 400)) * np.where(np.arange(12) % 5 == 2, -1, 1)
    assert list(found(reversed_rows, solver="admm")) == ["negative-links"]


@SHAPES
def test_constant_sums(shape):
    X = rows_of(shape)
    shares = np.exp(X / 2) / np.exp(X / 2).sum(axis=1, keepdims=True)
    for table in (shares, np.round(100 * shares, int(np.log10(shape[0])) - 1)):
        assert "compositional=True" in found(table)["constant-sum"].remedy
    assert "constant-sum" not in found(shares, compositional=True)
    referenced = X - X.mean(axis=1, keepdims=True)
    assert list(found(referenced.round(2))) == ["constant-sum"]


def test_a_constant_sum_shows_in_the_covariance_too():
    X = rows_of((10, 300))
    result = pgl.accumulate(X - X.mean(axis=1, keepdims=True)).fit()
    assert [finding.code for finding in result.findings] == ["constant-sum"]


def test_transposed_tables():
    genes = rows_of((300, 40)) + np.random.default_rng(0).uniform(3, 12, 300)
    assert "transposed" in found(genes.T)
    assert "transposed" not in found(genes)
    assert "transposed" in found(draw(80, 900, seed=0)[2].T)
    dated = pd.DataFrame(rows_of((9, 90)), index=pd.date_range("2024", periods=90))
    assert "dates" in found(dated.T)["transposed"].cause


@SHAPES
def test_groups_of_rows(shape):
    rng, site = np.random.default_rng(0), np.arange(shape[1]) * 3 // shape[1]
    X = rows_of(shape) + 1.5 * rng.normal(size=(3, shape[0]))[site]
    cuts = found(X)["row-groups"].rows
    np.testing.assert_allclose(cuts, np.flatnonzero(np.diff(site)) + 1, atol=1 + shape[1] / 200)
    assert found(X, confounds=site.astype(str)) == {}
    mixed = rows_of(shape) + 4 * rng.normal(size=shape[0]) * (rng.random((shape[1], 1)) < 0.3)
    assert "row-groups" in found(mixed)


@pytest.mark.parametrize("late", [["x4"], ["x1", "x4", "x9"]])
def test_only_the_columns_that_starve_the_fit_are_named(late):
    X = pd.DataFrame(rows_of((12, 800))).add_prefix("x")
    X.loc[:779, late] = np.nan
    assert found(X, missing="use")["gaps"].columns == tuple(late)


@pytest.mark.parametrize(
    ("shape", "claimed", "cause"),
    [
        ((12, 400), 12, "full rank"),
        ((60, 400), 30, "full rank"),
        ((200, 60), 20, "rank 59"),
        ((200, 60), 200, "as from 60 rows"),
        ((30, 4000), 100, "edges may be missed"),
        ((12, 400), 10**6, "far fewer"),
    ],
)
def test_a_sample_size_that_the_covariance_contradicts(shape, claimed, cause):
    C = np.cov(rows_of(shape).T)
    assert cause in pgl.fit_covariance(C, n_samples=claimed).findings[0].cause
    assert pgl.fit_covariance(C, n_samples=shape[1]).findings == ()


def test_the_summary_the_warnings_and_the_file_agree(tmp_path):
    X = pd.DataFrame(rows_of((8, 200))).add_prefix("x")
    X.iloc[3:6, 2] = -999
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = pgl.fit(X.assign(twin=X.x0))
    told = [str(each.message) for each in caught if each.category is UserWarning]
    assert told == list(map(str, result.findings))
    assert [finding.code for finding in result.findings] == ["missing-code", "duplicate-columns"]
    assert all(str(each) in " ".join(result.summary().split()) for each in result.findings)
    result.save(tmp_path / "saved")
    assert pgl.load(tmp_path / "saved").findings == result.findings
    assert dataclasses.replace(result, nodes=tuple("abcdefghi")).findings[0].columns == ("c",)


def test_many_fits_warn_of_the_data_once_and_never_of_the_resampling():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        pgl.analysis.bootstrap(rows_of((30, 36)), 4, seed=0)
        assert not caught
        windows = pgl.analysis.rolling(rows_of((6, 600)).cumsum(axis=0), 200, step=200)
    assert all(result.findings[0].code == "levels" for result in windows.values())
    assert sum("In 3 of 3 windows" in str(warning.message) for warning in caught) == 1
