"""Whatever has labels is matched by them or is refused, and whatever has none goes by position."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pgl
from helpers import draw, with_gaps
from pgl.analysis import compare
from pgl.metrics import f1, nme
from pgl.plot._scene import read_groups

GRAPH, _, ROWS = draw(6, 400, 0)
ORDER, NAMES = [4, 2, 5, 0, 3, 1], list("abcdef")
NUMBERED = pd.DataFrame(ROWS)
NAMED = pd.DataFrame(ROWS, pd.date_range("2020-01-01", periods=400), NAMES)
SQUARE = pd.DataFrame(GRAPH, NAMES, NAMES)
VALUES = pd.Series(1.0 + np.arange(400) % 2, NAMED.index)


@pytest.fixture(scope="module")
def fitted():
    return pgl.fit_groups(np.split(ROWS, 8))


def test_a_test_across_numbered_tables_matches_labels(fitted):
    by, age = pd.Series([*"aaaabbbb"]), pd.Series([3.0, 1, 4, 1, 5, 9, 2, 6])
    expected = fitted.test(list(by), list(age), seed=0).to_pandas()
    by, age = by.sample(frac=1, random_state=0), age.sort_values()
    for given in (
        (by, age),
        (xr.DataArray(by), age.to_frame()),
        (by.to_dict(), {"age": age}),
        (by.to_frame(), {"age": age.to_dict()}),
    ):
        pd.testing.assert_frame_equal(fitted.test(*given, seed=0).to_pandas(), expected)
    for other in by.rename("s{}".format), by.rename(lambda own: own + 1), by.rename({0: 1}):
        with pytest.raises(ValueError, match="each table's label once"):
            fitted.test(other)
    with pytest.raises(ValueError, match="no value for the table 3"):
        fitted.test(by.drop(3).to_dict())


def test_many_tables_match_numbered_columns(fitted):
    frames = [pd.DataFrame(own) for own in np.split(ROWS, 8)]
    for changed in frames[1][ORDER], frames[1][ORDER].rename(columns=str):
        found = pgl.fit_groups([frames[0], changed, frames[2].to_numpy(), *frames[3:]])
        np.testing.assert_allclose(found.to_pandas(), fitted.to_pandas(), atol=1e-6)
    turned = pgl.fit_groups([frames[0][ORDER], *frames[1:]]).shared
    assert nme(fitted.shared.adjacency[ORDER][:, ORDER], turned.adjacency) < 1e-4


def test_a_series_or_an_xarray_of_tables_keeps_its_labels():
    stack = xr.DataArray(ROWS.reshape(2, 200, 6), {"who": ["q", "p"]}, ["who", "row", "node"])
    for tables in stack, pd.Series({"q": ROWS[:200], "p": ROWS[200:]}):
        assert pgl.fit_groups(tables).labels == ("q", "p")


def test_an_array_goes_by_position_among_numbered_columns():
    X, graph = NUMBERED[ORDER], GRAPH[ORDER][:, ORDER]
    result = pgl.fit(X)
    assert result.score(X.to_numpy()) == result.score(X) == pytest.approx(result.score(NUMBERED))
    assert f1(graph, pgl.fit(X, required=graph != 0, forbidden=graph == 0).adjacency) == 1
    found = compare(X, X.to_numpy(), 30, seed=0)
    np.testing.assert_allclose(found.result_a.adjacency, found.result_b.adjacency, atol=1e-6)


def test_new_rows_match_numbered_columns():
    model = pgl.PolynomialGraphicalLasso(missing="use").fit(NUMBERED)
    gappy = pd.DataFrame(with_gaps(ROWS[:20], 0.2))
    np.testing.assert_allclose(model.transform(gappy[ORDER]), model.transform(gappy))
    assert model.score(gappy[ORDER]) == pytest.approx(model.score(gappy))
    spelled = NUMBERED[ORDER].rename(columns=str)
    assert model.result_.score(spelled) == pytest.approx(model.score(NUMBERED))
    with pytest.raises(ValueError, match="lacks the data's column 0"):
        model.score(NUMBERED[ORDER].rename(columns={0: 9}))


@pytest.mark.parametrize(
    "wrap", [pd.DataFrame, xr.DataArray, lambda own: own.T.reset_index(drop=True).T]
)
def test_matrices_are_matched_by_name(wrap):
    turned = SQUARE.iloc[ORDER, ORDER]
    assert (f1(SQUARE, wrap(turned)), nme(wrap(turned), SQUARE)) == (1, 0)
    result = pgl.fit(NAMED, required=wrap(turned != 0), forbidden=wrap(turned == 0))
    assert f1(SQUARE, result.adjacency) == 1


def test_matrices_with_other_names_are_refused():
    with pytest.raises(ValueError, match="estimate lacks the data's column 'a'"):
        f1(SQUARE, SQUARE.rename(index={"a": "z"}, columns={"a": "z"}))
    with pytest.raises(ValueError, match="other names for its rows"):
        f1(SQUARE, SQUARE.rename(index={"a": "z"}))


def test_vectors_and_groups_are_matched_to_the_nodes():
    result, vector = pgl.fit(NAMED), pd.Series(np.arange(6.0), NAMES)
    turned = vector.iloc[ORDER]
    for given in turned, turned.to_frame(), xr.DataArray(turned), vector.reset_index(drop=True):
        np.testing.assert_allclose(result.apply_precision(given).ravel(), result.precision @ vector)
        assert read_groups(given, result.nodes)[1].tolist() == list(range(6))
    with pytest.raises(ValueError, match="lacks the data's column 'a'"):
        result.apply_precision(vector.rename({"a": "z"}))
    with pytest.raises(ValueError, match="a label more than once"):
        read_groups(pd.concat([vector, vector[:1]]), result.nodes)


@pytest.mark.parametrize(
    "call",
    [
        lambda own: pgl.fit(NAMED, sample_weight=own),
        lambda own: pgl.fit(NAMED, confounds=own),
        lambda own: pgl.fit(NAMED, confounds={"z": own}),
        lambda own: pgl.fit(NAMED, confounds=VALUES).impute(NAMED, confounds=own),
        lambda own: pgl.fit_groups(NAMED, groups=own),
        lambda own: compare(NAMED, NAMED, subject=(VALUES, own)),
    ],
)
def test_an_index_that_is_not_the_rows_is_refused(call):
    for wrap in pd.Series, xr.DataArray:
        with pytest.raises(ValueError, match="in another order"):
            call(wrap(VALUES[::-1]))
        with pytest.raises(ValueError, match="other labels in its index"):
            call(wrap(VALUES.shift(1, "D")))


def test_rows_without_labels_go_by_position():
    expected = pgl.fit(ROWS, confounds=VALUES.to_numpy()).covariance
    for X, given in (NAMED, VALUES.reset_index(drop=True)), (NUMBERED, VALUES), (ROWS, VALUES):
        np.testing.assert_allclose(pgl.fit(X, confounds=given).covariance, expected, atol=1e-6)


def test_partners_in_different_rows_are_refused():
    with pytest.raises(ValueError, match="in different rows"):
        compare(NAMED, NAMED[::-1], paired=True)
    assert compare(NAMED[:200], NAMED[200:], 30, paired=True, seed=0).p_value > 0.05
