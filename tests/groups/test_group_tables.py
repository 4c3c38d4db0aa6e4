"""The forms that many tables come in, and what their result offers."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.linear_model import LogisticRegression

import pgl
from helpers import assert_valid
from pgl.metrics import f1
from studies import study

GRAPH, TABLES = study(12, 4, 150)
NAMES = [f"v{k}" for k in range(12)]
FRAMES = {
    key: pd.DataFrame(table, columns=NAMES) for key, table in zip("dbca", TABLES, strict=True)
}
LONG = pd.concat([frame.assign(who=key) for key, frame in FRAMES.items()], ignore_index=True)


@pytest.fixture(scope="module")
def fitted():
    return pgl.fit_groups(FRAMES)


@pytest.mark.parametrize(
    ("tables", "options"),
    [
        (TABLES, {}),
        (np.array(TABLES), {}),
        (iter(TABLES), {}),
        ([sparse.csr_array(table) for table in TABLES], {}),
        ([FRAMES["d"], *(FRAMES[key][NAMES[::-1]] for key in "bca")], {}),
        ([FRAMES["d"], *TABLES[1:]], {}),
        (LONG, {"groups": "who"}),
        (LONG, {"groups": "who", "confounds": "who"}),
        (LONG[NAMES], {"groups": LONG.who}),
        (np.vstack(TABLES), {"groups": np.repeat([7, 5, 6, 9], 150)}),
    ],
)
def test_every_form_gives_the_same_weights(fitted, tables, options):
    np.testing.assert_allclose(
        pgl.fit_groups(tables, **options).to_pandas(), fitted.to_pandas(), atol=1e-4
    )


def test_a_table_is_found_by_its_label_or_its_position(fitted):
    assert (fitted.labels, fitted.nodes, len(fitted)) == (tuple("dbca"), tuple(NAMES), 4)
    assert fitted["b"] is fitted[1] is fitted[-3] is list(fitted)[1]
    numbered = replace(fitted, labels=(1, 2, 3, 4))
    assert numbered[1] is fitted["d"]
    for owner, key in (fitted, "z"), (fitted, 4), (numbered, 0):
        with pytest.raises(KeyError, match=r"No table has the label.*\.tables"):
            owner[key]


def test_the_frame_has_each_table_s_weights(fitted):
    frame = fitted.to_pandas()
    assert list(frame.index) == list("dbca")
    for label, result in zip(fitted.labels, fitted, strict=True):
        row = frame.loc[label]
        assert dict(row[row != 0]) == {f"{a} -- {b}": weight for a, b, weight in result.edges()}
    assert list(LogisticRegression().fit(frame, [0, 0, 1, 1]).feature_names_in_) == list(frame)


@pytest.mark.parametrize("spoil", [lambda frame: frame.drop(columns="v3"), 0, np.nan])
def test_a_column_is_fitted_where_it_varies(spoil):
    first = spoil(FRAMES["d"]) if callable(spoil) else FRAMES["d"].assign(v3=spoil)
    with pytest.warns(UserWarning, match="lack the column 'v3', or are constant there"):
        fitted = pgl.fit_groups({key: FRAMES[key] for key in "bca"} | {"d": first})
    assert fitted["d"].nodes == tuple(name for name in NAMES if name != "v3")
    assert fitted["a"].nodes == fitted.shared.nodes == tuple(NAMES)
    assert f1(GRAPH, fitted.shared.adjacency) > 0.9
    assert_valid(fitted["d"])
    assert not fitted.to_pandas().filter(regex=r"\bv3\b").loc["d"].any()
    assert "where they vary: v3" in fitted.summary()
    assert 0 < fitted.test([1, 2, 4, 8], alpha=0.1, seed=0).p_value <= 1


def test_each_kind_of_finding_is_given_once():
    tables = [np.column_stack([table, table[:, 0]]) for table in TABLES]
    with pytest.warns(UserWarning, match="In table 0: .* this finding: 1, 2, 3") as caught:
        fitted = pgl.fit_groups(tables)
    assert len(caught) == len({finding.code for own in fitted for finding in own.findings})
    assert "in the findings of 4 of the tables" in fitted.summary()


@pytest.mark.parametrize(
    ("tables", "options", "error", "words"),
    [
        ([], {}, ValueError, "at least 2 tables"),
        (TABLES[:1], {}, ValueError, "For one table, call pgl.fit"),
        (TABLES[0], {}, TypeError, "pass groups="),
        (LONG, {}, TypeError, "pass groups="),
        (TABLES, {"groups": "who"}, TypeError, "there are several"),
        (LONG, {"groups": "whom"}, ValueError, "groups names 'whom'"),
        (TABLES[0], {"groups": [1, 2]}, ValueError, "one label for each"),
        (LONG[NAMES], {"groups": LONG.who[::-1]}, ValueError, "in another order"),
        (LONG.assign(who=LONG.who.where(LONG.index != 5)), {"groups": "who"}, ValueError, "row 5"),
        ([TABLES[0], TABLES[1][:3]], {}, ValueError, "In table 1: .* at least 4 rows"),
        ([TABLES[0], TABLES[1][:, 1:]], {}, ValueError, "has 12 columns and table 1 has 11"),
        (
            [FRAMES["a"], FRAMES["b"].add_prefix("x")],
            {},
            ValueError,
            "no pair of columns in common",
        ),
        ([FRAMES["a"], FRAMES["b"].assign(v1=np.inf)], {}, ValueError, "In table 1: .*infinite"),
        ({"p": FRAMES["a"], "q": LONG}, {}, TypeError, "In table 'q': X has text"),
        (TABLES, {"confounds": np.ones(150)}, ValueError, "each of the 4 tables"),
        (TABLES, {"fdr": 2}, ValueError, "fdr"),
    ],
)
def test_bad_input_is_refused_with_its_cause(tables, options, error, words):
    with pytest.raises(error, match=words):
        pgl.fit_groups(tables, **options)


def test_a_saved_or_pickled_result_is_whole(tmp_path):
    fitted = pgl.fit_groups(study(8, 70, 30)[1])
    fitted.save(tmp_path / "saved")
    for copy in pgl.load(tmp_path / "saved"), pickle.loads(pickle.dumps(fitted)):
        assert copy.summary() == fitted.summary()
        assert copy.to_pandas().equals(fitted.to_pandas())
        np.testing.assert_array_equal(copy[69].precision, fitted[69].precision)
        one, other = (own.test(range(70), seed=0).to_pandas() for own in (copy, fitted))
        assert one.equals(other)


def test_a_saved_result_whose_parts_disagree_is_refused(fitted, tmp_path):
    estimates = fitted._estimates
    for broken in (
        replace(fitted, labels=tuple("abc")),
        replace(fitted, nodes=fitted.nodes[::-1]),
        replace(fitted, _estimates=replace(estimates, scored=estimates.scored[:, 1:])),
        replace(fitted, _estimates=replace(estimates, precisions=-estimates.precisions)),
    ):
        broken.save(tmp_path / "saved")
        with pytest.raises(ValueError, match="damaged"):
            pgl.load(tmp_path / "saved")
