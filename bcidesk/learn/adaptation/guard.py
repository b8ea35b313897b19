"""Keeps artifacts from teaching the classifier."""

from collections import deque

import numpy as np

from bcidesk.arrays import Floats
from bcidesk.dsp.path import Window

_REMEMBERED = 20


class Guard:
    """Compares each window with the median of the last few, refused ones included, so a lasting change is accepted."""

    def __init__(self, factor: float, each_channel: bool) -> None:
        self._factor, self._each_channel = factor, each_channel
        self._powers: deque[Floats] = deque(maxlen=_REMEMBERED)
        self._bad_channels: tuple[str, ...] = ()

    def objection(self, window: Window) -> str:
        """Why nothing should be learned from a window, or ''."""
        if window.samples is None:
            return window.problem
        failed = [name for name in window.bad_channels if name not in self._bad_channels]
        self._bad_channels = window.bad_channels
        unusual = self._unusual(window.samples.var(axis=-1).sum(axis=0))
        return f"{', '.join(failed)} went bad" if failed else unusual

    def _unusual(self, channel_powers: Floats) -> str:
        power = channel_powers if self._each_channel else channel_powers.sum(keepdims=True)
        usual = np.median(self._powers, axis=0) if self._powers else None
        self._powers.append(power)
        if usual is None:
            return "there is no earlier trial to compare its power with"
        if (power > self._factor * usual + 1e-9).any():
            return f"its power is over {self._factor:g} times the usual"
        return "its signal has all but vanished" if self._factor * power.sum() < usual.sum() else ""
