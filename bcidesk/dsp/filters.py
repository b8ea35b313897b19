"""Causal filters that keep their state, so that chunk size changes nothing."""

import numpy as np
from scipy import signal

from bcidesk.arrays import Floats

# (low, high) in Hz. A low of 0 makes a low-pass, and a high at or over half the rate a high-pass.
Band = tuple[float, float]


def design_band(band: Band, rate: float, order: int, notch: float | None = None) -> Floats:
    """Second-order sections of a Butterworth filter with `order` poles at each edge, and an optional mains notch."""
    low, high = band
    sections = [np.array([[1.0, 0, 0, 1, 0, 0]])]
    if low > 0 and high < rate / 2:
        sections = [signal.butter(order, band, "bandpass", fs=rate, output="sos")]
    elif low > 0:
        sections = [signal.butter(order, low, "highpass", fs=rate, output="sos")]
    elif high < rate / 2:
        sections = [signal.butter(order, high, "lowpass", fs=rate, output="sos")]
    if notch and notch + 2 < rate / 2:
        sections.append(signal.butter(3, (notch - 2, notch + 2), "bandstop", fs=rate, output="sos"))
    return np.concatenate(sections)


class CausalFilter:
    """Filters (channels, samples), as if the first sample had always been there, so that offsets do not ring."""

    def __init__(self, sections: Floats) -> None:
        self._sections = sections
        self._state: Floats | None = None

    def __call__(self, samples: Floats) -> Floats:
        if not samples.shape[1]:
            return samples
        if self._state is None:
            self._state = signal.sosfilt_zi(self._sections)[:, None, :] * samples[None, :, :1]
        filtered, self._state = signal.sosfilt(self._sections, samples, zi=self._state)
        return filtered
