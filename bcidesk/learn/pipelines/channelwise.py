"""Pipelines whose features each belong to one channel, so that channels can be ranked and left out."""

from dataclasses import replace
from typing import ClassVar

import numpy as np
from pydantic import Field

from bcidesk.dsp.electrodes import standard_positions
from bcidesk.dsp.epochs import Span
from bcidesk.dsp.spec import SignalSpec
from bcidesk.learn.assessment.examples import Examples
from bcidesk.learn.classifiers.catalogue import ClassifierName
from bcidesk.learn.classifiers.tuning import fit_classifier
from bcidesk.learn.maths.scores import Ranking, best_channels
from bcidesk.learn.pipelines.base import Band, Fitted, Pipeline, Steps, Trigger, WindowSeconds
from bcidesk.learn.pipelines.imagery import PowerPipeline
from bcidesk.learn.steps.mixing import Pick
from bcidesk.learn.steps.spectra import TaperedPower, Variance

# Parietal and occipital electrodes lie behind this, on a head of radius one.
_POSTERIOR = -0.45
_TAPER_CYCLES = 3
_TAPER_FREQUENCIES = 7
_TAPER_HOP = 0.1
_TAPER_MARGIN = 0.5


class ChannelPipeline(Pipeline):
    standardise: ClassVar[bool] = False

    classifier: ClassifierName = "svm"
    keep: int = Field(
        0, ge=0, title="Channels kept", description="Keep only this many of the best channels. 0 keeps all."
    )
    ranking: Ranking = Field("fisher", description="How the best channels are found.")

    def fit(self, examples: Examples) -> Fitted:
        return fit_classifier(examples, self.classifier, self._fit_selection, standardise=self.standardise)

    def _fit_selection(self, examples: Examples) -> Steps:
        if not self.keep:
            return ()
        return (Pick(2, np.array(best_channels(examples.having(examples.features[:, 0]), self.ranking, self.keep))),)


class LogBandPower(ChannelPipeline, PowerPipeline):
    name = "logbp-svm"
    summary = "Log band power of each channel, into a linear SVM."

    def features(self, signal: SignalSpec) -> Steps:
        return (Variance(),)


class Attention(ChannelPipeline, PowerPipeline):
    name = "attention-lr"
    summary = "Alpha power at the back of the head, into logistic regression. For covert attention."

    band: Band = (8.0, 14.0)
    window: WindowSeconds = (0.5, 2.0)
    classifier: ClassifierName = "lr"
    posterior: bool = Field(True, description="Use only parietal and occipital electrodes, if two or more are known.")

    def signal(self, channels: tuple[str, ...]) -> SignalSpec:
        behind = tuple(name for name in channels if standard_positions().get(name, (0, 0, 0))[1] < _POSTERIOR)
        return super().signal(behind if self.posterior and len(behind) > 1 else channels)

    def features(self, signal: SignalSpec) -> Steps:
        return (Variance(),)


class ErrorPower(ChannelPipeline):
    name = "errp-svm"
    summary = "Time-frequency power after each verdict, into a linear SVM. Detects errors."
    other_windows: ClassVar[dict[str, Span]] = {"cue": (0.15, 1.0)}
    standardise = True

    trigger: Trigger = "feedback"
    band: Band = (3.0, 30.0)
    window: WindowSeconds = (0.15, 1.0)

    def signal(self, channels: tuple[str, ...]) -> SignalSpec:
        return replace(super().signal(channels), order=2)

    @property
    def span(self) -> Span:
        return self.window[0] - _TAPER_MARGIN, self.window[1]

    def features(self, signal: SignalSpec) -> Steps:
        """Tapers are cut off where the window ends, so that the decision does not wait for them."""
        times = np.arange(*map(signal.samples, self.span)) / signal.rate
        lags = times[:, None, None] - np.arange(*self.window, _TAPER_HOP)[:, None]
        frequencies = np.geomspace(max(self.band[0], 1.0), min(self.band[1], signal.rate / 2), _TAPER_FREQUENCIES)
        cycles = (lags * frequencies).reshape(len(times), -1)
        hann = np.cos(np.pi * cycles / _TAPER_CYCLES) ** 2 * (np.abs(cycles) < _TAPER_CYCLES / 2)
        return (TaperedPower(hann * np.cos(2 * np.pi * cycles), hann * np.sin(2 * np.pi * cycles)),)
