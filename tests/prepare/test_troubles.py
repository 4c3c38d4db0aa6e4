"""With no option, a table with an ordinary trouble gives the graph of the sound one."""

import numpy as np
import pytest
from scipy import signal

import pgl
from helpers import assert_valid, with_gaps

SHAPES = pytest.mark.parametrize("shape", [(900, 24), (500, 150)])


def chain(n_rows, n_nodes, seed=0):
    noise = np.random.default_rng(seed).normal(size=(n_rows, n_nodes + 10))
    return signal.lfilter([1], [1, -0.5], noise, axis=1)[:, 10:]


def f1(result):
    graph = np.eye(len(result.nodes), k=1)
    return pgl.metrics.f1(graph + graph.T, abs(result.adjacency))


def names(result):
    return {step.name for step in result.preparation}


def remembering(X, rng):
    poles = rng.uniform(0, 0.95, X.shape[1])
    return np.transpose([signal.lfilter([1], [1, -p], x) for p, x in zip(poles, X.T, strict=True)])


def in_batches(X, rng, count=10):
    return X + rng.normal(0, 3, (count, X.shape[1]))[np.arange(len(X)) * count // len(X)]


def shares(X, rng):
    amounts = np.exp(X / 2 + rng.normal(size=X.shape[1]))
    return amounts / amounts.sum(axis=1, keepdims=True)


def counts(X, rng):
    return rng.poisson(np.exp(0.7 * X + 4 + rng.normal(size=(len(X), 1))))


def changed(X, rows, columns, value):
    X = X.copy()
    X[rows, columns] = value
    return X


def band_passed(X, _):
    return signal.sosfiltfilt(signal.butter(3, (0.05, 0.5), "bandpass", output="sos"), X, axis=0)


ALL = slice(None)
TROUBLES = {
    "skew": (lambda X, _: np.exp(1.5 * X), "normal-scores"),
    "long tails": (lambda X, _: X**3, "normal-scores"),
    "a floor": (lambda X, _: np.exp(X).clip(0.6), "normal-scores"),
    "far rows": (lambda X, _: changed(X, [7, 90], ALL, 300 * X[[7, 90]]), "corrupt-rows"),
    "zeroed rows": (lambda X, _: changed(X + 40, [7, 90], ALL, 0), "corrupt-rows"),
    "far cells": (lambda X, _: changed(X, 7, [2, 9], 4321), "corrupt-cells"),
    "a code": (lambda X, _: changed(X, slice(150), [2, 9], -999), "missing-code"),
    "gaps": (lambda X, _: with_gaps(X, 0.08), "missing-values"),
    "undetected": (lambda X, _: np.where(X < -0.8, np.nan, X), "detection-limits"),
    "undetected as 0": (lambda X, _: np.where(X < -0.8, 0, X + 25), "detection-limits"),
    "dropouts": (lambda X, _: changed(X + 25, slice(50, 130), [2, 9], 0), "stuck-values"),
    "stuck": (lambda X, _: changed(X, slice(50, 130), [2, 9], 1.8), "stuck-values"),
    "memory": (remembering, "autoregression"),
    "seasons": (lambda X, _: signal.lfilter([1], [1, *[0] * 6, -0.7], X, axis=0), "autoregression"),
    "a band": (band_passed, "autoregression"),
    "prices": (lambda X, _: 100 * np.exp(0.04 * X.cumsum(axis=0)), "autoregression"),
    "batches": (in_batches, "group-means"),
    "shares": (shares, "shares"),
    "a mean reference": (lambda X, _: X - X.mean(axis=1, keepdims=True), "constant-sum"),
    "counts": (counts, "uneven-depth"),
    "skewed batches": (lambda X, rng: np.exp(in_batches(X, rng) / 3), "group-means"),
    "skewed series": (lambda X, rng: np.exp(remembering(X, rng) / 3), "autoregression"),
    "series with gaps": (lambda X, rng: with_gaps(remembering(X, rng), 0.03), "autoregression"),
    "series in batches": (lambda X, rng: in_batches(remembering(X, rng), rng, 4), "autoregression"),
    "skew and a code": (lambda X, _: changed(np.exp(X), slice(90), [2, 9], -999), "missing-code"),
    "shares with a zeroed row": (lambda X, rng: changed(shares(X, rng), 7, ALL, 0), "shares"),
}


@SHAPES
@pytest.mark.parametrize("trouble", TROUBLES)
def test_the_first_call_is_right(trouble, shape):
    spoil, step = TROUBLES[trouble]
    X = spoil(chain(*shape), np.random.default_rng(1))
    before = X.copy()
    result = pgl.fit(X)
    assert_valid(result)
    assert f1(result) > 0.9
    assert step in names(result)
    assert result.findings == ()
    np.testing.assert_array_equal(X, before)


def test_the_noise_of_measurement_is_not_amplified():
    """A smooth signal leaves the high frequencies to the noise, which whitening would raise."""
    scores = []
    for seed in range(6):
        smooth = signal.lfilter(*signal.butter(3, 0.2), chain(400, 30, seed), axis=0)[100:]
        noise = np.random.default_rng(seed + 10).normal(size=smooth.shape)
        scores.append(f1(pgl.fit(smooth + 0.1 * noise)))
    assert np.mean(scores) > 0.86


def test_series_that_their_past_determines():
    times, rng = np.arange(600)[:, None], np.random.default_rng(0)
    waves = np.sin(times * rng.uniform(0.005, 0.3, 12)) + np.sin(times * rng.uniform(0.3, 1, 12))
    assert_valid(pgl.fit(np.c_[waves, chain(600, 12).cumsum(axis=0).cumsum(axis=0)]))


@pytest.mark.parametrize("trouble", TROUBLES)
def test_independent_columns_get_almost_no_edges(trouble):
    rng = np.random.default_rng(2)
    assert len(pgl.fit(TROUBLES[trouble][0](rng.normal(size=(600, 40)), rng)).edges()) <= 3


@pytest.mark.parametrize("trouble", ["skew", "memory", "prices", "batches", "shares", "counts"])
@pytest.mark.parametrize("shape", [(900, 24), (200, 300)])
def test_the_matrices_describe_the_table_as_given(trouble, shape):
    X = TROUBLES[trouble][0](chain(*shape), np.random.default_rng(1))
    result = pgl.fit(X)
    np.testing.assert_allclose(result.location, X.mean(axis=0))
    np.testing.assert_allclose(result.covariance.diagonal(), X.var(axis=0, ddof=1), rtol=0.4)


@pytest.mark.parametrize("kind", ["diffusion", "poly", "mrf", "ssem"])
@pytest.mark.parametrize("shape", [(6, 60), (15, 200), (30, 3000)])
def test_clean_rows_are_left_as_they_are(shape, kind):
    graph = pgl.datasets.make_graph("ba", shape[0], seed=0)
    covariance = pgl.datasets.make_covariance(graph, kind, seed=0)
    for seed in range(4):
        result = pgl.fit(pgl.datasets.draw_samples(covariance, shape[1], seed=seed) + 50 * seed)
        assert (result.preparation, result.findings, result.effective_samples) == ((), (), None)


def test_gaps_do_not_pass_for_memory():
    assert names(pgl.fit(with_gaps(chain(2000, 20), 0.3))) == {"missing-values"}


def test_a_scale_of_answers_keeps_its_floor_and_sorted_rows_their_order():
    X = chain(600, 12)
    for table in (X > 0, np.digitize(X, [0, 0.5, 1, 2]), X[X[:, 0].argsort()]):
        result = pgl.fit(table)
        assert names(result) <= {"normal-scores"}
        assert f1(result) > 0.9


@pytest.mark.parametrize("shape", [(400, 12), (300, 600)])
def test_negative_links(shape):
    signs = np.where(np.arange(shape[1]) % 5 == 2, -1, 1)
    X = chain(*shape) * signs
    for result in (pgl.fit(X), pgl.fit_covariance(np.cov(X.T), n_samples=len(X))):
        assert f1(result) > 0.95
        assert (result.adjacency * np.outer(signs, signs)).diagonal(1).min() >= 0
    assert pgl.fit(X, signed=False).adjacency.min() == 0


@pytest.mark.parametrize("is_shuffled", [False, True])
@pytest.mark.parametrize("noise", [0, 0.5])
def test_replicates_count_once(is_shuffled, noise):
    rng = np.random.default_rng(0)
    X = np.repeat(rng.normal(size=(40, 200)), 3, axis=0) + noise * rng.normal(size=(120, 200))
    result = pgl.fit(rng.permutation(X) if is_shuffled else X, n_factors=0)
    assert result.effective_samples == 40
    assert len(result.edges()) <= 2


@pytest.mark.parametrize("code", [9, 99, -1, -999, -999.9, 9.96921e36])
@pytest.mark.parametrize("options", [{}, {"ranks": True}, {"heavy_tails": True}])
def test_a_code_is_a_gap_for_the_fit_and_for_new_rows(code, options):
    answers = (1 + np.digitize(chain(300, 8), [-1.5, -0.5, 0.5, 1.5])).astype(np.float32)
    coded, gappy = (changed(answers, slice(4, 9), [2, 5], own) for own in (code, np.nan))
    result, expected = pgl.fit(coded, **options), pgl.fit(gappy, **options)
    step = result.preparation[0]
    assert (step.name, step.columns, step.value) == ("missing-code", (2, 5), pytest.approx(code))
    np.testing.assert_allclose(result.covariance, expected.covariance, atol=1e-6)
    np.testing.assert_allclose(result.impute(coded), expected.impute(gappy), atol=1e-5)


def test_a_negative_code_among_amounts():
    incomes = np.exp(chain(400, 6) / 2 + 10).round()
    assert pgl.fit(changed(incomes, slice(0, 400, 9), 2, -99)).preparation[0].value == -99


def test_a_long_tail_is_not_corrupt():
    assert names(pgl.fit(np.exp(2 * chain(100, 600)))) == {"normal-scores"}


def test_counts_that_end_on_a_code_by_chance_keep_it():
    rng = np.random.default_rng(0)
    X = rng.poisson(np.exp(rng.normal(-1, 1.2, (150, 800))))
    assert "missing-code" not in names(pgl.fit(X))


def test_corrupt_rows_stay_out_of_the_matrices():
    X = chain(400, 10)
    result = pgl.fit(changed(X, [7, 90], ALL, 2e4 * X[[7, 90]]))
    assert result.preparation[0].rows == (7, 90)
    np.testing.assert_allclose(
        result.covariance, pgl.fit(np.delete(X, [7, 90], 0)).covariance, atol=1e-6
    )


@pytest.mark.parametrize(
    ("trouble", "switch"),
    [
        ("skew", "ranks"),
        ("far rows", "ranks"),
        ("memory", "prewhiten"),
        ("shares", "compositional"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*(collinear|transposed):UserWarning")
def test_false_switches_a_step_off(trouble, switch):
    spoil, step = TROUBLES[trouble]
    assert step not in names(
        pgl.fit(spoil(chain(300, 10), np.random.default_rng(1)), **{switch: False})
    )


def test_raise_refuses_gaps_and_takes_codes_for_numbers():
    with pytest.raises(ValueError, match=r"missing values .* column 2\b"):
        pgl.fit(changed(chain(300, 6), 4, 2, np.nan), missing="raise")
    coded = changed(chain(300, 6), slice(50), 2, -999)
    assert pgl.fit(coded, missing="raise").location[2] == pytest.approx(coded[:, 2].mean())


def test_skew_is_mended_before_the_confounds_are_regressed_out():
    rng = np.random.default_rng(0)
    site = rng.integers(3, size=900)
    X = np.exp(chain(900, 20) + rng.normal(0, 0.7, (3, 20))[site])
    assert f1(pgl.fit(X, confounds=site.astype(str))) > 0.95


def test_a_table_that_is_too_large_to_hold_is_prepared_in_strips():
    X = np.exp(chain(2**24 // 60 + 999, 60).astype(np.float32))
    X[123_456] *= 1e6
    result = pgl.fit(X, degree=1)
    assert (names(result), result.preparation[0].rows) == (
        {"corrupt-rows", "normal-scores"},
        (123_456,),
    )
    assert f1(result) == 1
