"""Foreseeing a key press from the readiness potential (Müller et al. 2004)."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from bcidesk.dsp.epochs import Span
from bcidesk.dsp.spec import SignalSpec
from bcidesk.learn.classifiers.tuning import log_prior
from bcidesk.learn.examples import Examples
from bcidesk.learn.metrics import mean_auc
from bcidesk.learn.pipelines.base import REST, Fitted, Sliding, Steps, Trigger, Window
from bcidesk.learn.pipelines.evoked import BINS, ErpErd
from bcidesk.learn.steps.linear import Linear
from bcidesk.learn.steps.mixing import Join, TemporalFilter
from bcidesk.learn.steps.scores import TwoStage
from bcidesk.learn.validation import FEWEST_PER_CLASS, predict

_TRANSFORM_SECONDS = 1.28
_BIN_SECONDS = 0.05
_SLOW_BAND = (0.4, 5.0)
# Every second window is used in training, so one of them ends this close to each trial's end.
_NEAR = 1 / 16
# Windows that end this close to a press show neither rest nor a movement still to come.
_BUSY = (-0.5, 0.3)


class SelfPaced(ErpErd):
    name = "self-paced"
    summary = (
        "Readiness potential and CSP band power before a key press, into LDA. Live: move or rest, then which hand."
    )
    other_windows: ClassVar[dict[str, Span]] = {}

    trigger: Trigger = "key"
    window: Window = (-1.39, -0.11)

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
        end, seconds = self.window[1], self._length(signal) / signal.rate
        return Sliding(seconds, self.features(signal), (end - _NEAR, end + _NEAR), _BUSY, stride=2)

    def fit_sliding(self, windows: Examples, trial: Fitted) -> Fitted:
        moving = (windows.labels != windows.classes.index(REST)).astype(int)
        examples = replace(windows, labels=moving, classes=(REST, "movement"))
        earlier, later = np.split(np.arange(len(examples)), [2 * len(examples) // 3])
        chosen = {}
        if examples[earlier].counts.min() >= FEWEST_PER_CLASS and examples[later].counts.min():
            chosen["movement_auc"] = mean_auc(moving[later], predict(self.fit(examples[earlier]), examples, later))
        return Fitted((), (Join(self._detector(examples), trial.steps), TwoStage()), chosen)

    def _detector(self, examples: Examples) -> Steps:
        """With even odds to start from. Nearly all windows are rest, and the feedback would otherwise hardly stir."""
        *steps, linear, softmax = self.fit(examples).steps
        assert isinstance(linear, Linear)
        return *steps, Linear(linear.weights, linear.bias - np.diff(log_prior(examples.counts))), softmax
