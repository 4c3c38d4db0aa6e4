"""Filled gaps and residuals, against the closed forms of a Gaussian."""

import dataclasses
import tracemalloc

import anndata
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from scipy import linalg, signal, stats
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline

import pgl
import wide
from helpers import draw, with_gaps
from pgl._common.records import Transforms, Whitening
from pgl._input.table import as_table
from pgl._result import conditioning, prediction

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
RNG = np.random.default_rng(0)
TAPS = np.array([1, -0.9, 0.3, -0.1])


def closed_forms(covariance, mean, values):
    """Condition one vector by its covariance: its filled values, deviations and residuals."""
    gaps = np.isnan(values)
    inverse, across = np.linalg.inv(covariance[~gaps][:, ~gaps]), covariance[gaps][:, ~gaps]
    pulls = inverse @ (values - mean)[~gaps]
    filled, deviations, residuals = values.copy(), np.zeros(len(values)), values.copy()
    filled[gaps] = mean[gaps] + across @ pulls
    deviations[gaps] = np.sqrt(covariance.diagonal()[gaps] - (across @ inverse * across).sum(1))
    residuals[~gaps] = pulls / np.sqrt(inverse.diagonal())
    return filled, deviations, residuals


def by_row(result, X):
    return np.stack([closed_forms(result.covariance, result.location, row) for row in X], axis=1)


def predictions(result, X, **options):
    return *result.impute(X, return_std=True, **options), result.residuals(X, **options)


def error(filled, X, gappy):
    return np.sqrt(np.mean((np.asarray(filled) - X)[np.isnan(gappy)] ** 2))


def as_series(result, n_rows):
    """Give a result a known filter in time. Also return the covariance of so many rows."""
    serial = Whitening(taps=TAPS, means=result.location, level=result.location)
    response = signal.lfilter([1], TAPS, np.eye(1, 500)[0])
    lagged = np.correlate(response, response, "full")[499 : 499 + n_rows]
    covariance = np.kron(linalg.toeplitz(lagged), result.covariance)
    return dataclasses.replace(result, _transforms=Transforms(whitening=serial)), covariance


@pytest.fixture(scope="module")
def sparse():
    """A result without a dense precision, with scales and factors; and new rows."""
    graph = wide.make_graph("random", 160)
    rows = wide.in_mixed_units(wide.with_sectors(wide.draw_on(graph, 130), 2))
    result = pgl.fit(rows[:120], n_factors=3)
    assert result._precision is None
    return result, rows[120:]


@pytest.fixture
def iterative(monkeypatch):
    """Treat every table as a wide one."""
    for module in conditioning, prediction:
        monkeypatch.setattr(module, "EXACT_VALUES", 0)


@pytest.mark.parametrize("solver", ["scoring", "admm"])
def test_rows_are_conditioned_exactly(frame, solver):
    result, X = pgl.fit(frame, solver=solver), with_gaps(frame[:40].to_numpy(), 0.3)
    X[0], X[1] = np.nan, frame.iloc[1]
    before, found = X.copy(), predictions(result, X)
    np.testing.assert_allclose(found, by_row(result, X), atol=1e-9)
    np.testing.assert_array_equal(found[0][~np.isnan(X)], X[~np.isnan(X)])
    np.testing.assert_array_equal(X, before)


def on_side(result, side):
    mild = dataclasses.replace(result.filter, side=side, coefficients=np.array([1, 0.6, 0.1]))
    return result if side == result.filter.side else dataclasses.replace(result, filter=mild)


@pytest.mark.parametrize(
    ("most", "side"), [(2**21, "precision"), (160 * 60, "precision"), (2**21, "covariance")]
)
def test_a_sparse_result_gives_the_same(sparse, monkeypatch, most, side):
    monkeypatch.setattr(conditioning, "EXACT_VALUES", most)
    result, X = on_side(sparse[0], side), with_gaps(sparse[1], 0.2)
    np.testing.assert_allclose(predictions(result, X), by_row(result, X), rtol=1e-6, atol=1e-8)


@pytest.mark.parametrize("side", ["precision", "covariance"])
def test_iteration_gives_the_means_and_simulation_the_deviations(sparse, iterative, side):
    result, X = on_side(sparse[0], side), with_gaps(sparse[1], 0.3)
    (filled, *rest), (expected, *others) = predictions(result, X), by_row(result, X)
    np.testing.assert_allclose(filled, expected, rtol=1e-5, atol=1e-5)
    for found, exact, chosen in zip(rest, others, (np.isnan(X), ~np.isnan(X)), strict=True):
        ratios = found[chosen] / exact[chosen]
        assert abs(ratios.mean() - 1) < 0.005 and 0 < ratios.std() < 0.03


@pytest.mark.parametrize("n_rows", [1, 2, 50])
def test_a_series_is_conditioned_on_all_its_rows(result, frame, n_rows):
    (serial, covariance), X = as_series(result, n_rows), with_gaps(frame[:n_rows].to_numpy(), 0.3)
    X[10:13], X[20:45, 2], X[30:40, 3:] = np.nan, np.nan, 3.0
    expected = closed_forms(covariance, np.tile(result.location, n_rows), X.ravel())
    np.testing.assert_allclose(np.reshape(predictions(serial, X), (3, -1)), expected, atol=1e-5)


def test_gaps_far_apart_in_a_series_are_conditioned_exactly(result, frame):
    (serial, covariance), X = as_series(result, 40), frame[:40].to_numpy().copy()
    X[[0, 7, 13, 20, 24, 39], [1, 1, 2, 1, 1, 5]] = np.nan
    expected = closed_forms(covariance, np.tile(result.location, 40), X.ravel())
    np.testing.assert_allclose(np.reshape(predictions(serial, X), (3, -1)), expected, atol=1e-7)
    np.testing.assert_allclose(serial.impute(X).ravel(), expected[0], atol=1e-5)


def test_simulation_serves_a_series_too(result, frame, iterative):
    (serial, covariance), X = as_series(result, 40), with_gaps(frame[:40].to_numpy(), 0.2)
    expected = np.array(closed_forms(covariance, np.tile(result.location, 40), X.ravel()))
    found, gaps = np.reshape(predictions(serial, X), (3, -1)), np.isnan(X).ravel()
    for ratios in (found[1, gaps] / expected[1, gaps], found[2, ~gaps] / expected[2, ~gaps]):
        assert abs(ratios.mean() - 1) < 0.015 and 0 < ratios.std() < 0.06


def test_the_score_of_a_series_is_its_density(result, frame):
    (serial, covariance), X = as_series(result, 30), frame[:30].to_numpy()
    centred = (X - result.location).ravel()
    distances = 2 * 30 * (serial.score(np.tile(result.location, (30, 1))) - serial.score(X))
    assert distances == pytest.approx(centred @ np.linalg.solve(covariance, centred))


@pytest.mark.parametrize("taps", [[1, -1], [1, -2, 1], [1, -1.1], [1, 0, -1]])
def test_a_filter_with_a_unit_root_still_has_a_start(taps):
    matrix = conditioning.filter_matrix(np.array(taps, float), 6).toarray()
    assert np.isfinite(matrix).all() and (matrix.diagonal() > 0).all()
    np.testing.assert_array_equal(matrix[-1, ::-1][: len(taps)], taps)


def test_stopping_short_is_told(sparse, iterative, monkeypatch):
    monkeypatch.setattr(conditioning, "_MOST_STEPS", 2)
    with pytest.warns(pgl.ConvergenceWarning, match="did not converge"):
        sparse[0].impute(with_gaps(sparse[1], 0.2))


def test_time_and_graph_together_beat_either():
    X = signal.lfilter([1], [1, -0.5, -0.2, -0.2], draw(70, 700, 0)[2], axis=0)
    gappy = with_gaps(X, 0.25)
    both = pgl.fit(gappy, missing="use", prewhiten=True)
    filled, deviations = both.impute(gappy, return_std=True)
    alone = pgl.fit(gappy, missing="use").impute(gappy)
    lines = pd.DataFrame(gappy).interpolate(limit_direction="both")
    assert error(filled, X, gappy) < 0.9 * min(error(alone, X, gappy), error(lines, X, gappy))
    gaps = np.isnan(gappy)
    assert ((filled - X)[gaps] / deviations[gaps]).std() == pytest.approx(1, abs=0.15)
    assert both.effective_samples > 300  # Gaps that spread would leave about 50.


def test_predicted_gaps_do_not_depend_on_the_chunks():
    series = RNG.normal(size=(80, 12)).cumsum(axis=0)
    X, core, monitor = with_gaps(series, 0.3), pgl._core.data, pgl._core.Monitor()
    X[30] = np.inf
    table = as_table(X, "X")
    survey = core.survey(table.lend(), np.arange(80) != 30, monitor)
    table = table.with_rows(
        core.whiten(table.lend(), survey, np.empty((80, 0)), False, monitor).rows
    )
    pieces = [table.rows(slice(first, first + 1)) for first in range(80)]
    np.testing.assert_array_equal(np.vstack(pieces), table.rows(slice(None)))
    assert not np.isinf(pieces).any()


def test_ranks_answer_in_the_units_of_the_data(frame, result):
    """The truth is the mean of a log-normal."""
    logs = ((frame - frame.mean()) / frame.std() / 2).to_numpy()
    gappy, plain = with_gaps(logs, 0.2), pgl.fit(logs)
    means, spreads, residuals = predictions(plain, gappy)
    filled, deviations, found = predictions(pgl.fit(np.exp(logs), ranks=True), np.exp(gappy))
    expected, gaps = np.exp(means + spreads**2 / 2), np.isnan(gappy)
    np.testing.assert_array_equal(filled[~gaps], np.exp(logs)[~gaps])
    assert np.median(np.abs(filled / expected - 1)[gaps]) < 0.01
    ratios = deviations[gaps] / (expected * np.sqrt(np.expm1(spreads**2)))[gaps]
    assert np.median(ratios) == pytest.approx(1, abs=0.05)
    assert np.nanstd(found - residuals) < 0.15


def test_ranks_keep_the_share_of_a_rare_answer_and_see_beyond_the_range(frame):
    X = frame.assign(a=1.0 * (frame.a > frame.a.quantile(0.9)))
    result = pgl.fit(X, ranks=True)
    filled = result.impute(X.assign(a=np.nan)).a
    assert filled.between(0, 1).all() and filled.mean() == pytest.approx(0.1, abs=0.02)
    assert result.residuals(X[:1].assign(b=1000)).b.item() > 100


@pytest.fixture(scope="module")
def confounded(frame):
    rng = np.random.default_rng(1)
    about = pd.DataFrame(
        {
            "site": rng.choice(["x", "y", "z"], 2000),
            "age": rng.normal(50, 10, 2000),
            "day": pd.date_range("2020-01-01", periods=2000),
        }
    )
    design = np.c_[about.site == "x", about.site == "y", about.age, np.arange(2000) / 100]
    return about, design, design @ rng.normal(0, 3, (4, 8))


@pytest.mark.parametrize("prewhiten", [False, True])
def test_confounds_are_taken_out_and_put_back(frame, confounded, prewhiten, tmp_path):
    about, design, effects = confounded
    noise = signal.lfilter([1], [1, -0.8 * prewhiten], frame - 3, axis=0)
    X = pd.DataFrame(noise + effects, columns=frame.columns)
    pgl.fit(X.join(about), confounds=list(about), prewhiten=prewhiten).save(tmp_path / "saved")
    result = pgl.load(tmp_path / "saved")
    # These rows begin on another day and at another site.
    late = slice(1500 + (about.site[1500:] != about.site[0]).argmax(), None)
    gappy = X[late].mask(RNG.random(X[late].shape) < 0.2)
    filled = result.impute(about[late].join(gappy))
    pd.testing.assert_frame_equal(filled[list(about)], about[late])
    given = result.impute(gappy, confounds=about[late].iloc[:, ::-1])
    pd.testing.assert_frame_equal(filled[list(X)], given)
    if prewhiten:
        fitted, tolerance = effects, 0.3
    else:
        fitted, tolerance = LinearRegression().fit(design, X).predict(design), 0.01
    free = pgl.fit(X - fitted, prewhiten=prewhiten)
    assert np.abs(given - fitted[late] - free.impute(gappy - fitted[late])).max().max() < tolerance
    residuals = result.residuals(gappy.join(about))
    assert list(residuals) == list(X) and np.nanstd(residuals) == pytest.approx(1, abs=0.05)


def test_confounds_that_are_absent_or_new(frame, confounded):
    about, _, effects = confounded
    X = frame + effects
    model = pgl.PolynomialGraphicalLasso(confounds=list(about), missing="use").fit(X.join(about))
    result, rows = model.result_, X.join(about)[:300]
    assert model.score(rows) == pytest.approx(result.score(rows))
    # Each number that is estimated from the row takes one of its eight degrees of freedom.
    for changed, left in ((rows.assign(age=np.nan), 7), (rows.assign(site=None), 6)):
        distances = model.mahalanobis(changed)
        assert distances.shape == (300,) and distances.mean() == pytest.approx(left, abs=0.6)
    moved = (X[:300] - effects[:300] + effects[0] + 100).assign(
        site="new", age=about.age[0], day=about.day[0]
    )
    assert model.mahalanobis(moved).mean() == pytest.approx(8, abs=1)
    for table, confounds, message in [
        (moved, None, "not seen the level 'new'"),
        (X, None, "needs those of these rows"),
        (X, about[["age"]], "confounds were 'site', 'age', 'day'"),
        (X, about.assign(age="old"), "held numbers"),
        (X, about[:5], "has 5 rows"),
    ]:
        with pytest.raises(ValueError, match=message):
            result.impute(table, confounds=confounds)


def test_a_faulty_sensor_stands_out(frame, result):
    assert stats.kstest(result.residuals(frame).to_numpy()[:, 0], "norm").pvalue > 0.01
    faulty = frame[:100].copy()
    faulty.loc[40, "c"] += 4 * frame.c.std()
    assert result.residuals(faulty).abs().stack().idxmax() == (40, "c")


def test_a_fitted_row_of_a_wide_table_is_not_recalled():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(80, 40)) / np.arange(1, 41) ** 0.5 @ rng.normal(size=(40, 520))
    X += rng.normal(size=X.shape)
    gappy = with_gaps(X, 0.1)
    result = pgl.fit(gappy[:60], missing="use")
    assert result.slack > 0
    old, new = (error(result.impute(gappy[at]), X[at], gappy[at]) for at in np.s_[:60, 60:])
    assert old == pytest.approx(new, rel=0.1)
    # There is a component for every third row, so a fitted row explains about a third of itself.
    assert np.nanstd(result.residuals(gappy[:10])) > 0.6 * np.nanstd(result.residuals(gappy[60:]))


def test_a_wide_table_needs_no_square_array():
    X = wide.draw_on(wide.make_graph("lattice", 3000), 60)
    result, gappy = pgl.fit(X, edge_price=30, n_factors=0), with_gaps(X[:4], 0.3)
    tracemalloc.start()
    predictions(result, gappy)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3000**2


@pytest.mark.parametrize(
    ("make", "read"),
    [
        (lambda same: same, lambda same: same),
        (pl.from_pandas, pl.DataFrame.to_pandas),
        (lambda own: pa.Table.from_pandas(own, preserve_index=False), lambda own: own.to_pandas()),
        (xr.DataArray, xr.DataArray.to_pandas),
        (anndata.AnnData, lambda same: same),
    ],
)
def test_a_table_keeps_its_form(frame, result, make, read):
    gappy = frame[:6].assign(a=np.nan, c=np.arange(6)).set_axis(list("uvwxyz"))
    table = make(gappy.iloc[:, ::-1])
    expected = predictions(result, gappy.to_numpy())
    for found, values in zip(predictions(result, table), expected, strict=True):
        assert type(found) is type(table) or isinstance(table, anndata.AnnData)
        found = read(found)
        assert list(found) == list("hgfedcba")
        assert list(found.index) == list("uvwxyz") or isinstance(table, pl.DataFrame | pa.Table)
        np.testing.assert_allclose(found.iloc[:, ::-1], values, atol=1e-6)


def test_untouched_columns_keep_their_types_and_a_repeated_index(frame, result):
    table = frame[:4].assign(a=np.nan, c=np.arange(4)).set_axis([7, 7, 3, 3])
    pd.testing.assert_frame_equal(result.impute(table).iloc[:, 1:], table.iloc[:, 1:])


def test_refusals(frame, result):
    for table, message in [
        (frame.iloc[:, :5], r"shape \(2000, 5\), but the result has 8"),
        (frame[:0], "at least one row"),
        (frame.iloc[0], "must be 2-D"),
        (frame.rename(columns={"b": "B"}), "lacks the data's column 'b'"),
        (frame.assign(d=np.inf), "infinite values in column 'd'"),
    ]:
        for predict in (result.impute, result.residuals):
            with pytest.raises(ValueError, match=message):
                predict(table)
    with pytest.raises(ValueError, match="no record of any confounds"):
        result.impute(frame, confounds=frame.a)
    with pytest.raises(ValueError, match="after compositional"):
        pgl.fit(np.exp(frame), compositional=True).impute(frame)


def test_the_estimator_fills_gaps_in_a_pipeline(frame):
    gappy = frame.mask(RNG.random(frame.shape) < 0.1).assign(site=["x", "y"] * 1000)
    imputer = pgl.PolynomialGraphicalLasso(missing="use", confounds=["site"])
    pipeline = make_pipeline(imputer, LinearRegression()).set_output(transform="pandas")
    assert pipeline.fit(gappy, frame.sum(axis=1)).score(gappy, frame.sum(axis=1)) > 0.95
    expected = imputer.result_.impute(gappy[5:]).drop(columns="site")
    pd.testing.assert_frame_equal(imputer.transform(gappy[5:]), expected)
    assert list(imputer.get_feature_names_out(list(gappy))) == list(frame)
    with pytest.raises(ValueError, match="missing='raise'"):
        pgl.PolynomialGraphicalLasso(missing="raise").fit(frame).transform(gappy[list(frame)])


@pytest.mark.parametrize("option", ["prewhiten", "compositional"])
def test_the_estimator_scores_as_its_result_does(frame, option):
    X = np.exp(signal.lfilter([1], [1, -0.7], frame[:600] - 3, axis=0) / 20)
    model = pgl.PolynomialGraphicalLasso(**{option: True}).fit(X[:400])
    assert model.score(X[400:]) == model.result_.score(X[400:])
    distances = model.mahalanobis(X[:400])
    assert distances.shape == (400,) and distances.mean() == pytest.approx(8, abs=0.3)


def test_scoring_neither_reads_nor_makes_the_matrices(monkeypatch):
    monkeypatch.setattr("pgl._solve.estimator._EAGER_NODES", 0)
    X = with_gaps(wide.draw_on(wide.make_graph("lattice", 140), 100), 0.01)
    model = pgl.PolynomialGraphicalLasso(missing="use").fit(X)
    before, score = set(vars(model)), model.score(X[:5])
    assert set(vars(model)) == before
    margins = [
        stats.multivariate_normal(model.location_[own], model.covariance_[own][:, own]).logpdf(
            row[own]
        )
        for row, own in zip(X[:5], ~np.isnan(X[:5]), strict=True)
    ]
    assert model.score(X[:5]) == score == pytest.approx(np.mean(margins), abs=0.01)


def standard_errors_of(result, X, gappy, confounds):
    """The root mean squares of the standardised errors, and of the residuals."""
    filled, deviations, residuals = map(np.asarray, predictions(result, gappy, confounds=confounds))
    gaps = np.isnan(gappy)
    return np.sqrt(
        [np.mean(((filled - X)[gaps] / deviations[gaps]) ** 2), np.nanmean(residuals**2)]
    )


@pytest.mark.parametrize("is_sparse", [False, True])
def test_a_missing_confound_is_conditioned_on_exactly(frame, is_sparse):
    rows = wide.draw_on(wide.make_graph("lattice", 160), 40) if is_sparse else frame[:40].to_numpy()
    rng = np.random.default_rng(0)
    Z = rng.normal(size=(40, 2)) @ [[1, 90], [0, 40]]
    X = rows + Z @ (rng.normal(size=(2, rows.shape[1])) * [[3], [0.03]] * rows.std(axis=0))
    result = pgl.fit(X, confounds=Z, edge_price=10, side=None if is_sparse else "log")
    assert (result._precision is None) == is_sparse
    slopes, moments = np.linalg.lstsq(Z - Z.mean(0), X, rcond=None)[0], np.cov(Z.T, ddof=0)
    both = np.c_[slopes, np.eye(2)]
    covariance = linalg.block_diag(result.covariance, 0, 0) + both.T @ moments @ both
    new = np.c_[with_gaps((X[:8] + X[16:24]) / 2, 0.3), with_gaps(Z[8:16], 0.5)]
    new[0] = np.nan
    exact = [closed_forms(covariance, np.r_[X.mean(0), Z.mean(0)], row) for row in new]
    found = predictions(result, new[:, :-2], confounds=new[:, -2:])
    np.testing.assert_allclose(found, np.stack(exact, axis=1)[..., :-2], rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize("options", [{}, {"prewhiten": True}, {"assume_centered": True}])
@pytest.mark.parametrize("lost", [["age"], ["site"], ["site", "age", "day"]])
def test_intervals_allow_for_missing_confounds(frame, confounded, options, lost):
    about, _, effects = confounded
    X = signal.lfilter([1], [1, -0.7 * ("prewhiten" in options)], frame - 3, axis=0) + effects
    result = pgl.fit(X[:1400], confounds=about[:1400], **options)
    known = about[1000:1400].copy()
    known.loc[np.arange(400) % 3 > 0, lost] = None
    found = standard_errors_of(result, X[1000:1400], with_gaps(X[1000:1400], 0.3), known)
    assert found == pytest.approx(1, abs=0.1)


def test_simulation_allows_for_a_missing_confound(frame, confounded, iterative):
    about, _, effects = confounded
    X = (frame + effects).to_numpy()
    result, known = pgl.fit(X, confounds=about), about[:200].assign(age=np.nan)
    found = standard_errors_of(result, X[:200], with_gaps(X[:200], 0.3), known)
    assert found == pytest.approx(1, abs=0.1)


def test_the_shared_result_of_many_tables_refuses_rows(frame, tmp_path):
    fitted = pgl.fit_groups([frame[:500], 50 + 10 * frame[500:1000]])
    older = dataclasses.replace(fitted.shared, _transforms=Transforms())
    older.save(tmp_path / "one")
    dataclasses.replace(fitted, shared=older).save(tmp_path / "all")
    for shared in fitted.shared, pgl.load(tmp_path / "one"), pgl.load(tmp_path / "all").shared:
        for method in shared.impute, shared.residuals, shared.score:
            with pytest.raises(ValueError, match=r"own means and units.*fitted\[label\]"):
                method(frame)
    X = 50 + 10 * frame[1000:].to_numpy()
    found = standard_errors_of(pgl.load(tmp_path / "all")[1], X, with_gaps(X, 0.2), None)
    assert found == pytest.approx(1, abs=0.1)
