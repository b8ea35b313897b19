"""Keeps NaN, infinite and absurd samples out of filters, whose state they would ruin for good."""

import numpy as np

from bcidesk.arrays import Array, Floats

# Ten volts. No amplifier measures that, and a filter would ring for many seconds.
LARGEST_MICROVOLTS = 1e7


class HoldLastValid:
    """Replaces each invalid value in (samples, channels) by the last valid one of its channel."""

    def __init__(self, channels: int) -> None:
        self._last: Floats = np.zeros(channels)

    def __call__(self, samples: Floats) -> tuple[Floats, Array | None]:
        """The mended samples, and a mask of the replaced ones or None if all were valid."""
        if not len(samples):
            return samples, None
        valid = np.abs(samples) < LARGEST_MICROVOLTS
        if valid.all():
            self._last = samples[-1].copy()
            return samples, None
        rows = np.maximum.accumulate(np.where(valid, np.arange(1, len(samples) + 1)[:, None], 0))
        mended = np.take_along_axis(np.vstack([self._last, samples]), rows, axis=0)
        self._last = mended[-1].copy()
        return mended, ~valid
