"""Our own mathematics against MNE, scikit-learn, pyRiemann and SciPy."""

import numpy as np
import pytest
from mne.decoding import CSP
from mne.preprocessing import infomax
from pyriemann.tangentspace import TangentSpace
from scipy import signal, stats
from sklearn import covariance, metrics
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from bcidesk.estimators import feature_scores
from bcidesk.learn.assessment.metrics import chance_threshold, mcnemar_p, roc, score
from bcidesk.learn.classifiers import margins
from bcidesk.learn.classifiers.discriminant import lda
from bcidesk.learn.maths import matrices, spatial
from bcidesk.learn.steps.covariance import WhitenedCovariance
from bcidesk.learn.steps.spectra import Welch


@pytest.fixture
def mixed():
    random = np.random.default_rng(0)
    labels = np.arange(40) % 2
    sources = random.normal(size=(40, 8, 200)) * (1 + labels[:, None, None] * np.linspace(-0.6, 1.5, 8)[:, None])
    windows = random.normal(size=(8, 8)) @ sources
    return windows - windows.mean(axis=-1, keepdims=True), labels


def cosines(first, second):
    first, second = (rows / np.linalg.norm(rows, axis=1, keepdims=True) for rows in (first, second))
    return np.abs(first @ second.T)


def test_csp_gives_mnes_filters_in_the_same_order(mixed):
    windows, labels = mixed
    theirs = CSP(6, component_order="alternate").fit(windows, labels).filters_[:6]
    ours = spatial.csp(spatial.class_means(matrices.covariance(windows), labels), 6)
    np.testing.assert_allclose(np.diag(cosines(ours, theirs)), 1, atol=1e-9)


def test_csp_stays_out_of_the_direction_that_the_average_reference_removes(mixed):
    windows, labels = mixed
    referenced = matrices.covariance(windows - windows.mean(axis=1, keepdims=True))
    filters = spatial.csp(spatial.class_means(referenced, labels), 8)
    assert len(filters) == 7
    np.testing.assert_allclose(filters.sum(axis=1), 0, atol=1e-9)


def test_invariant_csp_without_invariance_is_four_filter_csp(mixed):
    means = spatial.class_means(matrices.covariance(mixed[0]), mixed[1])
    invariant = spatial.invariant_csp(means, np.diag(np.arange(1.0, 9)), 0.0)
    np.testing.assert_allclose(np.abs(invariant), np.abs(spatial.csp(means, 4))[[0, 2, 1, 3]], atol=1e-9)


def test_invariant_csp_lets_less_of_the_disturbance_through(mixed):
    means, source = spatial.class_means(matrices.covariance(mixed[0]), mixed[1]), np.arange(8.0)[None]
    plain, invariant = (spatial.invariant_csp(means, source.T @ source, amount) for amount in (0.0, 0.5))
    assert np.linalg.norm(invariant @ source.T) < 0.2 * np.linalg.norm(plain @ source.T)


@pytest.mark.parametrize("samples", [5, 200])
def test_ledoit_wolf_is_scikit_learns(mixed, samples):
    windows = mixed[0][:5, :, :samples] + 3
    expected = [covariance.ledoit_wolf(window.T)[0] for window in windows]
    np.testing.assert_allclose(matrices.ledoit_wolf(windows), expected, rtol=1e-9)


def test_the_tangent_map_is_pyriemanns(mixed):
    covariances = matrices.ledoit_wolf(mixed[0])
    ours = WhitenedCovariance(spatial.tangent_whitener(covariances), log=True).apply(covariances)
    np.testing.assert_allclose(ours, TangentSpace().fit_transform(covariances), atol=1e-5)


def test_lda_gives_scikit_learns_log_odds(mixed):
    features, labels = np.log(mixed[0].var(axis=-1)), mixed[1]
    expected = LinearDiscriminantAnalysis(solver="lsqr").fit(features, labels).decision_function(features)
    np.testing.assert_allclose(lda(features, labels, shrink=False).apply(features)[:, 0], expected, rtol=1e-4)


@pytest.mark.parametrize("size", [10, 100])
def test_shrinkage_lda_is_the_same_with_more_features_than_trials(mixed, size):
    features, labels = mixed[0].reshape(40, 8, -1).swapaxes(1, 2).reshape(40, -1)[:, :size], mixed[1]
    means = spatial.class_means(features, labels)
    expected = np.linalg.solve(covariance.ledoit_wolf(features - means[labels])[0], means[1] - means[0])
    np.testing.assert_allclose(lda(features, labels, shrink=True).weights[0], expected, rtol=1e-6)


def test_welch_averages_the_magnitudes_of_five_segments(mixed):
    flat = signal.detrend(mixed[0][:2])
    spectra = signal.spectrogram(
        flat, window="hann", nperseg=66, noverlap=33, nfft=128, detrend=False, mode="magnitude"
    )[2]
    ratio = Welch(66, 128, np.arange(1, 60)).apply(mixed[0][:2]) / spectra.mean(axis=-1)[..., 1:60]
    assert spectra.shape[-1] == 5
    np.testing.assert_allclose(ratio, ratio.mean())


def test_feature_scores_are_the_textbook_ones(mixed):
    features, labels = mixed[0].var(axis=-1), mixed[1]
    first, second = features[labels == 0], features[labels == 1]
    r = np.array([stats.pointbiserialr(labels, column)[0] for column in features.T])
    expected = {
        "t": stats.ttest_ind(second, first).statistic,
        "r2": np.sign(r) * r**2,
        "auc": [metrics.roc_auc_score(labels, column) for column in features.T],
        "fisher": (second.mean(0) - first.mean(0)) ** 2 / (first.var(0) + second.var(0)),
    }
    for name, values in expected.items():
        np.testing.assert_allclose(feature_scores(features, labels, name), values)


def test_scores_of_three_classes_are_scikit_learns():
    random = np.random.default_rng(1)
    labels = random.integers(3, size=90)
    probabilities = (random.dirichlet(np.ones(3), 90) + 0.25 * np.eye(3)[labels]) / 1.25
    scores, predicted = score(labels, probabilities, 4.0), probabilities.argmax(axis=1)
    assert scores.confusion == metrics.confusion_matrix(labels, predicted).tolist()
    assert scores.kappa == pytest.approx(metrics.cohen_kappa_score(labels, predicted))
    assert scores.auc == pytest.approx(metrics.roc_auc_score(labels, probabilities, multi_class="ovr"))
    bits = metrics.mutual_info_score(labels, predicted) / np.log(2)
    luck = np.mean([metrics.mutual_info_score(random.permutation(labels), predicted) for _ in range(100)]) / np.log(2)
    assert scores.itr == pytest.approx(15 * (bits - luck), abs=0.15)
    assert scores.interval[0] < scores.accuracy < scores.interval[1]


def test_the_quick_way_into_libsvm_gives_what_svc_gives(mixed):
    features, target = np.log(mixed[0].var(axis=-1)), np.where(np.arange(40) % 3, -1.0, 1.0)
    problem = features @ features.T, target, 0.3
    for quick, checked in zip(margins._through_libsvm(*problem), margins._through_svc(*problem), strict=True):
        np.testing.assert_allclose(quick, checked)


def test_infomax_finds_the_sources_that_mnes_does():
    random = np.random.default_rng(0)
    mixing = random.normal(size=(6, 6))
    signals = mixing @ random.laplace(size=(6, 3000))
    whitener = matrices.whitener(matrices.covariance(signals))
    theirs = infomax((whitener @ signals).T, extended=False, w_change=1e-7, verbose="error") @ whitener
    ours = spatial.infomax(signals[None])
    assert cosines(ours @ mixing, np.eye(6)).max(axis=0).min() > 0.99
    assert cosines(ours @ mixing, theirs @ mixing).max(axis=0).min() > 0.995


def test_the_roc_curve_copes_with_ties():
    labels, values = np.arange(30) % 3 == 0, np.random.default_rng(0).integers(6, size=30).astype(float)
    np.testing.assert_allclose(roc(labels, values), metrics.roc_curve(labels, values, drop_intermediate=False)[:2])


def test_the_chance_threshold_is_the_first_significant_count():
    hits = round(40 * chance_threshold(40, 0.5))
    assert stats.binom.sf(hits - 1, 40, 0.5) <= 0.05 < stats.binom.sf(hits - 2, 40, 0.5)


def test_a_paired_comparison_counts_only_the_trials_on_which_the_two_differ():
    assert mcnemar_p(np.arange(100) < 60, np.arange(100) < 54) == pytest.approx(2 * 0.5**6)
