"""Algorithm 3 through the public interface."""

import pickle
import warnings

import numpy as np
import pytest
from numpy.linalg import norm
from numpy.testing import assert_allclose

import pgl
from pgl import datasets
from pgl.metrics import nme


def draw(signal="poly", n_samples=10_000, *, kind="er", n_nodes=20, seed=0):
    graph = datasets.make_graph(kind, n_nodes, seed=seed)
    covariance = datasets.make_covariance(graph, signal, seed=seed)
    return graph, datasets.draw_covariance(covariance, n_samples, seed=seed)


def fit(covariance, n_samples=10_000, **options):
    return pgl.fit_covariance(covariance, n_samples=n_samples, solver="admm", **options)


def check_invariants(result):
    adjacency, n = result.adjacency, len(result.nodes)
    assert np.array_equal(adjacency, adjacency.T)
    assert (adjacency.min(), adjacency.max(), adjacency.trace()) == (0, 1, 0)
    assert (result.admm.scale * adjacency).sum(axis=1).min() >= 1 - 1e-12
    for matrix in (result.precision, result.covariance):
        assert np.array_equal(matrix, matrix.T)
        np.linalg.cholesky(matrix)
    slack = 1e-13 * np.linalg.cond(result.covariance)
    assert_allclose(result.precision @ result.covariance, np.eye(n), atol=slack)
    if result.converged and result.solver == "admm":
        graph = result.admm.scale * adjacency
        assert norm(result.precision @ graph - graph @ result.precision) <= result.admm.delta


@pytest.mark.parametrize("kind", ["er", "ba"])
@pytest.mark.parametrize("signal", ["poly", "ssem", "mrf", "diffusion"])
def test_the_defaults_converge_on_the_true_graph(signal, kind):
    graph, covariance = draw(signal, 10**6, kind=kind)
    result = fit(covariance, 10**6)
    assert result.converged
    check_invariants(result)
    assert nme(graph, result.adjacency) < 0.01


@pytest.mark.parametrize(
    ("signal", "n_nodes", "n_samples"),
    [("poly", 20, 1000), ("diffusion", 30, 3000), ("mrf", 150, 10**5)],
)
def test_reweighting_gives_exact_zeros_and_stays_at_the_truth(signal, n_nodes, n_samples):
    graph, covariance = draw(signal, n_samples, kind="ba", n_nodes=n_nodes)
    for start in (None, graph):
        result = fit(covariance, n_samples, reweight=True, start=start)
        assert result.converged and result.admm.reweight
        check_invariants(result)
        assert np.array_equal(result.adjacency > 0, graph > 0)
        assert nme(graph, result.adjacency) < (0.05 if start is None else 0.005)
        assert "tiny" not in result.summary()
    assert "reweight=True" in fit(covariance, n_samples).summary()


def test_reweighting_removes_weak_false_edges_of_a_start():
    graph, covariance = draw("mrf", 10**6, kind="ba")
    false = np.triu(graph == 0, 1) & (np.random.default_rng(0).random(graph.shape) < 0.03)
    result = fit(covariance, 10**6, reweight=True, start=graph + 0.05 * (false | false.T))
    assert (result.adjacency[false] == 0).mean() > 0.5
    assert_allclose(result.adjacency, graph, atol=0.01)


def test_reweighting_gives_a_lone_node_one_edge():
    graph, covariance = draw("diffusion", kind="ba")
    covariance = np.pad(covariance, (0, 1)) + np.diag([0] * 20 + [1])
    result = fit(covariance, reweight=True)
    check_invariants(result)
    assert len(result.edges()) == graph.sum() / 2 + 1


def test_the_shortcut_of_a_large_graph_ends_at_a_block_minimiser():
    graph, covariance = draw("diffusion", 3000, kind="sw", n_nodes=150)
    result = fit(covariance, 3000, ridge=0, tol=0.01)
    check_invariants(result)
    assert result.converged and nme(graph, result.adjacency) < 0.2
    S, precision = result.admm.scale * result.adjacency, result.precision
    assert S.sum() == pytest.approx(150, rel=0.01)  # No feasible graph has less.
    # The likelihood's gradient is a positive multiple of the constraint's.
    commutator = S @ precision - precision @ S
    normal, gradient = S @ commutator - commutator @ S, result.covariance - covariance
    assert np.vdot(normal, gradient) > 0.9 * norm(normal) * norm(gradient)


@pytest.mark.parametrize("seed", range(12))
def test_gsr_converges_on_an_ill_conditioned_covariance(seed):
    graph = datasets.make_graph("er", 40, seed=seed)
    values, vectors = np.linalg.eigh(graph)
    power = np.polyval(np.random.default_rng(seed).random(3), values) ** 2
    covariance = datasets.draw_covariance((vectors * power) @ vectors.T, 10**6, seed=seed)
    assert pgl.gsr(covariance, n_samples=10**6).converged


def test_it_beats_its_baseline():
    problems = [draw("ssem", seed=seed) for seed in range(5)]
    ours = np.median([nme(graph, fit(c).adjacency) for graph, c in problems])
    baseline = np.median([nme(g, pgl.gsr(c, n_samples=10_000).adjacency) for g, c in problems])
    assert 2 * ours < baseline < 0.5


@pytest.mark.parametrize("solve", [fit, lambda c: pgl.gsr(c, n_samples=10_000)], ids=["pgl", "gsr"])
@pytest.mark.parametrize("factor", [1e-16, 1e16])
@pytest.mark.parametrize("signal", ["poly", "mrf"])
def test_the_units_do_not_matter(signal, factor, solve):
    covariance = draw(signal)[1]
    plain, scaled = solve(covariance), solve(factor * covariance)
    assert_allclose(scaled.adjacency, plain.adjacency, atol=1e-6)
    assert np.array_equal(scaled.adjacency > 0, plain.adjacency > 0)
    assert_allclose(scaled.precision * factor, plain.precision, atol=1e-6 * norm(plain.precision))


def test_the_report_gives_the_objective_and_residuals():
    covariance = 7 * draw()[1]
    result = fit(covariance, rho=0.3, eta=0.02, ridge=0.5, tol=0.04)
    report, precision = result.admm, result.precision
    graph = report.scale * result.adjacency
    likelihood = np.sum(covariance * precision) - np.linalg.slogdet(precision)[1]
    penalty = 0.3 * graph.sum() + 0.01 * norm(graph) ** 2 + 0.5 * precision.trace()
    assert (report.rho, report.eta, report.ridge) == (0.3, 0.02, 0.5)
    assert report.objective[-1] == pytest.approx(likelihood + penalty)
    worst = np.maximum(report.primal_residual, report.dual_residual)
    assert worst[-1] <= 0.04 < worst[:-1].min()
    copy = pickle.loads(pickle.dumps(result)).admm
    assert np.array_equal(copy.objective, report.objective)
    assert not copy.objective.flags.writeable


def test_the_reported_settings_repeat_the_fit():
    covariance = 1e3 * draw()[1]
    first = fit(covariance)
    again = fit(covariance, delta=first.admm.delta, ridge=first.admm.ridge, eta=first.admm.eta)
    assert_allclose(again.adjacency, first.adjacency, atol=1e-6)


def test_a_slack_constraint_leaves_the_sample_precision_and_the_least_l1_norm():
    covariance = draw("diffusion")[1]
    result = fit(covariance, delta=1e6, ridge=0)
    assert result.converged
    assert_allclose(result.covariance, covariance, atol=1e-6)
    assert result.admm.scale * result.adjacency.sum() == pytest.approx(20, rel=0.01)


@pytest.mark.parametrize("signal", ["ssem", "mrf"])
def test_a_start_is_used_and_improved(signal):
    graph, covariance = draw(signal, 10**6, kind="ba")
    rough = graph + np.abs(np.add.outer(*2 * [np.random.default_rng(0).normal(0, 0.1, 20)]))
    np.fill_diagonal(rough, 0)
    result = fit(covariance, 10**6, start=rough, max_iter=5000)
    check_invariants(result)
    assert nme(graph, result.adjacency) < nme(graph, rough) / 2
    assert not np.allclose(result.adjacency, fit(covariance, 10**6).adjacency)


@pytest.mark.parametrize("factor", [1, 1e8])
def test_a_restart_stays_near_its_result_in_any_units(factor):
    covariance = draw("mrf", 10**5)[1]
    first = fit(covariance, 10**5)
    again = fit(factor * covariance, 10**5, start=first)
    assert again.converged
    assert nme(first.adjacency, again.adjacency) < 0.01


def awkward_rows():
    rng = np.random.default_rng(0)
    rows = rng.standard_normal((200, 8)) @ rng.standard_normal((8, 8))
    return {
        "two nodes": rows[:, :2],
        "two rows": rows[:2],
        "two of each": rows[:2, :2],
        "few rows": rows[:5],
        "copied column": rows[:, [0, 0, 1, 2, 3]],
        "summed column": np.column_stack([rows, rows.sum(axis=1)]),
        "mixed units": rows * np.geomspace(1e-6, 1e6, 8),
        "independent": rng.standard_normal((200, 8)),
        "identity": np.vstack([np.eye(4), -np.eye(4)]),
    }


@pytest.mark.filterwarnings("ignore::pgl.ConvergenceWarning")
@pytest.mark.filterwarnings("ignore:.*(can support little|duplicate columns|is collinear)")
@pytest.mark.parametrize("name", awkward_rows())
def test_awkward_data_gives_a_valid_result(name):
    rows = awkward_rows()[name]
    check_invariants(pgl.fit(rows, solver="admm"))
    check_invariants(pgl.fit(rows, reweight=True))
    check_invariants(pgl.gsr(np.cov(rows.T), n_samples=len(rows)))


@pytest.mark.parametrize(
    "options",
    [
        {"delta": 0},
        {"delta": 1e-9},
        {"delta": 1e300},
        {"rho": 0},
        {"rho": 0, "eta": 1},
        {"rho": 1e40},
        {"rho": 1e-300},
        {"eta": 0},
        {"beta": 1e-300},
        {"beta": 1e300},
        {"ridge": 0},
        {"ridge": 1e200},
        {"tol": 1e300},
        {"max_inner_iter": 1},
        {"start": np.zeros((20, 20))},
        {"start": np.pad(1 - np.eye(3), (0, 17))},
    ],
    ids=lambda options: str(options)[:24],
)
def test_extreme_settings_give_a_valid_result_and_an_honest_status(options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = fit(draw()[1], max_iter=30, **options)
    check_invariants(result)
    assert np.isfinite(result.admm.objective).all()
    assert [w.category for w in caught] == ([] if result.converged else [pgl.ConvergenceWarning])


@pytest.mark.filterwarnings("ignore:.*can support little")
def test_settings_with_no_answer_are_refused():
    with pytest.raises(ValueError, match=r"singular.*raise ridge"):
        pgl.fit(awkward_rows()["few rows"], ridge=0)
    with pytest.raises(ValueError, match="rho and eta"):
        fit(draw()[1], rho=1e300)


@pytest.mark.parametrize(
    ("options", "status"),
    [
        ({"max_iter": 2, "tol": 1e-9}, "iteration_limit"),
        ({"time_limit": 1e-9}, "time_limit"),
        ({"time_limit": 0.1, "tol": 1e-300, "max_iter": 10**9}, "time_limit"),
    ],
)
def test_a_limit_ends_the_fit_with_a_valid_result(options, status):
    with pytest.warns(pgl.ConvergenceWarning):
        result = fit(draw()[1], **options)
    assert result.status == status
    check_invariants(result)


def test_gsr_obeys_a_time_limit():
    with pytest.warns(pgl.ConvergenceWarning, match="time"):
        check_invariants(pgl.gsr(draw()[1], n_samples=10_000, time_limit=1e-9))


def test_an_interrupt_in_the_alternation_reaches_the_caller():
    def interrupt(progress):
        if progress.stage == "alternating":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fit(draw()[1], tol=1e-300, max_iter=10**9, progress=interrupt)
