"""Power and spectra as features."""

from dataclasses import dataclass

import numpy as np

from bcidesk.arrays import Array, Floats
from bcidesk.learn.steps.base import Step


@dataclass(frozen=True, eq=False)
class Variance(Step):
    """(trials, ..., samples) to (trials, ...)."""

    kind = "variance"
    log: bool = True

    def apply(self, trials: Floats) -> Floats:
        variance = trials.var(axis=-1)
        return np.log(variance + 1e-12) if self.log else variance


@dataclass(frozen=True, eq=False)
class Welch(Step):
    """(trials, ..., samples) to amplitudes (trials, ..., bins): detrended, in half-overlapping Hann segments."""

    kind = "welch"
    segment: int
    padded: int
    bins: Array

    def apply(self, trials: Floats) -> Floats:
        trend = np.linalg.qr(np.vander(np.linspace(-1, 1, trials.shape[-1]), 2))[0]
        flat = trials - trials @ trend @ trend.T
        segments = np.lib.stride_tricks.sliding_window_view(flat, self.segment, axis=-1)[..., :: self.segment // 2, :]
        spectra = np.fft.rfft(segments * np.hanning(self.segment + 1)[:-1], self.padded)
        return np.abs(spectra[..., self.bins]).mean(axis=-2)


@dataclass(frozen=True, eq=False)
class WaveAndPower(Step):
    """(trials, bands, channels, samples) to (trials, 1, channels, features).

    The first band's means in `bins` come first, and then each other band's log power in `parts`. Both hold weights
    (samples, means).
    """

    kind = "wave-and-power"
    bins: Floats
    parts: Floats

    def apply(self, trials: Floats) -> Floats:
        power = np.log(trials[:, 1:] ** 2 @ self.parts + 1e-12)
        return np.concatenate([trials[:, 0] @ self.bins, *power.swapaxes(0, 1)], axis=-1)[:, None]


@dataclass(frozen=True, eq=False)
class TaperedPower(Step):
    """(trials, ..., samples) to log power (trials, ..., tapers), with two parts (samples, tapers) of each taper."""

    kind = "tapered-power"
    cosines: Floats
    sines: Floats

    def apply(self, trials: Floats) -> Floats:
        return np.log((trials @ self.cosines) ** 2 + (trials @ self.sines) ** 2 + 1e-12)
