"""The estimator in the hands of scikit-learn and nilearn."""

import pickle

import numpy as np
import polars as pl
import pytest
from nilearn.connectome import ConnectivityMeasure
from scipy import stats
from sklearn.covariance import EmpiricalCovariance
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import estimator_checks

import pgl
from pgl import PolynomialGraphicalLasso


@pytest.mark.filterwarnings("ignore")
def test_it_passes_the_checks_of_scikit_learn():
    outcomes = estimator_checks.check_estimator(PolynomialGraphicalLasso())
    assert sum(outcome["status"] == "passed" for outcome in outcomes) > 30
    estimator_checks.check_dataframe_column_names_consistency("pgl", PolynomialGraphicalLasso())


@pytest.mark.parametrize("convert", [lambda same: same, pl.from_pandas])
def test_it_holds_the_result_of_fit(frame, result, convert):
    model = pickle.loads(pickle.dumps(PolynomialGraphicalLasso().fit(convert(frame))))
    assert tuple(model.feature_names_in_) == model.result_.nodes == result.nodes
    for name in ("adjacency", "covariance", "precision", "location"):
        np.testing.assert_allclose(getattr(model, f"{name}_"), getattr(result, name), atol=1e-6)
    assert model.get_precision() is model.precision_


def test_scores_are_those_of_scikit_learn(frame):
    model, test = PolynomialGraphicalLasso().fit(frame[:1500]), frame[1500:]
    assert model.score(test) == pytest.approx(EmpiricalCovariance.score(model, test))
    np.testing.assert_allclose(
        model.mahalanobis(test), EmpiricalCovariance.mahalanobis(model, test)
    )
    with pytest.raises(NotFittedError):
        PolynomialGraphicalLasso().score(test)


def test_rows_with_gaps_are_scored_on_what_they_have(frame):
    X = frame.to_numpy().copy()
    X[::3, 0] = np.nan
    model = PolynomialGraphicalLasso(missing="use").fit(X)
    margin = stats.multivariate_normal(model.location_[1:], model.covariance_[1:, 1:])
    whole = stats.multivariate_normal(model.location_, model.covariance_)
    assert model.score(X[:2]) == pytest.approx((margin.logpdf(X[0, 1:]) + whole.logpdf(X[1])) / 2)


@pytest.mark.filterwarnings("ignore:The graph has")
def test_grid_search_prefers_the_true_number_of_edges(frame, truth):
    true = int(truth.sum()) // 2
    search = GridSearchCV(PolynomialGraphicalLasso(), {"n_edges": [2, 5, true]}, cv=3).fit(frame)
    assert search.best_params_ == {"n_edges": true}
    assert pgl.metrics.f1(truth, search.best_estimator_.adjacency_) > 0.9


def test_it_ends_a_pipeline(frame):
    pipeline = make_pipeline(StandardScaler(), PolynomialGraphicalLasso()).fit(frame)
    np.testing.assert_allclose(pipeline[-1].covariance_, frame.corr(), atol=0.1)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", ["precision", "correlation", "partial correlation", "tangent"])
def test_nilearn_takes_it(frame, kind):
    subjects = np.split(frame.to_numpy(), 2)
    ours = ConnectivityMeasure(PolynomialGraphicalLasso(), kind=kind).fit_transform(subjects)
    plain = ConnectivityMeasure(EmpiricalCovariance(), kind=kind).fit_transform(subjects)
    np.testing.assert_allclose(ours, plain, atol=0.3)
    assert not np.allclose(ours, plain)
