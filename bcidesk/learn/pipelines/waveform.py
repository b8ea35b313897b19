"""Detecting a weak evoked response from its waveform."""

from dataclasses import replace
from functools import partial
from typing import ClassVar

import numpy as np
from pydantic import Field

from bcidesk.arrays import Array, Floats
from bcidesk.dsp.epochs import Span
from bcidesk.dsp.spec import SignalSpec
from bcidesk.learn.assessment.examples import Examples
from bcidesk.learn.classifiers.catalogue import classifier_of
from bcidesk.learn.classifiers.discriminant import separable_lda
from bcidesk.learn.classifiers.tuning import fit_classifier
from bcidesk.learn.pipelines.base import Band, Fitted, Pipeline, Steps, Trigger, WindowSeconds
from bcidesk.learn.steps.linear import Linear
from bcidesk.learn.steps.spectra import WaveAndPower

_MEANS_PER_SECOND = 32
_RHYTHMS = ((4.0, 8.0), (8.0, 13.0), (13.0, 30.0))
# Power is taken in each fifth of the window but the first, in which the rhythms have not yet answered.
_PARTS = 5
_REJECT = Pipeline.model_fields["reject"]


class WaveformLda(Pipeline):
    name = "erp-lda"
    summary = "Each channel's slow wave and rhythms, into an LDA that needs few trials. The best error detector."
    other_windows: ClassVar[dict[str, Span]] = {"cue": (0.0, 1.0), "key": (-0.5, 0.5)}

    trigger: Trigger = "feedback"
    band: Band = (0.5, 12.0)
    window: WindowSeconds = (0.0, 1.0)
    reject: float = Field(5.0, ge=0, title=_REJECT.title, description=_REJECT.description)

    def signal(self, channels: tuple[str, ...]) -> SignalSpec:
        """A broad response is much the same on all of a small cap, so the average reference would take it away."""
        return replace(super().signal(channels), bands=(self.band, *_RHYTHMS), order=2, average_reference=False)

    def features(self, signal: SignalSpec) -> Steps:
        length = signal.samples(self.window[1]) - signal.samples(self.window[0])
        bins = max(round(length * min(_MEANS_PER_SECOND / signal.rate, 1)), 1)
        return (WaveAndPower(stretch_means(length, bins), stretch_means(length, _PARTS)[:, 1:]),)

    def fit(self, examples: Examples) -> Fitted:
        """The classes start from even odds: how common errors are is for the detector's threshold to settle."""
        lda = classifier_of("", partial(_wave_and_power_lda, channels=examples.features.shape[2]))
        return fit_classifier(examples, lda, even_odds=True)


def _wave_and_power_lda(features: Floats, labels: Array, channels: int) -> Linear:
    """Wave and power are taken as independent, so their log odds add."""
    kinds = np.split(features.reshape(len(features), channels, -1), [-len(_RHYTHMS) * (_PARTS - 1)], axis=-1)
    wave, power = (separable_lda(trials, labels) for trials in kinds)
    weights = np.concatenate([each.weights.reshape(len(each.bias), channels, -1) for each in (wave, power)], axis=-1)
    return Linear(weights.reshape(len(weights), -1), wave.bias + power.bias)


def stretch_means(length: int, count: int) -> Floats:
    """Weights (length, count) that average consecutive stretches."""
    samples = np.arange(length)
    return np.column_stack([np.isin(samples, part) / len(part) for part in np.array_split(samples, count)])
