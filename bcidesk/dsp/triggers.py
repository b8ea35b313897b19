"""Turning a trigger channel into markers."""

from collections import Counter

import numpy as np

from bcidesk.arrays import Array, Floats
from bcidesk.markers import Event

TRIGGER_BITS = 0xFFFF
_PORT_BITS = 0xFF
# A level that has lasted this many times as long as the supposed idle level is the true one.
_OUTLASTS = 4


def whole_words(values: Array) -> Array:
    """Integers from a channel of any dtype. BioSemi's negative words keep their bits."""
    if values.dtype.kind == "f":
        values = np.rint(np.clip(values, -(2.0**40), 2.0**40))
    return values.astype(np.int64)


class TriggerDecoder:
    """Gives `trigger/N` whenever the 16 trigger lines change to anything but their idle level.

    N holds the lines that differ from idle, so unconnected lines, which idle high, do not count.
    Idle is the first level seen, until it turns out that the stream began in the middle of a pulse.
    """

    def __init__(self) -> None:
        self._idle = self._level = -1
        self._samples_at: Counter[int] = Counter()

    def __call__(self, words: Array, stamps: Floats) -> list[Event]:
        valid = np.isfinite(words)
        if not valid.all():
            words, stamps = words[valid], stamps[valid]
        if not len(words):
            return []
        levels = whole_words(words) & TRIGGER_BITS
        if self._level < 0:
            self._idle = self._level = int(levels[0])
        changes = (levels != self._level).any() and np.flatnonzero(np.diff(levels, prepend=self._level)).tolist()
        events, counted = [], 0
        for index in changes or []:
            self._samples_at[self._level] += index - counted
            counted = index
            if code := self._change_to(int(levels[index])):
                events.append(Event(float(stamps[index]), f"trigger/{code}"))
        self._samples_at[self._level] += len(levels) - counted
        return events

    def _change_to(self, level: int) -> int:
        if self._has_outlasted_idle():
            self._idle = self._level
        # A port with every line low sends no code: the stimulus computer has cleared it.
        if level == 0 or (self._idle & _PORT_BITS and not level & _PORT_BITS):
            self._idle = level
        self._level = level
        return level ^ self._idle

    def _has_outlasted_idle(self) -> bool:
        if _looks_idle(self._idle) and not _looks_idle(self._level):
            return False
        return self._samples_at[self._level] > _OUTLASTS * self._samples_at[self._idle]


def _looks_idle(level: int) -> bool:
    return level & _PORT_BITS in (0, _PORT_BITS)
