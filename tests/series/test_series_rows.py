"""Rows on their way in and out of `fit_series`: labels, times, predictions and files."""

import dataclasses
import zipfile

import matplotlib.figure
import numpy as np
import pandas as pd
import pytest
from scipy import linalg

import pgl
from pgl._cli import main

STEP = np.array([[0.6, 0, 0], [0.4, 0.5, 0], [0, -0.3, 0.7]])
SHOCKS = np.array([[1, 0.5, 0], [0.5, 1, 0], [0, 0, 1]])
UNITS, ARROWS = np.array([1, 10, 0.1]), {("a", "b", 1), ("b", "c", 1)}


def draw(n_rows, seed=0):
    X = np.random.default_rng(seed).multivariate_normal(np.zeros(3), SHOCKS, n_rows)
    for t in range(1, n_rows):
        X[t] += STEP @ X[t - 1]
    return pd.DataFrame(X * UNITS + 5, columns=list("abc"))


def found_in(X, **options):
    return {arrow[:3] for arrow in pgl.fit_series(X, **options).arrows()}


@pytest.fixture(scope="module")
def fitted():
    return pgl.fit_series(draw(20_000))


def test_forecasts_follow_the_true_model(fitted):
    history = draw(20, seed=1)
    means, std = fitted.forecast(history[["c", "a", "b"]], 4, return_std=True)
    row, variance = (history.to_numpy()[-1] - 5) / UNITS, np.zeros((3, 3))
    for step in range(1, 5):
        row, variance = STEP @ row, STEP @ variance @ STEP.T + SHOCKS
        np.testing.assert_allclose((means.loc[step, list("abc")] - 5) / UNITS, row, atol=0.12)
        np.testing.assert_allclose(
            std.loc[step, list("abc")] / UNITS, np.sqrt(variance.diagonal()), rtol=0.03
        )
    assert [edge[:2] for edge in fitted.contemporaneous.edges()] == [("a", "b")]


def test_imputation_is_gaussian_conditioning(fitted):
    X = draw(15, seed=2).to_numpy().copy()
    X[4:8, 1] = X[10] = X[14, 0] = np.nan
    steady = linalg.solve_discrete_lyapunov(STEP, SHOCKS)
    lagged = [np.linalg.matrix_power(STEP, lag) @ steady for lag in range(15)]
    C = np.block(
        [[lagged[s - t] if s >= t else lagged[t - s].T for t in range(15)] for s in range(15)]
    )
    values, gaps = ((X - 5) / UNITS).ravel(), np.isnan(X).ravel()
    gains = np.linalg.solve(C[~gaps][:, ~gaps], C[~gaps][:, gaps]).T
    variances = (C[gaps][:, gaps] - gains @ C[~gaps][:, gaps]).diagonal()
    filled, std = fitted.impute(X, return_std=True)
    np.testing.assert_allclose(
        ((filled - 5) / UNITS).ravel()[gaps], gains @ values[~gaps], atol=0.1
    )
    np.testing.assert_allclose((std / UNITS).ravel()[gaps], np.sqrt(variances), rtol=0.25)
    np.testing.assert_array_equal(filled.ravel()[~gaps], X.ravel()[~gaps])
    np.testing.assert_allclose(fitted.forecast(X), fitted.forecast(filled))


def test_residuals_are_the_shocks(fitted):
    X = draw(50, seed=3)
    Z = (X.to_numpy() - 5) / UNITS
    found = fitted.residuals(X, segments=np.arange(50) // 25).to_numpy()
    assert np.isnan(found[[0, 25]]).all()
    np.testing.assert_allclose(found[1:25], Z[1:25] - Z[:24] @ STEP.T, atol=0.15)


def test_no_lag_crosses_a_segment_or_a_skipped_time():
    X, rows = np.random.default_rng(0).standard_normal((3000, 3)), np.arange(3000)
    X[3::3, 1] = X[2:-1:3, 0]
    assert found_in(X) == {(0, 1, 1)}
    assert not found_in(X, segments=rows // 3 % 2)
    assert not found_in(X, time=rows + rows // 3)


@pytest.mark.parametrize("frequency", ["h", "B", "MS"])
def test_a_time_index_sorts_the_rows(frequency):
    plain = draw(600)
    X = plain.set_axis(pd.date_range("1990-01-01", periods=600, freq=frequency))
    X = X.sample(frac=1, random_state=0)
    fitted = pgl.fit_series(X)
    pd.testing.assert_frame_equal(fitted.to_pandas(), pgl.fit_series(plain).to_pandas())
    pd.testing.assert_frame_equal(
        fitted.residuals(X).sort_index(), fitted.residuals(X.sort_index())
    )


def diary():
    levels = np.random.default_rng(0).normal(0, 3, (12, 1)) * UNITS
    people = [(draw(80, k) + levels[k]).assign(who=f"p{k}", t=range(80)) for k in range(12)]
    return pd.concat(people).sort_values("t", kind="stable", ignore_index=True), levels


def test_subjects_have_their_own_means():
    X, levels = diary()
    fitted = pgl.fit_series(X, subject="who", time="t")
    assert {arrow[:3] for arrow in fitted.arrows()} == ARROWS
    known = X[X["who"] == "p3"]
    far = fitted.forecast(known[-5:], 60).to_numpy()[-1]
    np.testing.assert_allclose((far - 5 - levels[3]) / UNITS, 0, atol=1.2)
    stranger = fitted.forecast(known[list("abc")] + 100, 60).to_numpy()[-1]
    np.testing.assert_allclose(stranger, far + 100)
    assert list(fitted.impute(X)) == list(X)


def test_a_confound_explains_an_arrow_away():
    rng = np.random.default_rng(0)
    heat = np.convolve(rng.standard_normal(1000), np.ones(5), "same")
    X = pd.DataFrame(rng.standard_normal((1000, 2)) + heat[:, None], columns=list("ab"))
    assert found_in(X)
    fitted = pgl.fit_series(X.assign(heat=heat), confounds="heat")
    assert not fitted.arrows()
    np.testing.assert_allclose(fitted.forecast(X.assign(heat=heat)), heat[-1], atol=0.3)
    with pytest.raises(ValueError, match="confounds"):
        fitted.forecast(X)


def test_codes_gaps_and_constants():
    X = draw(1500).mask(np.random.default_rng(1).random((1500, 3)) < 0.1, -999).assign(still=0.1)
    fitted = pgl.fit_series(X)
    assert {arrow[:3] for arrow in fitted.arrows()} == ARROWS
    assert "missing-code" in [step.name for step in fitted.preparation]
    assert fitted.impute(X).min(axis=None) > -100
    assert fitted.forecast(X).loc[1, "still"] == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time": np.arange(100) // 2}, "Rows 0 and 1 have the same time"),
        ({"time": ["x", "y"] * 50}, "time must be one column, with a number or date"),
        ({"segments": "run"}, "segments names 'run'"),
        ({"segments": [0, 1]}, "segments has 2 rows"),
        ({"segments": np.arange(100)}, "Fewer than 10 values"),
        ({"subject": [None] + [1] * 99}, "subject is missing in row 0"),
        ({"lags": 95}, "Fewer than 10 values"),
        ({"lags": 0}, "lags must be"),
        ({"fdr": 2}, "fdr must be"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        pgl.fit_series(draw(100), **options)


def test_a_saved_result_is_the_same_and_holds_no_rows(fitted, tmp_path):
    path, X = tmp_path / "series.pgl", draw(30)
    fitted.save(path)
    loaded = pgl.load(path)
    assert loaded.summary() == fitted.summary()
    pd.testing.assert_frame_equal(loaded.forecast(X, 3), fitted.forecast(X, 3))
    assert sum(entry.file_size for entry in zipfile.ZipFile(path).infolist()) < 20_000
    broken = dataclasses.replace(fitted._model, sources=fitted._model.sources + 50)
    dataclasses.replace(fitted, _model=broken).save(path)
    with pytest.raises(ValueError, match="damaged"):
        pgl.load(path)


def test_graph_and_picture(fitted):
    assert set(fitted.to_networkx().edges) == ARROWS
    assert ("a", "a", 1) in {arrow[:3] for arrow in fitted.arrows(own=True)}
    left, right = pgl.plot.series(fitted, ax=matplotlib.figure.Figure().subplots(1, 2))
    assert len(left.patches) == 2
    np.testing.assert_array_equal(*(own.collections[-1].get_offsets() for own in (left, right)))


def test_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    diary()[0].to_csv("diary.csv", index=False)
    command = "series diary.csv --subject who --time t -o arrows.csv -o fit.pgl -o fit.svg"
    assert main(command.split()) == 0
    assert "a -> b" in capsys.readouterr().out
    assert {tuple(row[:3]) for row in pd.read_csv("arrows.csv").to_numpy()} == ARROWS
    assert len(pgl.load("fit.pgl").arrows()) == 2

    draw(300).set_axis(pd.date_range("2020", periods=300, name="day"))[::-1].to_csv("newest.csv")
    assert main(["series", "newest.csv"]) == 0
    assert "a -> b" in capsys.readouterr().out
    assert main(["series", "newest.csv", "--time", "day"]) == 0
    assert "a -> b" in capsys.readouterr().out
