"""Keeps a source's time stamps on the local clock, and notices gaps and jumps in them."""

from collections import deque
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from bcidesk.arrays import Floats
from bcidesk.dsp.timeline import BreakFinder
from bcidesk.learn.results import Record
from bcidesk.markers import Event

# Stamps may run this far ahead of the clock, or at the start this far behind it, before they are moved.
_AHEAD_SECONDS = 1.0
_BEHIND_SECONDS = 3.0
_STRAY_MARKER_SECONDS = 300.0
_RATE_SECONDS = 20.0
# Another clock's drift shows in the least delay over this long, and is made good by at most this share of the time.
_DRIFT_SECONDS = 5.0
_SLEW = 0.01
# Less is jitter, and more is a backlog.
_DRIFT = (0.002, 0.25)


@dataclass
class Checked:
    stamps: Floats
    # The stamps on either side of each break.
    gaps: list[tuple[float, float]] = field(default_factory=list)
    records: list[Record] = field(default_factory=list)
    jumped: bool = False


class StampKeeper:
    """Stamps stay as they came unless they cannot be true. Then they are moved, which is logged so it can be undone."""

    def __init__(self, rate: float, opened: float) -> None:
        self._rate = rate
        self._opened = opened
        self._find_breaks = BreakFinder(rate)
        self.shift = 0.0
        self._count = 0
        self._progress: deque[tuple[float, int]] = deque()
        self.latest: float | None = None
        self._watched_since, self._least_delay, self._owed = opened, np.inf, 0.0

    def check(self, stamps: Floats, now: float, reconnected: bool = False) -> Checked:
        stamps = self._finite(stamps, now)
        checked = Checked(stamps.copy())
        breaks = set(self._find_breaks(stamps)) | ({0} if reconnected or self.latest is None else set())
        edges = sorted(breaks | {0, len(stamps)})
        for start, stop in pairwise(edges):
            if start in breaks:
                self._start_segment(stamps[start:stop], now - (len(stamps) - stop) / self._rate, checked)
            checked.stamps[start:stop] += self.shift
            self.latest = float(checked.stamps[stop - 1])
            self._count += stop - start
        if self.shift and not breaks:
            self._follow_drift(checked, now)
        self._note_progress(float(checked.stamps[-1]))
        return checked

    def _follow_drift(self, checked: Checked, now: float) -> None:
        """Stamps that were tied to their arrival come from a clock that runs at another pace than ours."""
        count = len(checked.stamps)
        if self._owed:
            step = float(np.clip(self._owed, -_SLEW * count / self._rate, _SLEW * count / self._rate))
            checked.stamps += step * np.arange(1, count + 1) / count
            self.shift, self._owed, self.latest = self.shift + step, self._owed - step, float(checked.stamps[-1])
        self._least_delay = min(self._least_delay, now - float(checked.stamps[-1]) - self._owed)
        if now - self._watched_since < _DRIFT_SECONDS:
            return
        if _DRIFT[0] < abs(self._least_delay) < _DRIFT[1]:
            self._owed += self._least_delay
            checked.records.append({"kind": "clock_drift", "seconds": self.shift + self._owed})
        self._watched_since, self._least_delay = now, np.inf

    def _finite(self, stamps: Floats, now: float) -> Floats:
        if np.isfinite(stamps).all():
            return stamps
        return np.where(np.isfinite(stamps), stamps, now - self.shift - np.arange(len(stamps))[::-1] / self._rate)

    def _start_segment(self, stamps: Floats, now: float, checked: Checked) -> None:
        shift = self._plausible_shift(float(stamps[0]), float(stamps[-1]), now)
        if shift != self.shift:
            checked.jumped = self.latest is not None
            checked.records.append({"kind": "clock_shift", "seconds": shift})
            text = (
                f"The source's time stamps are {abs(shift - self.shift):,.1f} s from where this computer's clock "
                "expects them. They are moved to their time of arrival, so markers are only as exact as the connection."
            )
            checked.records.append({"kind": "warning", "text": text})
        self.shift = shift
        self._progress.clear()
        self._watched_since, self._least_delay, self._owed = now, np.inf, 0.0
        if self.latest is not None:
            checked.gaps.append((self.latest, float(stamps[0]) + shift))

    def _plausible_shift(self, first: float, last: float, now: float) -> float:
        earliest = self._opened - _BEHIND_SECONDS if self.latest is None else self.latest
        for shift in (self.shift, 0.0):
            if first + shift > earliest and last + shift < now + _AHEAD_SECONDS:
                return shift
        return max(now - last, earliest + 1 / self._rate - first)

    def _note_progress(self, stamp: float) -> None:
        if not self._progress or stamp - self._progress[-1][0] >= 0.25:
            self._progress.append((stamp, self._count))
        while stamp - self._progress[0][0] > _RATE_SECONDS:
            self._progress.popleft()

    @property
    def measured_rate(self) -> float | None:
        """Samples a second since the last break, over at most twenty seconds."""
        if len(self._progress) < 8:
            return None
        stamps, counts = np.array(self._progress).T
        return float(np.polyfit(stamps - stamps[0], counts - counts[0], 1)[0])

    def place(self, event: Event) -> Event | None:
        """A source's marker may share the samples' wrong clock or have a right one. None if it fits neither."""
        latest = self.latest or self._opened
        time = min(event.time, event.time + self.shift, key=lambda candidate: abs(candidate - latest))
        return Event(time, event.label) if abs(time - latest) < _STRAY_MARKER_SECONDS else None
