"""Foreseeing a key press from the readiness potential (Müller et al. 2004)."""

from dataclasses import replace
from functools import partial
from typing import ClassVar

import numpy as np
from pydantic import Field

from bcidesk.arrays import Array, Floats
from bcidesk.dsp.epochs import Span
from bcidesk.dsp.spec import SignalSpec
from bcidesk.learn.assessment.examples import Examples
from bcidesk.learn.assessment.metrics import auc
from bcidesk.learn.assessment.splits import inner_folds
from bcidesk.learn.assessment.validation import check_trainable, predict
from bcidesk.learn.classifiers.catalogue import classifier_of
from bcidesk.learn.classifiers.discriminant import lda, separable_lda
from bcidesk.learn.classifiers.tuning import fit_classifier
from bcidesk.learn.maths import spatial
from bcidesk.learn.online.outcomes import HIT_SECONDS
from bcidesk.learn.pipelines.base import REST, Fitted, Sliding, Steps, Trigger, WindowSeconds
from bcidesk.learn.pipelines.evoked import BINS, ErpErd
from bcidesk.learn.pipelines.waveform import stretch_means
from bcidesk.learn.steps.covariance import FilteredPower
from bcidesk.learn.steps.linear import Linear
from bcidesk.learn.steps.mixing import Join, Pick, TemporalFilter
from bcidesk.learn.steps.scores import TwoStage

# The class of windows in which the subject was told not to press. The others of class REST lie between presses.
TRUE_REST = "true-rest"
# That of the other windows around a press. Nothing is trained on them, but a detection there may be a hit.
BUSY = "busy"

_TRANSFORM_SECONDS = 1.28
_BIN_SECONDS = 0.05
_SLOW_BAND = (0.4, 5.0)
# The movement detector sees the whole window as so many means, for the potential builds up over most of a second.
_COURSE = 12
# Every second window is used in training, so one of them ends this close to each trial's end.
_NEAR = 1 / 16
# Windows that end this close to a press show neither rest nor a movement still to come.
_BUSY = (-0.5, 0.3)
# After a detection, no other is counted for this long.
_DEAF_SECONDS = 1.0
_FOLDS = 3


class SelfPacedPipeline(ErpErd):
    name = "self-paced"
    summary = (
        "Readiness potential and CSP band power before a key press, into LDA. Live: move or rest, then which hand."
    )
    other_windows: ClassVar[dict[str, Span]] = {}

    trigger: Trigger = "key"
    window: WindowSeconds = (-1.39, -0.11)
    false_alarms: float = Field(
        2.0,
        gt=0,
        le=30,
        title="False alarms a minute",
        description="How often the live detector may fire while the subject rests. More also catches more presses.",
    )

    def signal(self, channels: tuple[str, ...]) -> SignalSpec:
        """The slow band is taken from each window's Fourier transform, because a causal filter would delay it."""
        return replace(super().signal(channels), bands=((0.0, 30.0), self.band))

    @property
    def span(self) -> Span:
        return self.window

    def _length(self, signal: SignalSpec) -> int:
        return signal.samples(self.window[1]) - signal.samples(self.window[0])

    def slow_features(self, signal: SignalSpec) -> TemporalFilter:
        """Less its mean, the window is tapered towards its past and band-passed. Its last 200 ms give four means."""
        length = self._length(signal)
        size = max(length, signal.samples(_TRANSFORM_SECONDS))
        tapered = (np.eye(length) - 1 / length) * (1 - np.cos(np.pi * np.arange(1, length + 1) / length))
        frequencies = np.fft.rfftfreq(size, 1 / signal.rate)
        passed = (_SLOW_BAND[0] <= frequencies) & (frequencies <= _SLOW_BAND[1])
        filtered = np.fft.irfft(np.fft.rfft(tapered, size) * passed, size)[:, :length]
        bins = np.array_split(filtered[:, -signal.samples(BINS * _BIN_SECONDS) :], BINS, axis=1)
        return TemporalFilter(np.column_stack([part.mean(axis=1) for part in bins]))

    def sliding(self, signal: SignalSpec) -> Sliding | None:
        """Each channel's features are followed by the course of its slow potential over the whole window."""
        end, length = self.window[1], self._length(signal)
        course = TemporalFilter((np.eye(length) - 1 / length) @ stretch_means(length, _COURSE))
        steps = (Join(self.features(signal), (Pick(1, np.array([0])), course)),)
        return Sliding(length / signal.rate, steps, (end - _NEAR, end + _NEAR), _BUSY, stride=2)

    def fit_sliding(self, windows: Examples, trial: Fitted) -> Fitted:
        """The threshold is found on held-out rest and moved into the bias, so that P(rest) < ½ is a detection."""
        names = np.array(windows.classes)[windows.labels]
        moving, recorded = ~np.isin(names, (REST, TRUE_REST, BUSY)), bool((names == TRUE_REST).any())
        # The hands stay apart: much of the potential lies on opposite sides, and would cancel in one class.
        keys = [name for name in windows.classes if name not in (REST, TRUE_REST, BUSY)]
        examples = replace(windows, labels=np.where(moving, windows.labels + 1, 0), classes=(REST, *keys))
        clear = names != BUSY
        check_trainable(examples[clear])
        scores, resting = self._held_out_scores(examples, clear), names == (TRUE_REST if recorded else REST)
        minutes = resting.sum() * examples.interval() / 60
        # With k alarms above the threshold in the rest that set it, k + 1 are to be expected in as much new rest.
        allowed = max(int(self.false_alarms * minutes) - 1, 0)
        threshold, alarms = lowest_threshold(examples.times[resting], scores[resting], allowed)
        chosen = {
            "movement_auc": float(auc(moving[clear], scores[clear])),
            "hit_rate": self._hit_rate(examples, moving, scores > threshold),
            "false_alarms": (alarms + 1) / minutes,
            "rest_seconds": 60 * minutes,
            "true_rest": recorded,
        }
        fitted = self._fit_detector(examples[clear])
        mean, spread = _at_rest(fitted, examples[clear])
        *steps, linear, softmax = fitted.steps
        assert isinstance(linear, Linear)
        rest = np.eye(len(examples.classes))[0]
        any_key = Linear(np.stack([rest, 1 - rest]), np.zeros(2))
        detector = *steps, Linear(linear.weights, linear.bias + (mean + threshold * spread) * rest), softmax, any_key
        side = Pick(-1, np.arange(windows.features.shape[-1] - _COURSE)), *trial.steps
        return Fitted((), (Join(detector, side), TwoStage()), chosen)

    def _hit_rate(self, examples: Examples, moving: Array, firing: Array) -> float:
        """Counted as a live run counts it."""
        caught = []
        for press, subject in zip(examples.times[moving] - self.window[1], examples.subjects[moving], strict=True):
            lags = examples.times[firing & (examples.subjects == subject)] - press
            caught.append(((HIT_SECONDS[0] <= lags) & (lags <= HIT_SECONDS[1])).any())
        return float(np.mean(caught))

    def _fit_detector(self, examples: Examples) -> Fitted:
        kind = classifier_of("", partial(_course_and_power_lda, channels=len(examples.signal.channels)))
        return fit_classifier(examples, kind, self._fit_detector_filters, even_odds=True)

    def _fit_detector_filters(self, examples: Examples) -> Steps:
        _, rows, course = np.split(np.arange(examples.features.shape[-1]), [BINS, -_COURSE])
        if not self.filters:
            return (Pick(-1, course),)
        covariances = spatial.class_means(examples.features[:, 0, :, BINS:-_COURSE], examples.labels.clip(max=1))
        power = Pick(-1, rows), FilteredPower(spatial.csp(covariances, self.filters))
        return (Join((Pick(-1, course),), power, flatten=True),)

    def _held_out_scores(self, examples: Examples, clear: Array) -> Floats:
        """In standard deviations of each fit's own rest. Log odds would not do: they grow with the training set."""
        scores = np.zeros(len(examples))
        for train, test in inner_folds(examples, _FOLDS):
            fitted = self._fit_detector(training := examples[train[clear[train]]])
            mean, spread = _at_rest(fitted, training)
            scores[test] = (_log_odds(fitted, examples, test) - mean) / spread
        return scores


def _log_odds(detector: Fitted, examples: Examples, which: Array) -> Floats:
    """Of any key against rest."""
    chances = predict(detector, examples, which) + 1e-300
    return np.log(chances[:, 1:].sum(axis=1) / chances[:, 0])


def _at_rest(detector: Fitted, examples: Examples) -> tuple[float, float]:
    """The mean and the standard deviation of the log odds."""
    odds = _log_odds(detector, examples, np.flatnonzero(examples.labels == 0))
    return float(odds.mean()), float(odds.std()) or 1.0


def _course_and_power_lda(features: Floats, labels: Array, channels: int) -> Linear:
    """The two are taken as independent, so their log odds add."""
    course, power = np.split(features, [channels * _COURSE], axis=1)
    parts = [separable_lda(course.reshape(-1, channels, _COURSE), labels)]
    parts += [lda(power, labels, shrink=True)] if power.size else []
    return Linear(np.hstack([part.weights for part in parts]), np.sum([part.bias for part in parts], axis=0))


def detections(times: Floats, above: Array) -> int:
    """How often a detector would fire: on each rise, unless it has just done so."""
    count, last = 0, -np.inf
    rises = above & (np.diff(above.astype(int), prepend=0).astype(bool) | (np.diff(times, prepend=0) > _DEAF_SECONDS))
    for time in times[rises]:
        if abs(time - last) >= _DEAF_SECONDS:
            count, last = count + 1, time
    return count


def lowest_threshold(times: Floats, values: Floats, allowed: int) -> tuple[float, int]:
    """Lowers it until it would give over `allowed` detections. Returns it, and the detections that it gives."""
    found = float(values.max()), 0
    for threshold in np.sort(values)[::-1][: len(values) // 2]:
        if (count := detections(times, values > threshold)) > allowed:
            break
        found = float(threshold), count
    return found
