"""Pipelines for responses that are locked in time to their marker."""

from dataclasses import replace
from functools import partial
from typing import ClassVar

import numpy as np
from pydantic import Field

from bcidesk.arrays import Floats
from bcidesk.dsp.epochs import Span
from bcidesk.dsp.spec import SignalSpec
from bcidesk.learn.assessment.examples import Examples
from bcidesk.learn.classifiers import discriminant
from bcidesk.learn.classifiers.catalogue import ClassifierName, classifier_of
from bcidesk.learn.classifiers.tuning import fit_classifier
from bcidesk.learn.maths import matrices, spatial
from bcidesk.learn.pipelines.base import Band, Fitted, Pipeline, Steps, Trigger, WindowSeconds
from bcidesk.learn.steps.covariance import Covariance, FilteredPower, WhitenedCovariance
from bcidesk.learn.steps.mixing import Join, Pick, Prototypes, SpatialFilter, TemporalFilter

_SLOW_BAND = (0.1, 4.0)
_BASELINE_SECONDS = 0.25
BINS = 4
_LRP_RATE = 32


def with_baseline(window: Span) -> Span:
    return min(window[0], 0.0) - _BASELINE_SECONDS, window[1]


def slow_potentials(signal: SignalSpec, window: Span) -> TemporalFilter:
    """For `with_baseline(window)`: the mean of each quarter of the window, less that of the baseline."""
    samples = np.arange(*map(signal.samples, with_baseline(window)))
    bins = np.array_split(np.arange(*map(signal.samples, window)), BINS)
    baseline = samples[: signal.samples(_BASELINE_SECONDS)]
    means = np.column_stack([np.isin(samples, part) / len(part) for part in (baseline, *bins)])
    return TemporalFilter(means[:, 1:] - means[:, :1])


class Erp(Pipeline):
    name = "erp"
    summary = (
        "xDAWN or prototype covariances in the tangent space, into logistic regression. Detects errors or targets."
    )
    other_windows: ClassVar[dict[str, Span]] = {"cue": (0.0, 0.8), "key": (-0.5, 0.5)}

    trigger: Trigger = "feedback"
    band: Band = (1.0, 30.0)
    window: WindowSeconds = (0.0, 0.8)
    classifier: ClassifierName = "lr"
    filters: int = Field(3, ge=1, le=16, description="xDAWN filters for each class. With few channels, none are used.")

    def signal(self, channels: tuple[str, ...]) -> SignalSpec:
        return replace(super().signal(channels), order=4)

    def fit(self, examples: Examples) -> Fitted:
        return fit_classifier(examples, self.classifier, self._fit_tangent_map)

    def _fit_tangent_map(self, examples: Examples) -> Steps:
        steps = (*self._fit_prototypes(examples.features[:, 0], examples.labels), Covariance(1e-3))
        return *steps, WhitenedCovariance(spatial.tangent_whitener(examples.through(steps).features[:, 0]), log=True)

    def _fit_prototypes(self, windows: Floats, labels: Floats) -> Steps:
        responses = spatial.class_means(windows, labels)
        if windows.shape[1] <= self.filters * len(responses):
            return (Prototypes(np.concatenate(responses)),)
        total = matrices.shrink(matrices.covariance(windows).mean(axis=0), 1e-3)
        filters = np.stack([spatial.xdawn(response, total, self.filters) for response in responses])
        return SpatialFilter(np.concatenate(filters)), Prototypes(np.concatenate(filters @ responses))


class Readiness(Pipeline):
    name = "lrp-svm"
    summary = "The whitened slow potential around each key press, into a linear SVM."
    other_windows: ClassVar[dict[str, Span]] = {"cue": (0.0, 1.0)}

    trigger: Trigger = "key"
    band: Band = (0.2, 10.0)
    window: WindowSeconds = (-0.5, 0.5)
    classifier: ClassifierName = "svm"

    def signal(self, channels: tuple[str, ...]) -> SignalSpec:
        return replace(super().signal(channels), order=4, regress_eog=True)

    def features(self, signal: SignalSpec) -> Steps:
        length = signal.samples(self.window[1]) - signal.samples(self.window[0])
        return (Pick(-1, np.arange(0, length, max(round(signal.rate / _LRP_RATE), 1))),)

    def fit(self, examples: Examples) -> Fitted:
        steps = (SpatialFilter(matrices.inverse_root(matrices.covariance(np.hstack(list(examples.features[:, 0]))))),)
        return fit_classifier(examples.through(steps), self.classifier).after(steps)


class ErpErd(Pipeline):
    name = "erp-erd"
    summary = "Slow potentials and CSP band power, taken as independent, into LDA. It can learn where the eyes look."

    classifier: ClassifierName = "rlda"
    filters: int = Field(6, ge=0, le=64, description="How many CSP filters. With 0, only the slow potentials count.")

    def signal(self, channels: tuple[str, ...]) -> SignalSpec:
        return replace(super().signal(channels), bands=(_SLOW_BAND, self.band), order=3)

    @property
    def span(self) -> Span:
        return with_baseline(self.window)

    def slow_features(self, signal: SignalSpec) -> TemporalFilter:
        return slow_potentials(signal, self.window)

    def features(self, signal: SignalSpec) -> Steps:
        """For each channel, its slow potentials and then its row of the covariance."""
        window = np.arange(*map(signal.samples, self.window)) - signal.samples(self.span[0])
        slow = Pick(1, np.array([0])), self.slow_features(signal)
        return (Join(slow, (Pick(1, np.array([1])), Pick(-1, window), Covariance(0.0))),)

    def fit(self, examples: Examples) -> Fitted:
        if self.classifier not in ("lda", "rlda"):
            return fit_classifier(examples, self.classifier, self._fit_filters, standardise=True)
        blocks = [BINS * len(examples.signal.channels)] if self.filters else []
        lda = classifier_of("", partial(discriminant.lda, shrink=self.classifier == "rlda", blocks=blocks))
        return fit_classifier(examples, lda, self._fit_filters)

    def _fit_filters(self, examples: Examples) -> Steps:
        slow, rows = np.split(np.arange(examples.features.shape[-1]), [BINS])
        if not self.filters:
            return (Pick(-1, slow),)
        filters = spatial.csp(spatial.class_means(examples.features[:, 0, :, BINS:], examples.labels), self.filters)
        return (Join((Pick(-1, slow),), (Pick(-1, rows), FilteredPower(filters)), flatten=True),)
