"""One graph from many tables, and each table's version of it."""

import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter
from threadpoolctl import threadpool_limits

import pgl
import wide
from helpers import assert_valid, needs_thread_control, with_gaps
from pgl._common.edges import Edges
from pgl._input.problem import Start
from pgl.metrics import f1
from studies import FILTERS, draw, make_graph, pairs_of, study, with_weights


def varied(graph, spread, count, rng):
    uppers = np.triu(graph) * np.exp(spread * rng.normal(size=(count, *graph.shape)))
    return [upper + upper.T for upper in uppers]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kinds", [(0, 1, 2, 3), (1, 3), (3,), (3, 3, 0)])
def test_tables_with_too_few_rows_and_different_filters_give_the_graph(kinds):
    rng = np.random.default_rng(len(kinds))
    graph = make_graph(60, rng)
    tables = [draw(graph, 40, rng, FILTERS[kinds[k % len(kinds)]]) for k in range(12)]
    fitted = pgl.fit_groups(tables)
    assert f1(graph, fitted.shared.adjacency) > 0.95
    assert fitted.shared.goodness.verdict == "good"
    assert_valid(fitted.shared)
    for k, result in enumerate(fitted):
        assert_valid(result)
        assert (result.adjacency[fitted.shared.adjacency != 0] > 0).all()
        rises = np.diff(result.filter(result.filter.eigenvalues[[15, -15]])) > 0
        assert rises == (kinds[k % len(kinds)] != 3)
        np.testing.assert_allclose(result.location, tables[k].mean(axis=0))
        ratios = result.covariance.diagonal() / tables[k].var(axis=0, ddof=1)
        assert np.median(ratios) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(("n_tables", "n_rows"), [(2, 5000), (5, 400), (5, 20_000)])
def test_an_edge_of_one_table_is_its_own_and_one_that_it_lacks_is_left_out(n_tables, n_rows):
    rng = np.random.default_rng(n_rows)
    graph = make_graph(30, rng)
    lost, new = pairs_of(graph > 0.9)[0], pairs_of(graph == 0)[10]
    graphs = [with_weights(graph, {lost: 0, new: 0.9})] + [graph] * (n_tables - 1)
    fitted = pgl.fit_groups([draw(own, n_rows, rng) for own in graphs])
    assert fitted.shared.adjacency[new] == 0
    assert (fitted.shared.adjacency[lost] > 0) == (n_tables > 2)
    for own, result in zip(graphs, fitted, strict=True):
        assert pairs_of(result.adjacency != 0) == pairs_of(own != 0)
        assert pgl.metrics.nme(own, result.adjacency) < 0.03


@pytest.mark.parametrize("spread", [0, 0.4])
def test_weights_are_shrunk_by_as_much_as_the_tables_agree(spread):
    rng = np.random.default_rng(3)
    graph = make_graph(30, rng)
    truths = varied(graph, spread, 10, rng)
    tables = [draw(truth, 200, rng) for truth in truths]
    fitted, covered = pgl.fit_groups(tables), []

    def error(results):
        cosines = [
            np.sum(own.adjacency * truth) / np.linalg.norm(own.adjacency) / np.linalg.norm(truth)
            for own, truth in zip(results, truths, strict=True)
        ]
        return 1 - np.mean(np.square(cosines))

    # By the same loss, without the exact likelihood that a small table alone would get.
    start = Start(edges=Edges.of_matrix(graph), precedent=("sparse", 0))
    apart = [pgl.fit(table, required=graph != 0, start=start) for table in tables]
    assert error(fitted) < (0.9 if spread else 0.3) * error(apart)
    assert error(fitted) < (0.5 if spread else 1.3) * error([fitted.shared] * 10)
    for result, truth in zip(fitted, truths, strict=True):
        both = (result.adjacency != 0) & (truth != 0)
        weights = result.adjacency[both]
        errors = weights - truth[both] * weights.sum() / truth[both].sum()
        covered.append(np.mean(np.abs(errors) < 1.96 * result.standard_errors[both]))
    assert 0.88 < np.mean(covered) < 1


def test_differing_weights_of_tall_tables_add_no_edges():
    rng = np.random.default_rng(3)
    graph = make_graph(30, rng)
    for _ in range(3):
        fitted = pgl.fit_groups([draw(own, 5000, rng) for own in varied(graph, 0.4, 10, rng)])
        assert min(f1(graph, own.adjacency) for own in (fitted.shared, *fitted)) > 0.97


@pytest.mark.parametrize("spread", [0, 0.4])
@pytest.mark.parametrize("n_rows", [40, 200, 3000])
def test_the_test_of_fit_is_calibrated_however_the_weights_differ(n_rows, spread):
    rng, scores = np.random.default_rng(n_rows), []
    for response in FILTERS[:2] * 2:
        graphs = varied(make_graph(30, rng), spread, 12, rng)
        fitted = pgl.fit_groups([draw(own, n_rows, rng, response) for own in graphs])
        scores.append(fitted.shared.goodness.z_score)
    assert abs(np.mean(scores)) < 1.5


@pytest.mark.filterwarnings("ignore")
def test_differing_weights_do_not_hide_a_misfit():
    """Each table has a weak common factor of its own."""
    rng = np.random.default_rng(0)
    graphs = varied(make_graph(30, rng), 0.4, 20, rng)
    tables = [draw(own, 1000, rng, FILTERS[1]) for own in graphs]
    factors = [np.outer(rng.normal(size=1000), rng.normal(size=30)) for _ in tables]
    mixed = [
        own + 0.1 * own.std(axis=0) * factor for own, factor in zip(tables, factors, strict=True)
    ]
    assert pgl.fit_groups(tables).shared.goodness.verdict == "good"
    assert pgl.fit_groups(mixed).shared.goodness.verdict == "approximate"


def test_independent_columns_give_no_edges():
    rng = np.random.default_rng(0)
    fitted = pgl.fit_groups([rng.normal(size=(50, 40)) for _ in range(20)])
    assert fitted.to_pandas().shape[1] <= 1
    assert fitted.test().p_value > 0.05
    assert fitted.test(np.arange(20), seed=0).p_value > 0.05
    assert_valid(fitted[0])


@pytest.mark.filterwarnings("ignore")
def test_no_single_row_of_one_table_carries_an_edge():
    rng = np.random.default_rng(0)
    tables = [rng.poisson(0.03, (200, 60)) + np.eye(200, 60, -k) for k in range(4)]
    assert pgl.fit_groups(tables).to_pandas().shape[1] <= 1


def test_signed_edges():
    graph, tables = study(30, 8, 80, signed=True)
    tables.append(draw(graph, 80, np.random.default_rng(1), FILTERS[3]))
    fitted = pgl.fit_groups(tables, signed=True)
    for result in (fitted.shared, fitted[0], fitted[-1]):
        assert_valid(result, signed=True)
        assert np.mean(np.sign(result.adjacency) != np.sign(graph)) < 0.01


def test_a_false_discovery_rate():
    graph, tables = study(80, 4, 40)
    strict, loose = (pgl.fit_groups(tables, fdr=rate).shared for rate in (0.001, 0.2))
    assert (strict.fdr, loose.fdr) == (0.001, 0.2)
    assert len(strict.edges()) < len(loose.edges())
    for result in (strict, loose):
        assert np.mean(graph[result.adjacency != 0] == 0) <= 1.25 * result.fdr


def test_ranks_act_within_each_table():
    _, tables = study(20, 4, 100)
    bent = [np.exp((k + 1) * table / 4) + 100 * k for k, table in enumerate(tables)]
    one, other = (pgl.fit_groups(own, ranks=True).to_pandas() for own in (tables, bent))
    np.testing.assert_array_equal(one, other)


def test_missing_values():
    graph, tables = study(20, 6, 100)
    tables = [with_gaps(table, 0.1, seed) for seed, table in enumerate(tables)]
    with pytest.raises(ValueError, match=r"In table 0: X has missing"):
        pgl.fit_groups(tables, missing="raise")
    assert f1(graph, pgl.fit_groups(tables).shared.adjacency) > 0.95


def test_confounds_and_whitening_act_within_each_table():
    graph, tables = study(20, 6, 150)
    rng = np.random.default_rng(1)
    motions = [rng.normal(size=(150, 1)) for _ in tables]
    tables = [
        lfilter([1], [1, -0.8 * (-1) ** k], table - table.mean(axis=0), axis=0)
        + motions[k] * rng.normal(0, 3, 20)
        + 50 * k
        for k, table in enumerate(tables)
    ]
    listed = pgl.fit_groups(tables, confounds=motions, prewhiten=True)
    assert f1(graph, listed.shared.adjacency) > 0.95
    # Taking turns, so that neighbouring rows are never of one table.
    rows, confounds = (np.stack(own, axis=1).reshape(900, -1) for own in (tables, motions))
    split = pgl.fit_groups(rows, groups=np.arange(900) % 6, confounds=confounds, prewhiten=True)
    np.testing.assert_allclose(split.to_pandas(), listed.to_pandas(), atol=1e-4)


@pytest.mark.filterwarnings("ignore")
def test_where_the_model_is_approximate_the_tables_borrow_their_covariance():
    graph, rows = wide.misspecified_rows(60, 2400)
    tables, held_out = np.split(rows[:1200], 20), rows[1200:]
    fitted = pgl.fit_groups(tables)
    assert fitted.shared.goodness.verdict != "good"
    assert wide.f1(graph, fitted.shared) > wide.f1(graph, pgl.fit(rows[:1200])) - 0.03
    for table, result in zip(tables[:3], fitted, strict=False):
        assert_valid(result)
        assert result.slack > 0
        assert (result.adjacency * fitted.shared.adjacency > 0).sum() == 2 * len(
            fitted.shared.edges()
        )
        assert result.score(held_out) > pgl.fit(table).score(held_out) + 1
        density = stats.multivariate_normal(result.location, result.covariance)
        assert result.score(held_out) == pytest.approx(density.logpdf(held_out).mean(), abs=1e-3)


def test_wide_tables_hold_no_square_array():
    graph = wide.make_graph("random", 2200)
    fitted = pgl.fit_groups(np.split(wide.draw_on(graph, 480), 6))
    assert wide.f1(graph, fitted.shared) > 0.97
    assert wide.f1(graph, fitted[3]) > 0.97
    assert all(own._precision is own.loadings is None for own in (fitted.shared, *fitted))


@needs_thread_control
def test_threads_change_nothing_and_the_tables_stay_as_they_were():
    _, tables = study(60, 8, 60)
    copies, found = [table.copy() for table in tables], []
    for n_threads in (1, 2):
        with threadpool_limits(n_threads):
            found.append(pgl.fit_groups(tables).to_pandas())
    np.testing.assert_array_equal(*found)
    np.testing.assert_array_equal(tables, copies)


def test_a_time_limit_leaves_every_table_a_model():
    with pytest.warns(pgl.ConvergenceWarning, match="Raise time_limit"):
        fitted = pgl.fit_groups(study(20, 3, 50)[1], time_limit=1e-9)
    for result in (fitted.shared, *fitted):
        assert result.status == "time_limit"
        assert_valid(result)


@pytest.mark.filterwarnings("ignore")
def test_time_may_be_up_at_any_poll(monkeypatch):
    tables, monitor = np.split(wide.misspecified_rows(20, 600)[1], 3), pgl._core.Monitor

    def fit_until(last):
        polls = iter(range(10**9))
        clock = lambda callback, _: monitor(None, last, lambda: next(polls))  # noqa: E731
        monkeypatch.setattr(pgl._core, "Monitor", clock)
        return pgl.fit_groups(tables), next(polls)

    for last in np.linspace(1, fit_until(10**8)[1], 40):
        fitted = fit_until(last)[0]
        for result in (fitted.shared, fitted[0]):
            assert_valid(result)
        assert np.isfinite(fitted.test().p_value)


def test_progress_is_reported_and_can_stop_the_fit():
    def stop(progress):
        raise KeyError(progress.fraction)

    with pytest.raises(KeyError):
        pgl.fit_groups(study(20, 3, 50)[1], progress=stop)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "shapes", [[(4, 2)] * 2, [(4, 70)] * 3, [(5, 9), (3000, 9)], [(40, 3)] * 9]
)
@pytest.mark.parametrize("signed", [False, True])
def test_odd_shapes_and_copied_columns_give_valid_results(shapes, signed):
    rng = np.random.default_rng(0)
    tables = [rng.normal(size=shape).cumsum(axis=1) for shape in shapes]
    tables[0][:, 1] = tables[0][:, 0]
    fitted = pgl.fit_groups(tables, signed=signed)
    for result in (fitted.shared, *fitted):
        assert_valid(result, signed=signed)
    assert 0 <= fitted.test().p_value <= 1
    assert "Shared by all tables" in fitted.summary()
