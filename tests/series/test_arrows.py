"""Which arrows `fit_series` finds, and what it says of their weights."""

import numpy as np
import pytest
from scipy import linalg, signal

import pgl


def normal(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def driven(shocks, *by_lag):
    X = shocks.copy()
    for t in range(len(by_lag), len(X)):
        X[t] += sum(own @ X[t - 1 - lag] for lag, own in enumerate(by_lag))
    return X


def remembering(X, memory):
    return signal.lfilter([1], [1, -memory], X, axis=0)


def found_in(X, **options):
    return {arrow[:3] for arrow in pgl.fit_series(X, **options).arrows()}


def test_weights_and_errors_are_those_of_least_squares():
    X = driven(normal(3000, 3), np.array([[0.5, 0, 0], [0.3, 0.4, 0], [0, 0, 0.6]])) * [1, 20, 0.1]
    before = X.copy()
    (arrow,) = pgl.fit_series(X).to_pandas().itertuples()
    design = np.column_stack([X[:-1, :2], np.ones(2999)])
    slopes, (squares,), *_ = np.linalg.lstsq(design, X[1:, 1], rcond=None)
    error = np.sqrt(squares / 2996 * np.linalg.inv(design.T @ design)[0, 0])
    assert (arrow.source, arrow.target, arrow.lag) == (0, 1, 1)
    assert arrow.coefficient == pytest.approx(slopes[0], rel=1e-9)
    assert arrow.weight == pytest.approx(slopes[0] * X[:, 0].std() / X[:, 1].std())
    assert arrow.z == pytest.approx(slopes[0] / error, rel=0.05)
    np.testing.assert_array_equal(X, before)


def test_lags_are_chosen_and_can_be_given():
    X = normal(2000, 5)
    X[3:, 1] += 0.4 * X[:-3, 0]
    X[12:, 2] -= 0.4 * X[:-12, 3]
    assert found_in(X) == {(0, 1, 3)}
    assert found_in(X, lags=12) == {(0, 1, 3), (3, 2, 12)}
    with pytest.warns(UserWarning, match="linked with a delay"):
        assert found_in(X, lags=2) == set()


def test_paths_of_a_slowly_sampled_process_are_not_arrows():
    drift = 0.8 * np.roll(np.eye(12), 1, axis=0) - np.eye(12)
    step, steady = linalg.expm(drift), linalg.solve_continuous_lyapunov(drift, -np.eye(12))
    X = driven(normal(5000, 12) @ np.linalg.cholesky(steady - step @ steady @ step.T).T, step)
    fitted = pgl.fit_series(X)
    ring = {(k, (k + 1) % 12, 1) for k in range(12)}
    assert len({arrow[:3] for arrow in fitted.arrows()} ^ ring) <= 1
    assert fitted.gamma == pytest.approx(np.e / 2, rel=0.25)  # It also stands for A³.
    assert np.abs(fitted.forecast(X)[0] - step @ X[-1]).max() < 0.15


def test_a_triangle_keeps_its_third_arrow():
    X = driven(normal(3000, 3), np.array([[0.2, 0, 0], [0.5, 0.2, 0], [0.3, 0.5, 0.2]]))
    assert found_in(X) == {(0, 1, 1), (1, 2, 1), (0, 2, 1)}


TIMES = np.arange(1500)[:, None]
UNLINKED = {
    "unit roots": lambda e: e.cumsum(axis=0),
    "smooth unit roots": lambda e: remembering(e, 0.95).cumsum(axis=0),
    "seasons": lambda e: e + 2 * np.sin(TIMES / 3.87 + e[0]) + np.sin(TIMES / 50 + e[1]),
    "daily pattern": lambda e: e + 3 * e[TIMES[:, 0] % 24],
    "trends": lambda e: e + e[0] * (TIMES / 500) ** 2,
    "heavy tails": lambda e: remembering(e / normal(*e.shape, seed=1), 0.5),
    "volatility": lambda e: e * np.exp(remembering(normal(1500, 1, seed=1), 0.97) / 4),
    "factor": lambda e: e + remembering(normal(1500, 1, seed=1), 0.9) * e[0],
    "gaps": lambda e: np.where(
        normal(*e.shape, seed=1) > 1, np.nan, remembering(e + 0.6 * np.roll(e, 1, axis=1), 0.8)
    ),
}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("kind", UNLINKED)
def test_unlinked_series_get_almost_no_arrows(kind):
    assert len(found_in(UNLINKED[kind](normal(1500, 12)))) <= 1


def test_a_higher_rate_admits_more_arrows():
    X = driven(normal(400, 20), 0.17 * np.roll(np.eye(20), 1, axis=0))
    strict, loose = found_in(X, fdr=0.001), found_in(X, fdr=0.2)
    assert strict < loose
    assert np.mean([(source + 1) % 20 == target for source, target, _ in loose]) > 0.7


def test_a_wide_table_is_screened_at_later_lags_too():
    X = normal(300, 2200)
    X[1:, 1:600] += 0.8 * X[:-1, 601:1200]
    X[2:, 1200:1700] -= 0.8 * X[:-2, 1700:]
    truth = {(k + 600, k, 1) for k in range(1, 600)} | {(k + 500, k, 2) for k in range(1200, 1700)}
    assert len(found_in(X) ^ truth) < 20


def test_progress_and_the_time_limit():
    X, stages = normal(300, 5), []
    pgl.fit_series(X, progress=stages.append)
    assert stages
    with pytest.warns(pgl.ConvergenceWarning, match="time_limit"):
        fitted = pgl.fit_series(X, time_limit=1e-9)
    assert fitted.contemporaneous.status == "time_limit"
    assert np.isfinite(fitted.forecast(X, 2, return_std=True)).all()


def test_a_plain_fit_points_to_fit_series():
    X = normal(1000, 6)
    X[1:, :3] += X[:-1, 3:]
    with pytest.warns(UserWarning, match="fit_series"):
        assert "fit_series" in pgl.fit(X).summary()
