import sys

import numpy as np
import pytest
from sklearn.svm import LinearSVC

from bcidesk.errors import BcideskError
from bcidesk.estimators import PipelineClassifier
from bcidesk.learn.classifiers.dsvm import dsvm
from bcidesk.learn.pipelines.registry import make_pipeline, pipelines
from tests.learn.dense_dsvm import dense_dsvm
from tests.learn.planted import QUICK, trials


def gaussians(count, size, seed=0):
    random, labels = np.random.default_rng(seed), np.arange(count) % 2
    return random.normal(size=(count, size)) + labels[:, None] * 0.7, labels, np.cumsum(random.uniform(0.5, 1.5, count))


def solution(features, labels, times, cost, reach, people=0):
    linear = dsvm(features, labels, times, np.zeros(len(labels)) + people, cost, reach)
    return np.append(linear.weights, linear.bias)


def test_with_independent_trials_it_is_the_plain_svm():
    features, labels, times = gaussians(120, 5)
    plain = LinearSVC(loss="hinge", C=0.5, tol=1e-9, max_iter=1_000_000).fit(features, labels)
    np.testing.assert_allclose(
        solution(features, labels, times, 0.5, 0), np.append(plain.coef_, plain.intercept_), atol=1e-3
    )


@pytest.mark.parametrize(("size", "reach"), [(5, 3.0), (5, 300.0), (150, 10.0)])
def test_it_finds_the_solution_of_the_dense_programme(size, reach):
    problem = *gaussians(100, size), 0.1, reach
    np.testing.assert_allclose(solution(*problem), dense_dsvm(*problem), atol=1e-4)


def test_trials_of_different_people_do_not_depend_on_each_other():
    features, labels, times = gaussians(80, 4)
    people = np.arange(80) // 2 % 2
    apart = dense_dsvm(features, labels, times + 1e6 * people, 0.3, 5.0)
    np.testing.assert_allclose(solution(features, labels, times, 0.3, 5.0, people), apart, atol=1e-4)


@pytest.mark.parametrize(("size", "cost"), [(4, 0.05), (4, 3.0), (120, 0.01)])
def test_a_share_of_the_dependency_can_tie_each_persons_trials_together(size, cost):
    features, labels, times = gaussians(96, size)
    people = np.arange(96) // 2 % 3
    tied = dsvm(features, labels, times, people, cost, 5.0, by_person=0.8)
    dense = dense_dsvm(features, labels, times + 1e6 * people, cost, 5.0, people, 0.8)
    np.testing.assert_allclose(np.append(tied.weights, tied.bias), dense, atol=1e-4)
    assert np.abs(dense - solution(features, labels, times, cost, 5.0, people)).max() > 1e-3


@pytest.mark.parametrize(("name", "people"), [("whcov-dsvm", 1), ("sob-dsvm", 1), ("whcov-dsvm", 3)])
def test_the_pipelines_try_each_dependency_and_fit_the_one_they_chose(name, people, monkeypatch):
    tried = []

    def spy(features, labels, times, whose, **setting):
        tried.append(setting)
        return dsvm(features, labels, times, whose, **setting)

    monkeypatch.setattr("bcidesk.learn.classifiers.dsvm.dsvm", spy)
    windows, labels = trials(72)
    model = PipelineClassifier(name, start=-2.0, parameters=QUICK).fit(windows, labels, np.arange(72) * people // 72)
    assert {setting["reach"] for setting in tried} == {0, 4, 64}
    assert any(setting.get("by_person") for setting in tried) == (people > 1)
    assert tried[-1] == model.chosen_


def test_without_cvxopt_only_the_dsvm_is_refused(monkeypatch):
    monkeypatch.setitem(sys.modules, "cvxopt", None)
    assert "sob-dsvm" in pipelines()
    assert PipelineClassifier("whcov-svm", start=-2.0, parameters=QUICK).fit(*trials()).score(*trials(seed=1)) > 0.9
    with pytest.raises(BcideskError, match="pip install cvxopt"):
        make_pipeline("csp-lda", {"classifier": "dsvm"})


def test_a_passing_disturbance_swings_the_svms_boundary_and_not_the_dsvms():
    """Reuderink's toy: one class is displaced by a Laplace bump at trial 60 of 220."""
    labels, times = np.arange(220) % 2, np.arange(220.0)
    bump = np.outer(np.exp(-np.abs(times - 60) / 9) * labels, [-12.0, 6.0])
    swings = []
    for seed in range(4):
        points = np.random.default_rng(seed).normal(size=(220, 2)) + np.outer(2 * labels - 1, [2.5, 0.0])
        weights = [[solution(points + size * bump, labels, times, 0.05, b) for size in (0, 1)] for b in (0.0, 9.0)]
        angles = np.degrees(np.arctan2(*np.transpose(weights)[1::-1]))
        swings.append(np.abs(angles[1] - angles[0]))
    svm, dependent = np.mean(swings, axis=0)
    assert svm > 25
    assert dependent < 12
