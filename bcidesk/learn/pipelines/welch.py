"""Amplitude spectra with recursive channel elimination (Hill et al. 2006), for EEG, ECoG and MEG."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from pydantic import Field

from bcidesk.arrays import Floats
from bcidesk.dsp.spec import SignalSpec
from bcidesk.errors import BcideskError
from bcidesk.learn.assessment.examples import Examples
from bcidesk.learn.assessment.splits import Fold, inner_folds
from bcidesk.learn.classifiers.catalogue import ClassifierName
from bcidesk.learn.classifiers.tuning import calibrate, fit_classifier, with_probabilities
from bcidesk.learn.maths import spatial
from bcidesk.learn.maths.scores import eliminate_channels, elimination_path
from bcidesk.learn.pipelines.base import LOWEST_IMAGERY_HZ, Band, Fitted, Pipeline, Sliding, Steps, WindowSeconds
from bcidesk.learn.steps.linear import Softmax
from bcidesk.learn.steps.mixing import Pick, SpatialFilter
from bcidesk.learn.steps.spectra import Welch

_RATE = 100.0
_SEGMENT_SECONDS = 0.66
_CSP_BAND = (7.0, 30.0)


class WelchSvm(Pipeline):
    name = "welch-svm"
    summary = "Amplitude spectra of each channel, into a linear SVM with recursive channel elimination."

    band: Band = (LOWEST_IMAGERY_HZ, 45.0)
    window: WindowSeconds = (1.0, 3.0)
    classifier: ClassifierName = "svm"
    eliminate: bool = Field(True, description="Keep the fewest channels within two standard errors of the best.")

    def signal(self, channels: tuple[str, ...]) -> SignalSpec:
        return replace(super().signal(channels), rate=_RATE)

    def spectra(self, signal: SignalSpec) -> Welch:
        segment = min(signal.samples(_SEGMENT_SECONDS), signal.samples(self.window[1] - self.window[0]) - 1)
        padded = signal.samples(1.28)
        frequencies = np.fft.rfftfreq(padded, 1 / signal.rate)
        bins = np.flatnonzero((self.band[0] <= frequencies) & (frequencies <= self.band[1]))
        if not len(bins):
            raise BcideskError(f"No frequency of {self.name}'s spectrum falls in that band. Make it 1 Hz wide or more.")
        return Welch(segment, padded, bins)

    def features(self, signal: SignalSpec) -> Steps:
        return (self.spectra(signal),)

    def sliding(self, signal: SignalSpec) -> Sliding | None:
        return Sliding(self.window[1] - self.window[0], self.features(signal))

    def fit(self, examples: Examples) -> Fitted:
        return self._fit_spectra(examples, lambda training: ())

    def _fit_spectra(self, examples: Examples, extract: Callable[[Examples], Steps]) -> Fitted:
        """`extract` leads to spectra. The cost is chosen with all channels, and then their number."""
        if not self.eliminate:
            return fit_classifier(examples, self.classifier, extract, standardise=True)
        whole = fit_classifier(examples, "svm", extract, standardise=True)
        cost, spectra = whole.chosen["cost"], examples.through(whole.features)
        step, gain = _choose_step(examples, extract, cost)
        path = list(elimination_path(_by_channel(spectra), cost))
        kept, svm = path[max(step, -len(path))]
        ranking = list(dict.fromkeys(int(channel) for channels, _ in reversed(path) for channel in channels))
        chosen, picking = {"cost": cost, "kept": len(kept), "ranking": ranking}, (Pick(2, kept),)
        if self.classifier == "svm":
            return Fitted(whole.features + picking, with_probabilities((svm,), gain, examples.counts), chosen)
        other = fit_classifier(spectra.through(picking), self.classifier, standardise=True)
        return Fitted(whole.features + picking, other.classifier, chosen | other.chosen)


def _by_channel(spectra: Examples) -> Examples:
    return spectra.having(spectra.features[:, 0])


def _scores_along_path(spectra: Examples, fold: Fold, cost: float) -> list[Floats]:
    """Held-out scores, from the fewest channels to all of them."""
    path = elimination_path(spectra[fold.train], cost)
    return [svm.apply(spectra.features[fold.test][:, kept]) for kept, svm in path][::-1]


def _choose_step(examples: Examples, extract: Callable[[Examples], Steps], cost: float) -> tuple[int, float]:
    """How far to eliminate, as an index from the end of the path, and the gain that calibrates the SVM there."""
    folds = inner_folds(examples)
    paths = [_scores_along_path(_by_channel(examples.through(extract(examples[f.train]))), f, cost) for f in folds]
    steps, labels = list(zip(*paths, strict=False)), [examples.labels[fold.test] for fold in folds]
    errors = np.array([list(map(_error, scores, labels)) for scores in steps])
    means = errors.mean(axis=1)
    limit = means.min() + 2 * errors[means.argmin()].std(ddof=1) / np.sqrt(len(folds))
    fewest = int(np.argmax(means <= limit))
    return -1 - fewest, calibrate(np.concatenate(steps[fewest]), np.concatenate(labels))[0]


def _error(scores: Floats, labels: Floats) -> float:
    return float(np.mean(Softmax().apply(scores).argmax(axis=1) != labels))


class IcaWelchSvm(WelchSvm):
    name = "ica-welch-svm"
    summary = "Amplitude spectra of Infomax components, into a linear SVM with recursive elimination."

    def features(self, signal: SignalSpec) -> Steps:
        return ()

    def fit(self, examples: Examples) -> Fitted:
        steps = SpatialFilter(spatial.infomax(examples.features[:, 0])), self.spectra(examples.signal)
        return super().fit(examples.through(steps)).after(steps)


class CspWelchSvm(WelchSvm):
    name = "csp-welch-svm"
    summary = "Amplitude spectra behind common spatial patterns, into a linear SVM with recursive elimination."

    filters: int = Field(5, ge=1, le=64, description="How many spatial filters.")
    sensors: int = Field(0, ge=0, description="Fit CSP on only this many of the best sensors. 0 uses all.")

    def features(self, signal: SignalSpec) -> Steps:
        return ()

    def fit(self, examples: Examples) -> Fitted:
        return self._fit_spectra(examples, self._fit_filters)

    def _fit_filters(self, examples: Examples) -> Steps:
        welch, used = self.spectra(examples.signal), np.arange(examples.features.shape[2])
        if self.sensors:
            used = np.array(eliminate_channels(_by_channel(examples.through((welch,))))[: self.sensors])
        windows = examples.features[:, 0, used]
        means = [_rhythm_covariance(windows[examples.labels == k], examples.signal.rate) for k in set(examples.labels)]
        filters = spatial.csp(np.stack(means), self.filters) @ np.eye(examples.features.shape[2])[used]
        return SpatialFilter(filters), welch


def _rhythm_covariance(windows: Floats, rate: float) -> Floats:
    """The mean covariance of (trials, channels, samples) within the band of the sensorimotor rhythms."""
    frequencies = np.fft.rfftfreq(windows.shape[-1], 1 / rate)
    spectra = np.fft.rfft(windows)[..., (_CSP_BAND[0] <= frequencies) & (frequencies <= _CSP_BAND[1])]
    return np.tensordot(spectra, spectra.conj(), axes=([0, 2], [0, 2])).real / windows[:, 0].size / windows.shape[-1]
