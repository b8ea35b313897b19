"""Steps for responses to flashes and to flicker. They remember the person's earlier trials, but never a label."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from bcidesk.arrays import Array, Floats
from bcidesk.learn.flicker import MAINS, MAINS_MARGIN
from bcidesk.learn.maths import matrices
from bcidesk.learn.steps.base import Step, Transform

_TINY = 1e-30
_LAGS = 3
_PADDED_SECONDS = 32
# In steps of the window's resolution. A response wanders in phase, which spreads it a little.
_SPREAD = np.array([0.0, -0.4, 0.4])
_SHRINKAGE = 1e-4
_GREATEST_CHANGE = 2.0
_SHORTEST_SECONDS = 0.75


@dataclass(frozen=True, eq=False)
class Limiter(Step):
    """Turns each channel of (trials, ..., samples) down to at most `limit` times its usual root mean square.

    A blink then counts as an ordinary trial, and none is thrown away. Usual is the median of the last `memory` trials.
    """

    kind = "limiter"
    limit: float = 1.5
    memory: int = 200

    def start(self) -> Transform:
        return _Limiting(self)


class _Limiting:
    def __init__(self, step: Limiter) -> None:
        self._step = step
        self._levels: Floats | None = None

    def __call__(self, trials: Floats) -> Floats:
        return np.stack([self._limit(trial) for trial in trials])

    def _limit(self, trial: Floats) -> Floats:
        level = np.sqrt((trial**2).mean(axis=-1, keepdims=True)) + _TINY
        earlier = [] if self._levels is None else [self._levels]
        self._levels = np.concatenate([*earlier, level[np.newaxis]])[-self._step.memory :]
        return trial * np.minimum(self._step.limit * np.median(self._levels, axis=0) / level, 1)


@dataclass(frozen=True, eq=False)
class SubbandCorrelations(Step):
    """Filter-bank CCA: windows (trials, 1, channels, samples) to (trials, frequencies, harmonics + 1).

    Each harmonic has its own sub-band, `width` Hz to either side. The canonical correlation ρ between that sub-band
    and a sine and cosine at its centre has ρ² / (1 - ρ²) ∝ λ, the largest root of S w = λ N w, where S is the
    channels' covariance at the centre and N that of the rest. N is half this window's and half that of the person's
    earlier ones, each of which counts `keep` times as much as the next. The feature is log (1 + λ / λ₀) - log 2,
    where λ₀ is what noise alone gives, so that it is near zero for any cap and any frequency without a response.

    A window may be shorter than `samples`. Its features are then weighed by the share seen, and the last column,
    which carries the threshold, is that share squared.
    """

    kind = "subband-correlations"
    any_length: ClassVar[bool] = True
    frequencies: tuple[float, ...]
    rate: float
    samples: int
    harmonics: int = 3
    width: float = 6.0
    keep: float = 0.85

    def start(self) -> Transform:
        return _Correlating(self)


class _Correlating:
    def __init__(self, step: SubbandCorrelations) -> None:
        self._step = step
        self._centres = np.outer(step.frequencies, np.arange(1, step.harmonics + 1))
        hum = np.abs(self._centres[..., np.newaxis] - MAINS).min(axis=-1) < MAINS_MARGIN
        self._usable = ~hum & (self._centres < step.rate / 2 - step.width)
        self._lagged: Floats | float = 0.0
        self._noise: Floats | None = None
        self._weight = self._uncertainty = 0.0

    def __call__(self, trials: Floats) -> Floats:
        return np.stack([self._features(trial[0]) for trial in trials])

    def _features(self, window: Floats) -> Floats:
        step, share = self._step, min(window.shape[-1] / self._step.samples, 1.0)
        features = np.zeros((len(step.frequencies), step.harmonics + 1))
        if window.shape[-1] >= _SHORTEST_SECONDS * step.rate:
            ratios = self._ratios(self._flattened(np.diff(window)))
            features[:, :-1] = share * self._usable * np.log((1 + ratios) / 2)
            features[:, -1] = share**2
        return features

    def _flattened(self, window: Floats) -> Floats:
        """What the last few samples of all channels do not predict. Its spectrum is level across a sub-band."""
        count = len(window)
        lagged = np.concatenate([window[:, _LAGS - lag : window.shape[1] - lag] for lag in range(_LAGS + 1)])
        own = lagged @ lagged.T
        self._lagged = products = self._step.keep * self._lagged + own / (np.trace(own) + _TINY)
        past = matrices.shrink(products[count:, count:], 1e-6) + _TINY * np.eye(count * _LAGS)
        return lagged[:count] - np.linalg.solve(past, products[count:, :count]).T @ lagged[count:]

    def _ratios(self, window: Floats) -> Floats:
        """λ / λ₀ (frequencies, harmonics)."""
        step, resolution = self._step, self._step.rate / window.shape[-1]
        spectrum = np.fft.rfft(window, int(_PADDED_SECONDS * step.rate))
        # The nearest frequencies count for more, so that the alpha peak passes less easily for a response.
        near, wide = _sides(step.width / 4, resolution), _sides(step.width, resolution)
        own = (self._covariances(spectrum, near) + self._covariances(spectrum, wide)) / 2
        noise = (own + self._usual_noise(own)) / 2
        whitener = matrices.inverse_root(matrices.shrink(noise, _SHRINKAGE))
        largest = np.linalg.eigvalsh(whitener @ self._covariances(spectrum, resolution * _SPREAD) @ whitener)[..., -1]
        # Electrodes that were interpolated add no dimension.
        dimensions = _trace(whitener @ noise @ whitener)[..., 0, 0]
        # Whitening by an estimate from ν real values inflates power by ν / (ν - dimensions - 1), most at first.
        values = self._values_behind(8 / (1 / len(near) + 3 / len(wide)))
        return largest * np.maximum(1 - (dimensions + 1) / values, 0.25) / _noise_root(dimensions)

    def _values_behind(self, own: float) -> float:
        """How many real values the estimate of the noise is worth, if this window's own is worth `own`."""
        newest = 1 / self._weight
        earlier = (1 - newest) ** 2 * self._uncertainty
        self._uncertainty = earlier + newest**2 / own
        return 4 / (earlier + (1 + newest) ** 2 / own)

    def _usual_noise(self, own: Floats) -> Floats:
        """The running mean, with this window in it. A jolt or a change of gain spoils neither the one nor the other."""
        earlier = own if self._noise is None else self._noise
        ratio = _level(own) / _level(earlier)
        excess = ratio / ratio.clip(1 / _GREATEST_CHANGE, _GREATEST_CHANGE)
        self._weight = self._step.keep * self._weight + 1
        self._noise = earlier + (own / excess - earlier) / self._weight
        return excess * self._noise

    def _covariances(self, spectrum: Array, offsets: Floats) -> Floats:
        """(frequencies, harmonics, channels, channels), over these offsets in Hz from each centre."""
        bins = np.rint(np.abs(self._centres[..., np.newaxis] + offsets) * _PADDED_SECONDS).astype(int)
        values = np.moveaxis(spectrum[:, bins.clip(max=spectrum.shape[1] - 1)], 0, -2)
        return (values @ values.conj().swapaxes(-1, -2)).real / len(offsets)


def _sides(width: float, resolution: float) -> Floats:
    """The offsets, to both sides, at which a sine at the centre leaves nothing."""
    steps = np.arange(1, max(int(width / resolution), 2) + 1)
    return resolution * np.concatenate([-steps, steps])


def _noise_root(dimensions: Floats) -> Floats:
    """About the mean largest root that white noise gives in so many dimensions: 1 in one and 4.6 in eight."""
    return np.maximum(dimensions, 1.0) ** 0.73


def _trace(squares: Floats) -> Floats:
    return np.trace(squares, axis1=-2, axis2=-1)[..., np.newaxis, np.newaxis]


def _level(covariances: Floats) -> Floats:
    """The geometric mean of the eigenvalues, which one loud source hardly moves."""
    logarithm = np.linalg.slogdet(matrices.shrink(covariances, _SHRINKAGE))[1] / covariances.shape[-1]
    return np.exp(logarithm)[..., np.newaxis, np.newaxis] + _TINY


@dataclass(frozen=True, eq=False)
class SharedWeights(Step):
    """(trials, frequencies, features) to a score for each class, by the same `weights` for every frequency.

    So they hold for frequencies that they were not fitted on. The class at index `idle`, if there is one, scores zero.
    """

    kind = "shared-weights"
    weights: Floats
    idle: int | None = None

    def apply(self, trials: Floats) -> Floats:
        scores = trials @ self.weights
        return scores if self.idle is None else np.insert(scores, self.idle, 0.0, axis=1)
