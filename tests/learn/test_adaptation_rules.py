from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm
from sklearn.linear_model import BayesianRidge

from bcidesk.learn.adaptation.bayesian import EnhancedBayesian
from bcidesk.learn.adaptation.data_space import DataSpace
from bcidesk.learn.adaptation.detector import calibrate_outputs
from bcidesk.learn.adaptation.gaussian_rules import (
    BatchEM,
    ConstrainedMeans,
    GlobalCovariance,
    SequentialEM,
    updated_inverse,
)
from bcidesk.learn.adaptation.gaussians import Gaussians
from bcidesk.learn.adaptation.linear_rules import ErrorDriven, PairwisePooledMean, PooledMean
from bcidesk.learn.adaptation.projections import adaptation_extras
from bcidesk.learn.adaptation.rule import JudgedTrial, Lesson
from bcidesk.learn.maths.matrices import covariance
from bcidesk.learn.steps.linear import Linear
from tests.learn.toy_adaptation import draw, gaussians, teach

MEANS = [[-1.0, 0.0], [1.0, 0.0]]
SHIFTED = [[1.0, 1.0], [3.0, 1.0]]
BAYES = norm.cdf(1)


def nothing(decided, label):
    return Lesson.nothing(2)


def detector(false_alarms, misses):
    rng = np.random.default_rng(5)

    def evidence(decided, label):
        detected = bool(rng.random() < (false_alarms if decided == label else 1 - misses))
        return Lesson.of_error(2, decided, detected, detected)

    return evidence


def beta_signal(w):
    rng = np.random.default_rng(6)
    return lambda decided, label: Lesson.of_error(
        2, decided, rng.beta(*((w, 5) if decided == label else (5, w))), False
    )


def assert_same_classifier(first, second):
    np.testing.assert_allclose(first.step.weights, second.step.weights, atol=1e-9)
    np.testing.assert_allclose(first.step.bias, second.step.bias, atol=1e-9)


def errp_shortfall(false_alarms, misses):
    """Against the Bayes classifier on the same late trials, from a poor start."""
    points, labels = draw([[-1.0], [1.0]], 12_000, seed=0)
    rule = ErrorDriven(gaussians([[-1.0], [1.0]]), Linear(np.array([[-0.5]]), np.array([1.5])), 0.01)
    right = teach(rule, points, labels, detector(false_alarms, misses))
    return np.mean((points[:, 0] > 0) == labels, where=np.arange(12_000) >= 8000) - right[8000:].mean()


def test_errp_with_a_perfect_detector_comes_within_a_point_of_the_bayes_error():
    assert errp_shortfall(0, 0) < 0.01


def test_false_alarms_cost_errp_more_than_misses():
    assert errp_shortfall(false_alarms=0.4, misses=0) > errp_shortfall(false_alarms=0, misses=0.4) + 0.02


def test_errp_keeps_the_norm_of_its_weights():
    rule = ErrorDriven(gaussians(MEANS), Linear(np.array([[3.0, 0.0]]), np.array([4.0])), 0.1)
    teach(rule, *draw(MEANS, 300, seed=1), detector(0, 0))
    assert np.hypot(np.linalg.norm(rule.step.weights), rule.step.bias[0]) == pytest.approx(5.0)
    assert abs(rule.step.bias[0]) < 3


def test_pmean_puts_the_boundary_on_the_running_mean():
    rule, mean = PooledMean(gaussians(MEANS).lda(), 0.05), np.zeros(2)
    points, labels = draw(SHIFTED, 50, seed=1)
    teach(rule, points, labels, nothing)
    for point in points:
        mean = 0.95 * mean + 0.05 * point
    assert rule.step.bias == pytest.approx(-rule.step.weights @ mean)


@pytest.mark.parametrize(
    "twin",
    [
        lambda: ConstrainedMeans(gaussians(MEANS), 0.05, class_rate=0, covariance_rate=0),
        lambda: PairwisePooledMean(gaussians(MEANS).lda(), 0.05),
        lambda: GlobalCovariance(gaussians(MEANS), 0.05, covariance_rate=0),
    ],
    ids=["cmac without its slow rates", "two-class mpmlda", "pmean-gcov without its covariance rate"],
)
def test_special_cases_are_pmean(twin):
    rules = PooledMean(gaussians(MEANS).lda(), 0.05), twin()
    for rule in rules:
        teach(rule, *draw(SHIFTED, 100, seed=2), beta_signal(2.5))
    assert_same_classifier(*rules)
    assert rules[0].step.bias[0] < -2


def test_csem_with_an_error_probability_of_a_half_is_sem():
    from scipy.stats import multivariate_normal

    csem, (points, labels) = SequentialEM(gaussians(MEANS), 0.03), draw(SHIFTED, 60, seed=3)
    teach(csem, points, labels, lambda decided, label: Lesson.of_error(2, decided, 0.5, False))
    means, covariances = np.array(MEANS), np.stack([np.eye(2)] * 2)
    for point in points:
        densities = np.array([multivariate_normal(means[k], covariances[k]).pdf(point) for k in (0, 1)])
        for k, rate in enumerate(0.03 * densities / densities.sum()):
            covariances[k] = (1 - rate) * covariances[k] + rate * np.outer(point - means[k], point - means[k])
            means[k] = (1 - rate) * means[k] + rate * point
    np.testing.assert_allclose(csem.gaussians.means, means, atol=1e-4)
    np.testing.assert_allclose(csem.gaussians.covariances, covariances, atol=1e-4)


def test_the_rank_one_inverse_equals_the_direct_one():
    direct, inverse = np.eye(5), np.eye(5)
    for point in np.random.default_rng(0).normal(size=(300, 5)):
        direct, inverse = 0.95 * direct + 0.05 * np.outer(point, point), updated_inverse(inverse, point, 0.05)
    np.testing.assert_allclose(inverse, np.linalg.inv(direct), atol=1e-7)


def cmac_accuracy(means, evidence):
    runs = [
        teach(ConstrainedMeans(gaussians(MEANS), 0.05, 0.03, 0.01), *draw(means, 200, seed), evidence)
        for seed in range(6)
    ]
    return np.mean([right[100:] for right in runs])


def test_cmac_tracks_a_shift_without_an_error_signal():
    assert cmac_accuracy(SHIFTED, nothing) > BAYES - 0.05


def test_cmac_needs_the_error_signal_to_track_a_rotation():
    turned = [[0.34, -0.94], [-0.34, 0.94]]
    assert cmac_accuracy(turned, nothing) < 0.55
    assert cmac_accuracy(turned, beta_signal(1)) > BAYES - 0.05


def test_cmac_does_not_mind_where_the_features_are_centred():
    points, labels = draw(SHIFTED, 100, seed=4)
    near, far = (ConstrainedMeans(gaussians(np.add(MEANS, offset)), 0.05, 0.03, 0.01) for offset in (0, 100))
    assert (teach(near, points, labels, nothing) == teach(far, points + 100, labels, nothing)).all()


def test_mpmlda_moves_only_the_pairs_that_a_trial_belongs_to():
    rule = PairwisePooledMean(Linear(np.ones((3, 1)), np.zeros(3)), 0.1)
    rule.update(JudgedTrial(np.ones(1), np.array([0.0, 0.0, 1.0])), Lesson.nothing(3))
    assert rule.step.bias == pytest.approx([0, -0.1, -0.1])


def test_dsa_gives_recent_trials_the_covariance_of_training_despite_the_average_reference():
    rng, average = np.random.default_rng(0), np.eye(5) - 1 / 5
    trained, recent = (average @ rng.normal(size=(1, 5, 5)) @ rng.normal(size=(1, 5, 200)) for _ in range(2))
    rule = DataSpace(covariance(trained), covariance(trained), rate=0.5)
    for _ in range(50):
        rule.update(JudgedTrial(recent, np.full(2, 0.5)), Lesson.nothing(2))
    np.testing.assert_allclose(covariance(rule.step.apply(recent)), covariance(trained), atol=1e-6)


def test_eblda_is_bayesian_regression_on_training_and_the_trials_it_was_sure_of():
    labels = np.arange(80) % 2
    points = np.random.default_rng(0).normal(size=(80, 3)) + labels[:, None]
    stored = Gaussians.from_extras(adaptation_extras(points, labels, Linear(np.ones((1, 3)), np.zeros(1))))
    rule, sure = EnhancedBayesian(stored, confidence=0.9), np.array([[-2.0, -1, -2], [3, 2, 4]])
    assert (
        rule.update(JudgedTrial(np.full(3, 0.5), np.array([0.4, 0.6])), Lesson.nothing(2)) == "it was not sure enough"
    )
    teach(rule, sure, [0, 1], nothing)
    projected = np.array([stored.project(point) for point in [*points, *sure]])
    expected = BayesianRidge().fit(projected, 2 * np.append(labels, [0, 1]) - 1)
    np.testing.assert_allclose(
        rule.step.weights[0], 2 * expected.alpha_ * expected.coef_ @ stored.projection, rtol=0.02
    )


def test_at_most_ten_projections_hold_the_classifier_of_a_large_model():
    rng = np.random.default_rng(0)
    features, linear = rng.normal(size=(200, 500)), Linear(rng.normal(size=(1, 500)), np.array([0.7]))
    stored = Gaussians.from_extras(adaptation_extras(features, np.arange(200) % 2, linear))
    assert stored.projection.shape == (10, 500)
    np.testing.assert_allclose(stored.anchored(linear).lda().apply(features), linear.apply(features), atol=1e-6)


def overconfident_detector(count, seed):
    rng = np.random.default_rng(seed)
    wrong = rng.random(count) < 0.2
    return 1 / (1 + np.exp(-4 * (rng.normal(size=count) + 1.7 * wrong))), wrong


@pytest.mark.parametrize("rate", [0.05, 0.2])
def test_the_threshold_gives_the_chosen_false_alarm_rate_on_new_verdicts(rate):
    calibration, (outputs, wrong) = (
        calibrate_outputs(*overconfident_detector(3000, 0), rate),
        overconfident_detector(3000, 1),
    )
    assert np.mean([calibration.detects(output) for output in outputs[~wrong]]) == pytest.approx(rate, abs=0.025)


def test_the_detectors_probabilities_come_true():
    calibration, (outputs, wrong) = (
        calibrate_outputs(*overconfident_detector(3000, 0), 0.1),
        overconfident_detector(3000, 1),
    )
    said = np.array([calibration.probability(output) for output in outputs])
    for band in (said < 0.1, (said > 0.2) & (said < 0.5), said > 0.6):
        assert wrong[band].mean() == pytest.approx(said[band].mean(), abs=0.06)


def test_a_good_auc_on_few_verdicts_is_not_trusted():
    calibration = replace(calibrate_outputs(*overconfident_detector(200, 0), 0.1), auc=0.72)
    assert not calibration.shortcoming(0.7)
    assert "could be chance" in replace(calibration, errors=10, verdicts=30).shortcoming(0.7)
    assert "only 4 wrong" in replace(calibration, errors=4).shortcoming(0.7)


def test_batch_em_finds_rotated_classes_only_with_an_error_signal():
    points, labels = draw([[1.0, -1.0], [-1.0, 1.0]], 150, seed=0)
    signals = {
        "told": lambda decided, label: Lesson.of_error(2, decided, 0.9 if decided != label else 0.1, decided != label),
        "not told": lambda decided, label: Lesson.nothing(2),
    }
    right = {name: teach(BatchEM(gaussians([[-1.0, 0], [1.0, 0]])), points, labels, signals[name]) for name in signals}
    assert right["told"][-50:].mean() > 0.85 and right["not told"][-50:].mean() < 0.3
