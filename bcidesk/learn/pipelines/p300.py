"""Whether a flash was the one that somebody attended to, by block-Toeplitz LDA (Sosulski and Tangermann 2022)."""

from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from bcidesk.arrays import Array, Floats
from bcidesk.dsp.epochs import Span
from bcidesk.dsp.spec import SignalSpec
from bcidesk.learn.assessment.examples import Examples
from bcidesk.learn.assessment.metrics import mean_auc
from bcidesk.learn.assessment.splits import inner_folds
from bcidesk.learn.classifiers.tuning import calibrate, with_probabilities
from bcidesk.learn.maths import matrices, spatial
from bcidesk.learn.pipelines.base import Band, Fitted, Pipeline, Steps, WindowSeconds
from bcidesk.learn.steps.evoked import Limiter
from bcidesk.learn.steps.linear import Linear, Softmax
from bcidesk.learn.steps.mixing import TemporalFilter

# Where the P300 and the visual response to a flash are largest.
SITES = "Fz FCz Cz C3 C4 CPz CP1 CP2 Pz P3 P4 P7 P8 POz PO3 PO4 PO7 PO8 Oz O1 O2".split()  # noqa: SIM905
_FEWEST_SITES = 8
_MOST_CHANNELS = 24
_BINS_A_SECOND = 32
_MOST_BINS = 48


class P300(Pipeline):
    name = "p300"
    summary = "The waveform after each flash, with blinks turned down, into block-Toeplitz LDA. For the P300 speller."
    other_windows: ClassVar[dict[str, Span]] = {"cue": (0.0, 0.8), "feedback": (0.0, 0.8)}

    trigger: Annotated[
        Literal["flash", "cue", "feedback"], Field(title="Marker", description="The kind of marker that makes a trial.")
    ] = "flash"  # type: ignore[assignment]
    band: Band = (1.0, 16.0)
    window: WindowSeconds = (0.0, 0.8)

    def signal(self, channels: tuple[str, ...]) -> SignalSpec:
        """Minutes of flashes cannot fit a large cap, so that is cut down. An average would remove the broad P300."""
        if len(channels) > _MOST_CHANNELS:
            sites = tuple(name for name in channels if name in SITES)
            channels = sites if len(sites) >= _FEWEST_SITES else channels[:: -(-len(channels) // _MOST_CHANNELS)]
        return SignalSpec(channels, (self.band,), order=2, average_reference=False)

    def features(self, signal: SignalSpec) -> Steps:
        length = signal.samples(self.window[1]) - signal.samples(self.window[0])
        width = max(round(signal.rate / _BINS_A_SECOND), -(-length // _MOST_BINS))
        means = (np.arange(length)[:, np.newaxis] // width == np.arange(length // width)) / width
        return TemporalFilter(means), Limiter()

    def fit(self, examples: Examples) -> Fitted:
        """The log odds are scaled on held-out flashes, because a speller adds them up until it is sure."""
        waves, labels, folds = examples.features[:, 0], examples.labels, inner_folds(examples)
        scores = np.concatenate([toeplitz_lda(waves[f.train], labels[f.train]).apply(waves[f.test]) for f in folds])
        tested = np.concatenate([labels[fold.test] for fold in folds])
        gain = calibrate(scores, tested)[0]
        classifier = with_probabilities((toeplitz_lda(waves, labels),), gain, examples.counts)
        return Fitted((), classifier, {"inner_auc": round(mean_auc(tested, Softmax(gain).apply(scores)), 4)})


def toeplitz_lda(waves: Floats, labels: Array) -> Linear:
    """Shrinkage LDA on (trials, channels, times), taking the background to be stationary.

    The covariance of channels i and j at times s and t is then C[i, j, t - s], which leaves far less to estimate.
    Dividing each lag's sum by all the times, not by its own count, tapers it and keeps the matrix positive.
    """
    count, channels, times = waves.shape
    means = spatial.class_means(waves, labels)
    residuals = waves - means[labels]
    spread = residuals.std(axis=(0, 2))[:, np.newaxis]
    spread = np.maximum(spread, 1e-6 * spread.max() + 1e-30)
    flat = (residuals / spread).reshape(count, -1)
    plain = flat.T @ flat / count
    blocks = plain.reshape(channels, times, channels, times)
    by_lag = np.stack([np.trace(blocks, lag, 1, 3) for lag in range(1 - times, times)]) / times
    lags = np.arange(times) - np.arange(times)[:, np.newaxis] + times - 1
    stationary = by_lag[lags].transpose(2, 0, 3, 1).reshape(plain.shape)
    shrunk = matrices.shrink(stationary, matrices.ledoit_wolf_amount(flat.T, (plain**2).sum()))
    contrasts = ((means - means[0]) / spread).reshape(len(means), -1)
    solved = np.linalg.solve(shrunk + 1e-9 * np.eye(len(shrunk)), contrasts.T).T
    weights = solved.reshape(means.shape) / spread
    bias = -(weights * (means + means[0])).sum(axis=(1, 2)) / 2
    first = 1 if len(means) == 2 else 0
    return Linear(weights.reshape(len(means), -1)[first:], bias[first:])
