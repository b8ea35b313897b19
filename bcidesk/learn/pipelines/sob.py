"""Pipelines that need no calibration, because they see each trial relative to the person's own baseline."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise

from pydantic import Field

from bcidesk.dsp.epochs import Span
from bcidesk.dsp.repair import near_the_eyes
from bcidesk.dsp.spec import SignalSpec
from bcidesk.learn.assessment.examples import Examples
from bcidesk.learn.classifiers.catalogue import ClassifierName
from bcidesk.learn.classifiers.tuning import fit_classifier
from bcidesk.learn.online.decoder import OUTPUTS_PER_SECOND
from bcidesk.learn.pipelines.base import Fitted, Pipeline, Sliding, Steps, wants_average
from bcidesk.learn.steps.sob import BaselineWhitening, Part, RelativeCovariances

_BASELINE_SECONDS = 2.0
# Without cues, half-lives are counted in trials of this length.
_TRIAL_SECONDS = 8
_MOTOR = ("C3", "C4")
_FEWEST_ELECTRODES = 8
_BAND_EDGES = (10.5, 13.5, 20.0)
# Seconds into the window.
_PART_EDGES = (0.5, 1.5)
_SLIDING_SECONDS = 1.5
# Ticks from one update of the reference, and one training window, to the next.
_STRIDE = 16


class SobPipeline(Pipeline):
    half_life: float = Field(4.0, ge=0.5, le=1000, description="Trials after which a baseline counts half.")

    @property
    def baseline(self) -> Span:
        end = min(self.window[0], 0.0)
        return end - _BASELINE_SECONDS, end

    @property
    def span(self) -> Span:
        return self.baseline[0], self.window[1]

    def part(self, signal: SignalSpec, span: Span) -> Part:
        first = signal.samples(self.span[0])
        return signal.samples(span[0]) - first, signal.samples(span[1]) - first


class SobSvm(SobPipeline):
    name = "sob-svm"
    summary = "Covariances whitened by a running baseline into a linear SVM, as published by Reuderink et al. (2011)."

    classifier: ClassifierName = "svm"
    mains: float = Field(50.0, ge=10, le=400, description="The frequency of the notch, in Hz.")

    def signal(self, channels: tuple[str, ...]) -> SignalSpec:
        return replace(super().signal(channels), notch=self.mains)

    def features(self, signal: SignalSpec) -> Steps:
        return (BaselineWhitening(self.part(signal, self.baseline), self.part(signal, self.window), self.half_life),)

    def fit(self, examples: Examples) -> Fitted:
        return fit_classifier(examples, self.classifier)

    def sliding(self, signal: SignalSpec) -> Sliding:
        length = signal.samples(_BASELINE_SECONDS)
        step = BaselineWhitening((0, length), (length, 2 * length), self.half_life, _TRIAL_SECONDS * OUTPUTS_PER_SECOND)
        return Sliding(2 * _BASELINE_SECONDS, (step,))


class SobBank(SobPipeline):
    name = "sob-bank"
    summary = (
        "Four bands and three parts of a trial, each relative to a running baseline, into mirrored ridge regression."
    )

    half_life: float = Field(16.0, ge=0.5, le=1000, description="Trials after which a baseline counts half.")
    near_eyes: bool = Field(False, description="Also use Fp, AF, F7 and F8, where a glance shows even above 8 Hz.")

    def signal(self, channels: tuple[str, ...]) -> SignalSpec:
        has_motor = set(_MOTOR) <= set(channels)
        if has_motor and not self.near_eyes:
            channels = tuple(name for name in channels if not near_the_eyes(name))
        # Steeper filters this narrow would delay the signal by half a second.
        spec = SignalSpec(channels, _split(self.band, _BAND_EDGES, 1.0), order=4)
        spec = replace(spec, average_reference=wants_average(channels))
        if has_motor and len(channels) >= _FEWEST_ELECTRODES:
            return replace(spec, essential=_MOTOR, fewest_channels=_FEWEST_ELECTRODES)
        return spec

    def features(self, signal: SignalSpec) -> Steps:
        spans = _split(self.window, (self.window[0] + edge for edge in _PART_EDGES), 0.25)
        parts = tuple(self.part(signal, span) for span in spans)
        return (RelativeCovariances((self.part(signal, self.baseline),), parts, self.half_life),)

    def fit(self, examples: Examples) -> Fitted:
        from bcidesk.learn.classifiers.mirrored_ridge import fit_mirrored_ridge

        return fit_mirrored_ridge(examples)

    def sliding(self, signal: SignalSpec) -> Sliding:
        start, stop = self.window
        seconds = min(_SLIDING_SECONDS, stop - start)
        half_life = self.half_life * _TRIAL_SECONDS * OUTPUTS_PER_SECOND / _STRIDE
        step = RelativeCovariances((), ((0, signal.samples(seconds)),), half_life, _STRIDE)
        labelled = (min(start + seconds, stop - _STRIDE / OUTPUTS_PER_SECOND), stop)
        return Sliding(seconds, (step,), labelled, stride=_STRIDE, training_steps=(replace(step, every=1),))


def _split(whole: Span, edges: Iterable[float], shortest: float) -> tuple[Span, ...]:
    inside = [edge for edge in edges if whole[0] + shortest <= edge <= whole[1] - shortest]
    return tuple(pairwise([whole[0], *inside, whole[1]]))


class SobDsvm(SobSvm):
    name = "sob-dsvm"
    summary = "Covariances whitened by a running baseline, into the SVM for dependent trials."

    classifier: ClassifierName = "dsvm"
