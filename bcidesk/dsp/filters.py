"""Causal filters that keep their state, so that chunk size changes nothing."""

from collections.abc import Sequence

import numpy as np
from scipy import signal

from bcidesk.arrays import Floats

# (low, high) in Hz. A low of 0 makes a low-pass, and a high at or over half the rate a high-pass.
Band = tuple[float, float]

_PASS_THROUGH = np.array([[1.0, 0, 0, 1, 0, 0]])
_SHORT_CHUNK = 32


def design_band(band: Band, rate: float, order: int, notch: float | None = None) -> Floats:
    """Second-order sections of a Butterworth filter with `order` poles at each edge, and an optional mains notch."""
    low, high = band
    sections = [_PASS_THROUGH]
    if low > 0 and high < rate / 2:
        sections = [signal.butter(order, band, "bandpass", fs=rate, output="sos")]
    elif low > 0:
        sections = [signal.butter(order, low, "highpass", fs=rate, output="sos")]
    elif high < rate / 2:
        sections = [signal.butter(order, high, "lowpass", fs=rate, output="sos")]
    if notch and notch + 2 < rate / 2:
        sections.append(signal.butter(3, (notch - 2, notch + 2), "bandstop", fs=rate, output="sos"))
    return np.concatenate(sections)


class FilterBank:
    """(channels, samples) to (filters, channels, samples).

    It starts as if the first sample had always been there, so that offsets do not ring.
    """

    def __init__(self, filters: Sequence[Floats]) -> None:
        longest = max(map(len, filters))
        self._filters = [np.vstack([sections, *[_PASS_THROUGH] * (longest - len(sections))]) for sections in filters]
        # (filters, channels, two values for each section)
        self._state: Floats | None = None
        self._responses: dict[int, Floats] = {}

    def __call__(self, samples: Floats) -> Floats:
        count = samples.shape[1]
        if not count:
            return np.empty((len(self._filters), *samples.shape))
        if self._state is None:
            self._state = np.stack([samples[:, :1] * signal.sosfilt_zi(sections).ravel() for sections in self._filters])
        if count > _SHORT_CHUNK:
            both = self._run(samples, self._state)
        else:
            # For a live chunk, calling sosfilt costs ten times as much as this product.
            response = self._response(count)
            both = samples @ response[:, :count] + self._state @ response[:, count:]
        self._state = both[..., count:].copy()
        return both[..., :count]

    def _run(self, samples: Floats, states: Floats) -> Floats:
        """The filtered samples followed by the new state."""
        results = []
        for sections, state in zip(self._filters, states, strict=True):
            filtered, after = signal.sosfilt(sections, samples, zi=state.reshape(len(state), -1, 2).swapaxes(0, 1))
            results.append(np.hstack([filtered, after.swapaxes(0, 1).reshape(len(state), -1)]))
        return np.stack(results)

    def _response(self, count: int) -> Floats:
        """What `_run` makes of each sample and each value of the state alone. Filters are linear, so these add up."""
        if count not in self._responses:
            impulses = np.eye(count + 2 * len(self._filters[0]))
            states = np.stack([impulses[:, count:]] * len(self._filters))
            self._responses[count] = self._run(impulses[:, :count], states)
        return self._responses[count]


class CausalFilter:
    """One filter: (channels, samples) to the same."""

    def __init__(self, sections: Floats) -> None:
        self._bank = FilterBank([sections])

    def __call__(self, samples: Floats) -> Floats:
        return self._bank(samples)[0]
