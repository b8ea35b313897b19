"""That a setting reaches the mathematics, and that the mathematics gets the right trials."""

from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

from bcidesk.analysis.data.recordings import TrainOptions
from bcidesk.analysis.data.trials import Trials
from bcidesk.analysis.models.evaluation import Evaluation, compare
from bcidesk.analysis.models.schemes import Scheme
from bcidesk.estimators import FeatureClassifier
from bcidesk.learn.assessment.examples import Examples
from bcidesk.learn.assessment.validation import Predictions, fit_pipeline
from bcidesk.learn.classifiers.catalogue import classifier_of
from bcidesk.learn.classifiers.tuning import fit_classifier
from bcidesk.learn.maths import matrices, spatial
from bcidesk.learn.maths.scores import eliminate_channels
from bcidesk.learn.pipelines.base import Pipeline
from bcidesk.learn.pipelines.registry import make_pipeline
from bcidesk.learn.steps.linear import Linear
from bcidesk.learn.steps.sob import BaselineWhitening, _Reference
from tests.analysis.models.test_training import load
from tests.learn.planted import INTERVAL, QUICK, record, trials

LABELS = np.arange(40) % 2


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape)


def test_icsps_invariance_keeps_the_disturbance_out_of_its_filters():
    windows, labels = trials()
    source = np.array([1.0, 0, 1, 0])
    examples = Examples.of(matrices.covariance(windows)[:, None], labels)
    examples = replace(examples, disturbances={"0": np.outer(source, source)})
    examples = replace(examples, signal=replace(examples.signal, channels=tuple("abcd")))
    fits = (make_pipeline("icsp-lda", {"invariance": amount}).fit(examples) for amount in (0, 0.5))
    plain, invariant = (np.linalg.norm(fit.features[0].filters @ source) for fit in fits)
    assert invariant < 0.5 * plain


def test_icsp_left_to_itself_tries_invariances_up_to_a_half_and_fits_the_one_it_names(monkeypatch):
    windows, labels = trials()
    examples = replace(Examples.of(matrices.covariance(windows)[:, None], labels), disturbances={"0": np.eye(4)})
    monkeypatch.setattr(spatial, "invariant_csp", spy := mock.Mock(wraps=spatial.invariant_csp))
    fitted = make_pipeline("icsp-lda").fit(examples)
    tried = [call.args[2] for call in spy.call_args_list]
    assert (min(tried), max(tried), tried[-1]) == (0, 0.5, fitted.chosen["invariance"])


def test_the_shipped_models_reference_goes_half_way_to_a_new_level_in_a_half_life():
    reference, level = _Reference(half_life=4), np.eye(2)[None]
    reference.look_at(level)
    for covariance in [level] * 60 + [16 * level] * 4:
        reference.update(covariance)
    assert reference.whitener == pytest.approx(level / 2, abs=0.001)


def test_a_baseline_loses_half_its_weight_in_a_half_life():
    window = noise(1, 3, 200)
    windows = np.stack([window] * 5)
    windows[0, ..., :100] *= 3
    features = BaselineWhitening((0, 100), (100, 200), half_life=4).start()(windows)
    # The first baseline has nine times the variance of the others.
    np.testing.assert_allclose(features[4] * (9 + 1) / 2, features[0] * 9)


def test_inner_folds_fit_their_filters_without_their_test_trials():
    sizes = []
    fit_classifier(Examples.of(noise(40, 2), LABELS), "lda", lambda training: sizes.append(len(training)) or ())
    assert sizes == [32] * 5 + [40]


def test_tuning_keeps_the_setting_that_does_best_on_held_out_trials():
    def one_feature(features, labels, column):
        return Linear(np.eye(3)[[column]], np.zeros(1))

    examples = Examples.of(noise(40, 3) + np.outer(LABELS, [0, 3, 1]), LABELS)
    kind = classifier_of("", one_feature, [{"column": column} for column in range(3)])
    assert fit_classifier(examples, kind).chosen == {"column": 1}


def test_rejection_leaves_out_each_persons_own_loud_trials():
    class Listing(Pipeline):
        def fit(self, examples):
            return examples.times.tolist()

    power = np.where(np.arange(40) < 20, 1.0, 10.0)
    power[[3, 25]] *= 4
    examples = replace(Examples.of(noise(40, 2), LABELS, np.arange(40) // 20), power=power)
    assert set(range(40)) - set(fit_pipeline(Listing(reject=3), examples)) == {3, 25}
    assert len(fit_pipeline(Listing(), examples)) == 40


def test_without_evidence_a_rare_class_gets_its_own_share():
    labels, features = np.arange(200) % 5 == 0, noise(200, 2)
    assert FeatureClassifier().fit(features, labels).predict_proba(features)[:, 1].mean() == pytest.approx(
        0.2, abs=0.03
    )


def test_elimination_keeps_the_telling_channel_to_the_last():
    features = noise(40, 12, 2)
    features[:, 7] += 3 * LABELS[:, None]
    assert eliminate_channels(Examples.of(features, LABELS))[0] == 7


def test_a_pattern_is_where_its_source_shows():
    mixing = noise(4, 4)
    np.testing.assert_allclose(spatial.patterns(np.linalg.inv(mixing), mixing @ mixing.T), mixing.T)


def test_a_baseline_and_the_clock_run_on_through_a_persons_recordings_and_no_further(tmp_path):
    paths = [record(tmp_path / f"{seed}.xdf", person, count=4, seed=seed) for seed, person in enumerate("aAb")]
    options = TrainOptions(parameters=QUICK)
    together, second, third = (load(each, "sob-svm", options)[1].examples for each in (paths, paths[1:2], paths[2:]))
    assert not np.allclose(together.features[4:8], second.features)
    np.testing.assert_allclose(together.features[8:], third.features)
    assert np.diff(together.times[:8]).min() == pytest.approx(INTERVAL)
    assert together.times[8] == together.times[0]


def test_last_scores_the_end_of_each_persons_trials():
    examples = Examples.of(noise(40, 2), LABELS, np.arange(40) // 20)
    folds = Scheme("nested", last=3).split(Trials(examples, [], [], {}))
    assert np.concatenate([fold.test for fold in folds]).tolist() == [17, 18, 19, 37, 38, 39]


def test_pipelines_are_paired_on_the_trials_that_both_decided():
    def evaluation(tested):
        examples = Examples.of(np.eye(2)[np.where(np.arange(40) < 20, LABELS, 1 - LABELS)], LABELS)[tested]
        return Evaluation("", "", Predictions(examples, tested, 1.0), [(Path("a"), at) for at in tested], False, [])

    pairs = compare([evaluation(np.arange(10, 40)), evaluation(np.arange(40)), evaluation(np.arange(15))])
    assert [(pair.difference, pair.p) for pair in pairs] == [(0, 1)] * 3
