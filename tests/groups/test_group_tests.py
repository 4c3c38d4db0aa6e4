"""Tests across tables: their level, their power, and the regression behind them."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pgl
from studies import FILTERS, draw, make_graph, pairs_of, study, with_weights

PATIENT = np.arange(24) < 12
MALE = np.where(PATIENT, np.arange(24) < 10, np.arange(24) < 14)
AGE = np.random.default_rng(0).uniform(20, 80, 24)


@pytest.fixture(scope="module")
def cohort():
    """One edge is weak in men, and another grows with age."""
    rng = np.random.default_rng(0)
    graph = make_graph(16, rng)
    by_sex, by_age = pairs_of(graph > 0.85)[:2]
    graphs = [
        with_weights(graph, {by_sex: 0.2 if male else 1, by_age: age / 80})
        for male, age in zip(MALE, AGE, strict=True)
    ]
    tables = {f"s{k}": draw(own, 500, rng) for k, own in enumerate(graphs)}
    return pgl.fit_groups(tables), by_sex, by_age


def with_estimates(fitted, departures):
    """The result as if its first tables had these equally precise departures from one graph."""
    weights = 100 + departures
    estimates = replace(
        fitted._estimates, scored=weights, refitted=weights, precisions=np.full(weights.shape, 1.0)
    )
    count = len(weights)
    return replace(
        fitted, tables=fitted.tables[:count], labels=fitted.labels[:count], _estimates=estimates
    )


def test_the_edge_that_differs_is_named_with_its_effect(cohort):
    fitted, by_sex, by_age = cohort
    found = fitted.test(np.where(MALE, "m", "f"), seed=0)
    assert [edge[:2] for edge in found.edges()] == [by_sex]
    assert found.p_value <= found.edges()[0][2] < 0.005
    assert found.to_pandas().effect[0] == pytest.approx(-0.8, abs=0.15)
    assert "the weight in 'm' less that in 'f'" in found.summary()
    found = fitted.test(pd.Series(AGE, name="age"), adjust=MALE, seed=0)
    assert [edge[:2] for edge in found.edges()] == [by_age]
    assert found.to_pandas().effect[0] == pytest.approx(1 / 80, rel=0.25)
    assert found.summary().startswith("The graphs depend on age, given the covariates")
    bands = fitted.test(pd.cut(AGE, 3).astype(str), seed=0)
    assert [edge[:2] for edge in bands.edges()] == [by_age]
    assert {edge[:2] for edge in fitted.test().edges()} == {by_sex, by_age}


def test_a_covariate_that_is_uneven_between_the_groups_is_adjusted_for(cohort):
    fitted = cohort[0]
    assert fitted.test(PATIENT, seed=0).p_value < 0.05
    covariates = pd.DataFrame({"sex": np.where(MALE, "m", "f"), "age": AGE})
    found = fitted.test(PATIENT, covariates, seed=0)
    assert found.p_value > 0.05
    assert found.summary().startswith("No evidence")


def test_a_series_or_a_dict_is_matched_to_the_labels(cohort):
    fitted = cohort[0]
    ages = pd.Series(AGE, fitted.labels).sort_values()
    expected = fitted.test(AGE, seed=0).to_pandas()
    for given in ages, dict(ages), pd.concat([ages, pd.Series({"another": 1.0})]):
        pd.testing.assert_frame_equal(fitted.test(given, seed=0).to_pandas(), expected)


def test_the_p_value_is_that_of_all_permutations_of_the_f_test(cohort):
    rng, size = np.random.default_rng(1), len(cohort[0]._estimates.pairs)
    by, covariate = rng.normal(size=(2, 6))
    # So far under their standard errors that all tables count alike.
    column = (by + covariate + rng.normal(size=6)) / 100
    known = np.column_stack([np.ones(6), covariate])
    full = np.column_stack([known, by])

    def residuals(design, values):
        return values - design @ np.linalg.lstsq(design, values, rcond=None)[0]

    def ratio(values):
        return np.sum(residuals(known, values) ** 2) / np.sum(residuals(full, values) ** 2)

    rest = residuals(known, column)
    exact = np.mean([ratio(np.array(own)) >= ratio(rest) - 1e-9 for own in permutations(rest)])
    signs = (-1) ** np.arange(size)
    fitted = with_estimates(cohort[0], np.outer(column, signs))
    found = fitted.test(by, covariate, n_permutations=20_000, seed=0)
    assert found.p_value == pytest.approx(exact, abs=0.01)
    slope = np.linalg.lstsq(full, column, rcond=None)[0][-1]
    effects = found.to_pandas().sort_values(["source", "target"]).effect
    np.testing.assert_allclose(effects, slope * signs)


def test_p_values_are_uniform_where_only_a_covariate_matters(cohort):
    rng, size = np.random.default_rng(2), len(cohort[0]._estimates.pairs)
    p_values = [
        with_estimates(
            cohort[0], rng.normal(size=(24, size)) + 3 * np.outer(MALE, rng.random(size))
        )
        .test(PATIENT, MALE, n_permutations=199, seed=rng)
        .p_value
        for _ in range(200)
    ]
    assert stats.kstest(p_values, "uniform").pvalue > 0.01


def test_small_differences_in_all_edges_are_found(cohort):
    rng, size = np.random.default_rng(3), len(cohort[0]._estimates.pairs)
    noise, differences = rng.normal(size=(24, size)), np.outer(0.7 * PATIENT, np.ones(size))
    either_way = with_estimates(cohort[0], noise + differences * (-1) ** np.arange(size))
    assert either_way.test(PATIENT, seed=0).p_value < 0.01
    all_stronger = with_estimates(cohort[0], noise + differences)
    assert all_stronger.test(PATIENT, seed=0).p_value > 0.05


@pytest.mark.parametrize("n_rows", [30, 20_000])
def test_tables_that_differ_only_in_their_filters_do_not_differ(n_rows):
    rng, p_values = np.random.default_rng(n_rows), []
    for _ in range(5):
        graph = make_graph(20, rng)
        tables = [draw(graph, n_rows, rng, FILTERS[k % 4]) for k in range(8)]
        p_values.append(pgl.fit_groups(tables).test().p_value)
    assert min(p_values) > 0.01


@pytest.mark.parametrize(
    ("filters", "rows", "n_patients"),
    [
        ((lambda x: (1 - 0.3 * x) ** -2.0, FILTERS[0]), (300, 300), 8),
        ((FILTERS[3], FILTERS[0]), (100, 500), 5),
        ((FILTERS[2], FILTERS[1]), (2000, 2000), 8),
    ],
    ids=["weak and strong", "falling, few and short", "heat and Markov field"],
)
def test_groups_differ_by_their_graphs_and_not_by_their_filters_or_rows(filters, rows, n_patients):
    rng, patient = np.random.default_rng(4), np.arange(16) < n_patients

    def tested(graph, in_patients):
        tables = [
            draw((in_patients, graph)[side], rows[side], rng, filters[side]) for side in 1 - patient
        ]
        return pgl.fit_groups(tables).test(patient, n_permutations=199, seed=rng)

    p_values = np.array([tested(graph := make_graph(16, rng), graph).p_value for _ in range(20)])
    assert np.sum(p_values <= 0.05) <= 3
    assert p_values.mean() > 0.35
    lost = pairs_of(graph > 0.85)[:3]
    found = tested(graph, with_weights(graph, dict.fromkeys(lost, 0)))
    assert found.p_value <= 0.02
    assert {edge[:2] for edge in found.edges()} <= set(lost)


def test_edges_that_differ_do_not_spread_to_others():
    rng, patient, n_false = np.random.default_rng(1), np.arange(16) < 8, 0
    for _ in range(30):
        graph = make_graph(16, rng)
        lost = pairs_of(graph > 0.85)[:3]
        graphs = [graph, with_weights(graph, dict.fromkeys(lost, 0))]
        fitted = pgl.fit_groups([draw(graphs[int(own)], 2000, rng, FILTERS[0]) for own in patient])
        named = {edge[:2] for edge in fitted.test(patient, n_permutations=199, seed=rng).edges()}
        assert named >= set(lost)
        n_false += named != set(lost)
    assert n_false <= 4


def test_p_values_are_uniform_where_one_group_is_far_noisier(cohort):
    """The standard errors do not show it."""
    rng, size = np.random.default_rng(5), len(cohort[0]._estimates.pairs)
    patient = np.arange(24) < 8
    p_values = [
        with_estimates(cohort[0], rng.normal(size=(24, size)) * (1 + 4 * patient[:, None]))
        .test(patient, n_permutations=199, seed=rng)
        .p_value
        for _ in range(100)
    ]
    assert stats.kstest(p_values, "uniform").pvalue > 0.01


def test_too_few_tables_or_permutations_are_warned_of(cohort):
    with pytest.warns(UserWarning, match="below 0.1, .* More tables"):
        pgl.fit_groups(study(8, 6, 50)[1]).test(list("aaabbb"))
    with pytest.warns(UserWarning, match="Raise n_permutations to 200"):
        cohort[0].test(AGE, n_permutations=9)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((AGE[1:],), "for each of the 24 tables"),
        ((AGE, MALE[1:]), "adjust must have"),
        ((np.ones(24),), "the same for all"),
        (([*AGE[1:], np.nan],), "missing or infinite for the table 's23'"),
        ((np.c_[AGE, AGE],), "by has 2 columns"),
        ((AGE, 2 * AGE + 1), "determine the variable in by"),
        (([f"s{k}" for k in range(24)],), "only 24 tables"),
        ((None, AGE), "Give by too"),
        ((pd.Series(AGE, [f"s{k + 1}" for k in range(24)]),), "each table's label once"),
    ],
)
def test_bad_designs_are_refused(cohort, arguments, words):
    with pytest.raises(ValueError, match=words):
        cohort[0].test(*arguments)
