import numpy as np
import pytest
from sklearn.base import clone
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from bcidesk.errors import BcideskError
from bcidesk.estimators import ChannelSelector, FeatureClassifier, PipelineClassifier
from bcidesk.learn.classifiers.catalogue import CLASSIFIERS
from tests.learn.planted import CHANNELS, GENERAL_PIPELINES, QUICK, RATE, trials

NAMES = np.array(["feet", "left", "right"])


def blobs(count, classes, seed, distance=4.0):
    labels = np.arange(count) % classes
    return 100 + 5 * (np.random.default_rng(seed).normal(size=(count, 8)) + distance * np.eye(8)[labels]), NAMES[labels]


@pytest.mark.parametrize("classes", [2, 3])
@pytest.mark.parametrize("name", CLASSIFIERS)
def test_every_classifier_learns_and_gives_probabilities(name, classes):
    features, labels = blobs(90, classes, 0)
    model, (unseen, truth) = clone(FeatureClassifier(name)).fit(features, labels), blobs(90, classes, 1)
    assert model.score(unseen, truth) > 0.9
    np.testing.assert_allclose(model.predict_proba(unseen).sum(axis=1), 1)


@pytest.mark.parametrize("name", ["lda", "svm", "knn"])
def test_confidence_matches_accuracy_on_new_trials(name):
    model, (unseen, truth) = FeatureClassifier(name).fit(*blobs(300, 2, 0, 0.9)), blobs(3000, 2, 1, 0.9)
    assert model.predict_proba(unseen).max(axis=1).mean() == pytest.approx(model.score(unseen, truth), abs=0.05)


@pytest.mark.parametrize("name", ["lpm", "sparse-fisher", "linear-sparse-fisher"])
def test_sparse_machines_give_noise_no_weight(name):
    weights = FeatureClassifier(name).fit(*blobs(100, 2, 0)).steps_[0].weights[0]
    assert weights[0] < 0 < weights[1]
    assert np.sum(weights[2:] == 0) >= 3


@pytest.mark.parametrize("ranking", ["t", "r2", "fisher", "auc", "sparse", "forward", "elimination"])
def test_every_ranking_finds_the_channels_that_matter(ranking):
    features, labels = blobs(80, 2, 0, 2.0)
    assert set(ChannelSelector(ranking, 2).fit(features[:, ::-1], labels).channels_) == {6, 7}


@pytest.mark.parametrize("name", GENERAL_PIPELINES)
def test_every_pipeline_tells_three_classes_apart_on_plain_arrays(name):
    parameters = QUICK | ({"classifier": "svm"} if name.endswith("dsvm") else {})
    model = PipelineClassifier(name, RATE, -2.0, ("O1", "O2", "P3", "P4"), parameters).fit(*trials(30, 3))
    assert model.score(*trials(30, 3, seed=1)) > 0.75


def test_estimators_fit_into_scikit_learns_own_tools():
    windows, labels = trials()
    assert cross_val_score(PipelineClassifier("ts-lda"), windows, NAMES[labels], cv=2, scoring="roc_auc").min() > 0.9
    assert (
        cross_val_score(make_pipeline(ChannelSelector(keep=2), FeatureClassifier()), *blobs(40, 2, 0), cv=2).min() > 0.8
    )


def test_trials_without_the_baseline_that_a_pipeline_needs_are_refused():
    with pytest.raises(BcideskError, match="needs -2 to 4 s around each marker, and the trials cover 0 to 3 s"):
        PipelineClassifier("sob-svm", RATE, 0.0, CHANNELS).fit(*trials())
