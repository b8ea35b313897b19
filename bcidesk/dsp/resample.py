"""Causal resampling between any two rates."""

from fractions import Fraction
from functools import lru_cache
from typing import TypeVar

import numpy as np

from bcidesk.arrays import Array, Floats
from bcidesk.dsp.history import History

# The kernel reaches this many periods of the slower rate to either side. That is also the delay: 39 ms at 128 Hz,
# whatever the input rate, so that every amplifier gives a model the same signal.
HALF_WIDTH = 5
_CUTOFF = 0.43
_KAISER_BETA = 7.0
_BLOCK = 32

Index = TypeVar("Index", int, Array)


class Resampler:
    """A polyphase windowed-sinc filter. Output k uses no input after `last_input(k)`."""

    def __init__(self, rate_in: float, rate_out: float, channels: int) -> None:
        ratio = Fraction(rate_in / rate_out).limit_denominator(1000)
        self._down, self._up = ratio.numerator, ratio.denominator
        self._kernels = _kernels(self._up, max(float(ratio), 1.0))
        self._taps = self._kernels.shape[1]
        self._inputs = History((channels,), 4 * self._taps)
        self._produced = 0
        self._weights = lru_cache(maxsize=32)(self._build_weights)

    def last_input(self, output: int) -> int:
        return output * self._down // self._up

    def first_output(self, input_index: Index) -> Index:
        """The first output that has seen this input."""
        return -(-input_index * self._up // self._down)

    def __call__(self, samples: Floats) -> Floats:
        """(channels, samples) in, (channels, as many outputs as are now complete) out."""
        padding = self._taps - 1
        if self._inputs.stop == 0:
            self._inputs.append(np.repeat(samples[:, :1], padding, axis=1))
        self._inputs.append(samples)
        first, self._produced = self._produced, self.first_output(self._inputs.stop - padding)
        result = np.empty((len(samples), self._produced - first))
        for start in range(first, self._produced, _BLOCK):
            stop = min(start + _BLOCK, self._produced)
            result[:, start - first : stop - first] = self._outputs(start, stop)
        return result

    def _outputs(self, start: int, stop: int) -> Floats:
        oldest, phase = divmod(start * self._down, self._up)
        weights = self._weights(phase, stop - start)
        return self._inputs.view(oldest, oldest + len(weights)) @ weights

    def _build_weights(self, first_phase: int, count: int) -> Floats:
        """(inputs, outputs)."""
        oldest, phases = np.divmod(first_phase + np.arange(count) * self._down, self._up)
        weights = np.zeros((oldest[-1] + self._taps, count))
        weights[oldest[:, None] + np.arange(self._taps), np.arange(count)[:, None]] = self._kernels[phases]
        return weights


def _kernels(phases: int, inputs_per_period: float) -> Floats:
    """(phases, taps), oldest input first. Each row sums to one, so a DC offset passes without ripple."""
    half_width = HALF_WIDTH * inputs_per_period
    ages = np.arange(int(2 * half_width), -1, -1) + np.arange(phases)[:, None] / phases
    distance = (ages - half_width) / half_width
    window = np.where(np.abs(distance) <= 1, np.i0(_KAISER_BETA * np.sqrt(np.clip(1 - distance**2, 0, 1))), 0.0)
    kernels = np.sinc(2 * _CUTOFF * (ages - half_width) / inputs_per_period) * window
    return kernels / kernels.sum(axis=1, keepdims=True)
