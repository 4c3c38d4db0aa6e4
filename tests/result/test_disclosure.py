"""What a result keeps of ranks and confounds is not the data, and predicts as well."""

import numpy as np
import pandas as pd
import pytest

import pgl
from helpers import draw, with_gaps
from pgl._result.prediction import to_scores

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
ROWS = draw(8, 1000, 0)[2]
ROWS /= ROWS.std(axis=0)


def quantiles_of(X, **options):
    return pgl.fit(X, ranks=True, n_edges=1, **options)._transforms.quantiles


@pytest.mark.parametrize("n_rows", [5, 12, 31, 400])
@pytest.mark.parametrize("is_uneven", [False, True])
def test_no_quantile_is_one_row_s_value(n_rows, is_uneven):
    X, options = np.exp(ROWS[:n_rows]), {}
    if is_uneven:
        X[4::3, 1], options = np.nan, {"missing": "use", "sample_weight": 1 + np.arange(n_rows) % 4}
    stored = quantiles_of(X, **options).values
    assert stored.shape[1] == max(n_rows // 5, 2)
    assert np.nanmin(np.abs(stored[:, :, None] - X.T[:, None])) > 1e-7
    assert (stored > np.nanmin(X, 0)[:, None]).all() and (stored < np.nanmax(X, 0)[:, None]).all()
    # The largest value has a fifth of the weight at most.
    moved = quantiles_of(np.where(np.nanmax(X, 0) == X, X + 1, X), **options).values - stored
    assert moved.max() <= (0.2 + 1e-9 if n_rows >= 20 else 0.5)


def test_the_quantiles_are_the_means_of_bins_and_keep_ties():
    X = np.c_[ROWS[:40, :3], 0.1 * np.sign(ROWS[:40, 3])]
    table = quantiles_of(X)
    np.testing.assert_allclose(table.values, np.sort(X.T).reshape(4, 8, 5).mean(axis=2))
    assert table.values[3, [0, -1]].tolist() == [-0.1, 0.1]
    assert to_scores(table, X)[:, 3].mean() == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("n_rows", [30, 100])
def test_coarse_quantiles_fill_as_well_as_a_gaussian_fit(n_rows):
    new, gappy = ROWS[500:], with_gaps(ROWS[500:], 0.2)
    gaps = np.isnan(gappy)
    filled, deviations = pgl.fit(ROWS[:n_rows], ranks=True).impute(gappy, return_std=True)
    plain = pgl.fit(ROWS[:n_rows]).impute(gappy)
    assert np.linalg.norm(filled - new) < 1.1 * np.linalg.norm(plain - new)
    assert np.mean(np.abs(filled - new)[gaps] < 1.96 * deviations[gaps]) > 0.88


def test_filled_values_keep_a_column_s_sign_and_scale():
    X = np.c_[np.exp(ROWS[:, :4]), np.clip(np.round(2 * ROWS[:, 4:]), -1, 1) + 2]
    filled = pgl.fit(X[:40], ranks=True).impute(with_gaps(X, 0.2))
    assert filled.min() >= 0 and filled[:, 4:].min() > 1 - 1e-9 and filled[:, 4:].max() < 3 + 1e-9


SITES = pd.Series(["x", "y"] * 100).where(np.arange(200) != 7, "alone")


@pytest.mark.parametrize("options", [{}, {"prewhiten": True}, {"missing": "use"}])
@pytest.mark.parametrize(
    "confounds",
    [SITES, np.eye(200)[7], pd.get_dummies(SITES, drop_first=True)],
    ids=["level", "spike", "reference"],
)
def test_a_row_that_confounds_single_out_leaves_no_trace(tmp_path, confounds, options):
    for name, shift in ("one", 0), ("other", 5):
        X = ROWS[:200] + shift * np.eye(200)[:, [7]]
        pgl.fit(X, confounds=confounds, **options).save(tmp_path / name)
    with np.load(tmp_path / "one") as one, np.load(tmp_path / "other") as other:
        for member in set(one) - {"result.json"}:
            np.testing.assert_allclose(one[member], other[member], atol=1e-9)


def test_the_only_row_of_a_level_changes_no_graph_and_can_be_filled():
    X = ROWS[:200] + 5 * (SITES == "x").to_numpy()[:, None]
    result, rest = pgl.fit(X, confounds=SITES), np.arange(200) != 7
    without = pgl.fit(X[rest], confounds=SITES[rest])
    np.testing.assert_allclose(result.covariance, without.covariance, atol=1e-4)
    gappy = with_gaps(X, 0.3)
    np.testing.assert_allclose(
        result.impute(gappy, confounds=SITES, return_std=True),
        without.impute(gappy, confounds=SITES.where(rest), return_std=True),
        atol=1e-3,
    )
