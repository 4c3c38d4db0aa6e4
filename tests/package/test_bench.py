"""The paper's experiments run in their quick modes, and the investment rule cannot see ahead."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from scipy.linalg import block_diag
from sklearn.covariance import graphical_lasso
from threadpoolctl import threadpool_limits

sys.path.insert(0, str(Path(__file__).parents[2] / "bench"))

import reproduce
from lasso import lasso_path
from paper import investing, methods, references, size, trading
from paper.journal import Entry, Journal
from paper.prices import read_prices


def make_prices(n_days, correlation, seed=0):
    rng = np.random.default_rng(seed)
    returns = rng.multivariate_normal(np.zeros(len(correlation)), correlation, n_days) / 50
    return pd.DataFrame(100 * np.exp(returns.cumsum(axis=0))).add_prefix("stock")


@pytest.fixture
def quick(tmp_path, monkeypatch):
    """Runs an experiment on shortened grids, and returns the cells of each row of its tables."""
    monkeypatch.setattr(methods, "EPSILONS", (1, 0.5))
    for grid in ("SYNTHETIC_PENALTIES", "STOCK_PENALTIES", "DENSITIES"):
        monkeypatch.setattr(methods, grid, (0.3,))
    monkeypatch.setattr(references, "CVXPY_ROUNDS", 1)
    monkeypatch.setitem(size.QUICK, "nodes", [5])

    def run(experiment, *files):
        with threadpool_limits(1):
            reproduce.main([experiment, *map(str, files), "--quick", "--output", str(tmp_path)])
        stem = tmp_path / f"{experiment}-quick"
        with Image.open(stem.with_suffix(".png")) as image:
            assert len(image.getcolors()) > 10
        lines = stem.with_suffix(".md").read_text(encoding="utf-8").splitlines()
        return [line[2:-2].split(" | ") for line in lines if line.startswith("| ")]

    return run


def medians(cells):
    return np.array([float(cell.split()[0]) for cell in cells])


@pytest.mark.parametrize("experiment", ["samples", "gmrf"])
def test_errors_fall_with_more_samples(quick, experiment):
    header, few, many = quick(experiment)
    assert header[2:] == ["default", "ADMM", "GSR", "graphical lasso"]
    assert (medians(many[2:5]) < medians(few[2:5])).all()
    assert medians(many[2:])[0] < 1e-3


def test_the_numpy_reference_finds_the_compiled_solvers_graph(quick):
    *_, numpy, cvxpy = quick("size")
    assert (numpy[1], cvxpy[1]) == ("NumPy", "CVXPY")
    theirs, ours = medians(numpy[5:7])
    assert theirs == pytest.approx(ours, rel=0.2)
    assert max(theirs, *medians(cvxpy[5:7])) < 0.01


def test_clear_sectors_are_found(quick, tmp_path):
    prices = make_prices(300, block_diag(*[0.6 + 0.4 * np.eye(3)] * 4))
    prices.to_csv(tmp_path / "prices.csv", index=False)
    labels = pd.DataFrame({"node": prices.columns, "group": np.repeat(list("abcd"), 3)})
    labels.sample(frac=1, random_state=0).to_csv(tmp_path / "labels.csv", index=False)
    *_, all_days = quick("sectors", tmp_path / "prices.csv", tmp_path / "labels.csv")
    assert not medians(all_days[1:]).any()


def test_always_invested_earns_the_mean_return(quick, tmp_path):
    prices = make_prices(investing.FEWEST_DAYS, 0.5 + 0.5 * np.eye(4))
    prices.set_index(pd.date_range("2020-01-01", periods=len(prices))).to_csv(tmp_path / "p.csv")
    _, always, *rules = quick("investing", tmp_path / "p.csv")
    growth = (1 + prices.pct_change().mean(axis=1)).iloc[32:].prod()
    assert float(always[2]) == round(1000 * growth)
    assert len(rules) == 4
    assert all(float(rule[-1]) >= float(always[-1]) for rule in rules)


def test_future_prices_change_no_earlier_decision(tmp_path, monkeypatch):
    # The quickest method that has settings to choose from. Any method sees only its window.
    monkeypatch.setitem(methods.FOR_STOCKS, "quick", methods.by_correlation)
    monkeypatch.setattr(methods, "DENSITIES", (0.7, 1.0))
    monkeypatch.setattr(trading, "WARM_UP", 2)
    journal = Journal(tmp_path / "fits", resume=False)

    def decide(prices):
        signals = investing.rolling_connectivity(prices, "quick", journal)
        return np.array(investing.backtest(signals, investing.gains_of(prices)))

    first_purchase, rng, moved = investing.WINDOW + 1, np.random.default_rng(0), set()
    for seed in range(3):
        prices = make_prices(first_purchase + 9, 0.5 + 0.5 * np.eye(4), seed)
        before = decide(prices)
        for close in range(first_purchase, len(prices)):
            changed = prices.copy()
            changed.iloc[close:] *= rng.lognormal(sigma=0.2, size=changed.iloc[close:].shape)
            rules, trades = np.nonzero(decide(changed) != before)
            moved |= set(zip(rules, first_purchase + trades - close, strict=True))
    # For each rule, the first purchase that ever moved, in days after the first changed close.
    day_before, same_close, hindsight = (min(d for r, d in moved if r == rule) for rule in range(3))
    assert (day_before, same_close) == (1, 0)
    assert hindsight < 0


def test_the_rule_learns_a_signal_that_does_predict():
    gains = np.random.default_rng(0).choice([-0.01, 0.01], 60)
    signals = np.column_stack([np.arange(60.0), gains < 0])
    decisions = trading.walk_forward(signals, gains, delay=1)
    assert (decisions == (gains > 0))[trading.WARM_UP + 1 :].all()
    assert trading.luck(decisions, gains) == 1 / 60


def test_the_lasso_path_matches_scikit_learn():
    covariance = np.cov(np.random.default_rng(0).normal(size=(6, 20)) * np.arange(1, 7)[:, None])
    emptying, shares = np.abs(np.triu(covariance, 1)).max(), [0.5, 0.05]
    for share, precision in zip(shares, lasso_path(covariance, shares), strict=True):
        _, expected = graphical_lasso(covariance, share * emptying, tol=1e-8, enet_tol=1e-10)
        np.testing.assert_allclose(precision, expected, atol=1e-3)
        assert ((precision == 0) == (expected == 0)).all()


def test_only_a_resumed_run_keeps_earlier_fits(tmp_path):
    for resume, score, expected in (False, 1, 1), (True, 2, 1), (False, 3, 3):
        journal = Journal(tmp_path / "fits", resume=resume)
        entry = journal.entry("method", "problem", lambda score=score: Entry([score], 0, False))
        assert entry.scores == [expected]
        assert "method, 1 of 1" in journal.convergence()


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("date,A,B\n2020-01-02,1,2\n2020-01-01,1,2", "oldest first"),
        ("date,A,B\n01/02/2020,1,2", "YYYY-MM-DD"),
        ("A,B,C\n1,,2\n1,2,0", "B, C must have a positive price"),
        ("A;B\n1;2", "commas"),
    ],
)
def test_bad_prices_are_refused(tmp_path, text, complaint):
    (tmp_path / "prices.csv").write_text(text)
    with pytest.raises(SystemExit, match=complaint):
        read_prices(tmp_path / "prices.csv")
