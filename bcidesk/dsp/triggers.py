"""Turning a trigger channel into markers."""

from collections import Counter

import numpy as np

from bcidesk.arrays import Array, Floats
from bcidesk.markers import Event

TRIGGER_BITS = 0xFFFF
_PORT_BITS = 0xFF
# A level that has lasted this many times as long as the supposed idle level is the true one.
_OUTLASTS = 4
_TOP_LINE = 0x8000
_NO_CHANGE = -1
_LONGEST_PULSE_SECONDS = 0.5
_NEVER_IDLE = (
    "the lines do not return to an idle level between codes, so each new level is read as a code. "
    "A code that is sent twice in a row shows only once, and the one held at the start not at all."
)


def whole_words(values: Array) -> Array:
    """Integers from a channel of any dtype. BioSemi's negative words keep their bits."""
    if values.dtype.kind == "f":
        values = np.rint(np.clip(values, -(2.0**40), 2.0**40))
    return values.astype(np.int64)


def is_status_name(name: str) -> bool:
    """What ActiView and BioSemi's connector call the Status word."""
    return name.lower() in ("status", "trig1", "trig1_box1")


class TriggerDecoder:
    """Gives `trigger/N` whenever a channel of codes changes to anything but its idle level.

    Idle is 0, or -1 where that stands for "no change". Lines may also idle high, as BioSemi's unconnected ones do,
    and N then holds those that differ from idle. Of a `status` word only the 16 trigger lines count.

    A first level that is not 0 may be idle, or a code that is held until the next. Idle is what a pulse returns to,
    so the first marker waits until that shows, for half a second at most. `doubt` says if it never did.
    """

    def __init__(self, rate: float = 256.0, status: bool = False) -> None:
        self.status = status
        self.doubt = ""
        self._longest_pulse = _LONGEST_PULSE_SECONDS * rate
        self._idle = self._level = 0
        self._started = self._idle_is_known = False
        self._waiting: float | None = None
        self._samples_at: Counter[int] = Counter()

    def __call__(self, words: Array, stamps: Floats) -> list[Event]:
        valid = np.isfinite(words)
        if not valid.all():
            words, stamps = words[valid], stamps[valid]
        if not len(words):
            return []
        levels = whole_words(words)
        if not self._started:
            self._start(int(levels[0]))
        if self.status:
            levels &= TRIGGER_BITS
        changes = (levels != self._level).any() and np.flatnonzero(np.diff(levels, prepend=self._level)).tolist()
        events, counted = [], 0
        for index in changes or []:
            events += self._stay(index - counted)
            counted = index
            events += self._change_to(int(levels[index]), float(stamps[index]))
        return events + self._stay(len(levels) - counted)

    def finish(self) -> list[Event]:
        """The marker that is still waiting when the samples end, if any."""
        return self._settle(returned=False)

    def _start(self, word: int) -> None:
        self._started = True
        self.status |= not -_PORT_BITS <= word <= TRIGGER_BITS
        self._level = word & TRIGGER_BITS if self.status else word
        self._idle = max(self._level, 0)
        self._idle_is_known = not self._idle & _PORT_BITS

    def _stay(self, samples: int) -> list[Event]:
        self._samples_at[self._level] += samples
        if self._waiting is not None and self._samples_at[self._level] > self._longest_pulse:
            return self._settle(returned=False)
        return []

    def _change_to(self, level: int, time: float) -> list[Event]:
        events = self._settle(returned=level == self._idle, cleared=not level & _PORT_BITS or level < 0)
        if self._has_outlasted_idle():
            self._idle = self._level
        self._level = level
        if level < 0:
            self._idle, self._idle_is_known = 0, True
            is_code = level != _NO_CHANGE or self._samples_at[0] > _OUTLASTS * self._samples_at[level] + 1
            return events + ([Event(time, f"trigger/{level}")] if is_code else [])
        # A port with every line low sends no code: the stimulus computer has cleared it.
        if level == 0 or (self._idle & _PORT_BITS and not level & _PORT_BITS):
            self._idle = level
        elif not self._idle_is_known and not _is_pulled_low(self._idle, level):
            self._waiting = time
            return events
        self._idle_is_known = True
        return events + self._code(time)

    def _settle(self, returned: bool, cleared: bool = False) -> list[Event]:
        if self._waiting is None:
            return []
        time, self._waiting, self._idle_is_known = self._waiting, None, True
        if not returned:
            # Only the upper lines, if they are all but unconnected, are still taken to idle high.
            self._idle = self._idle & self._level & ~_PORT_BITS if self._idle & _TOP_LINE else 0
            self.doubt = "" if cleared else _NEVER_IDLE
        return self._code(time)

    def _code(self, time: float) -> list[Event]:
        code = self._level ^ self._idle
        return [Event(time, f"trigger/{code}")] if code else []

    def _has_outlasted_idle(self) -> bool:
        if self._level < 0 or not self._idle_is_known or not _looks_idle(self._level):
            return False
        if not self._idle and not (self.status and self._level & _PORT_BITS):
            return False
        return self._samples_at[self._level] > _OUTLASTS * self._samples_at[self._idle] > 0


def _looks_idle(level: int) -> bool:
    return level & _PORT_BITS in (0, _PORT_BITS)


def _is_pulled_low(idle: int, level: int) -> bool:
    """A port that idles high, of which a button or two have moved."""
    return idle & _PORT_BITS >= 0xF0 and (idle ^ level).bit_count() <= 2
