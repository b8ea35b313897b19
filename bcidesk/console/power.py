"""Power spectra of a feed's last few seconds, for the spectrum and the scalp map."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bcidesk.arrays import Floats
from bcidesk.console.feed import Feed
from bcidesk.console.scope.conditioning import AVERAGE, reference_channels
from bcidesk.dsp.hold import LARGEST_MICROVOLTS

HIGHEST_HERTZ = 70
SHORTEST_SEGMENT = 8


class Power(NamedTuple):
    """`density` (channels, frequencies) is in µV²/Hz, and NaN for a channel with invalid samples."""

    hertz: Floats
    density: Floats

    def in_band(self, low: float, high: float) -> Floats:
        """In µV², for each channel."""
        return self.density[:, (self.hertz >= low) & (self.hertz <= high)].sum(axis=1) * self.hertz[1]


def recent_power(feed: Feed, seconds: float) -> Power | None:
    """Welch's estimate in one-second segments, with the EEG against the average of its good channels."""
    info, samples = feed.info, feed.latest(seconds)
    if info is None or not SHORTEST_SEGMENT <= (size := round(info.rate)) <= samples.shape[1]:
        return None
    valid = np.abs(samples).max(axis=1) < LARGEST_MICROVOLTS
    segments = sliding_window_view(np.where(valid[:, None], samples, 0), size, axis=1)[:, :: -(size // 2)]
    taper = np.hanning(size).astype(np.float32)
    spectra = np.fft.rfft((segments - segments.mean(axis=2, keepdims=True)) * taper)[..., : HIGHEST_HERTZ + 1]
    unusable = feed.bad_channels | {name for name, good in zip(info.names, valid, strict=True) if not good}
    if reference := reference_channels(info, AVERAGE, unusable):
        spectra[info.indices("eeg", "ecog")] -= spectra[reference].mean(axis=0)
    density = 2 * (np.abs(spectra) ** 2).mean(axis=1, dtype=float) / (info.rate * (taper @ taper))
    density[~valid] = np.nan
    return Power(np.arange(density.shape[1]) * info.rate / size, density)


def decibels(power: Floats) -> Floats:
    """NaN where there is no power at all."""
    return 10 * np.log10(np.where(power > 0, power, np.nan))
