"""Time stamps: finding where they break, smoothing their jitter, and placing events among the samples."""

from collections import deque

import numpy as np

from bcidesk.arrays import Floats
from bcidesk.dsp.history import History

SHORTEST_GAP = 0.1
_JITTER_MEMORY = 2.0
_SMOOTHING_SECONDS = 2.0
# Unix time in seconds stays below this for three thousand years, and in milliseconds passed it in 1973.
UNIX_MILLISECONDS = 1e11


def in_seconds(stamps: Floats) -> Floats:
    """Some programs stamp in Unix milliseconds."""
    return np.where(stamps > UNIX_MILLISECONDS, stamps / 1000, stamps)


class BreakFinder:
    """Finds gaps and jumps in a stream's stamps, causally.

    Stamps that come in bursts also leap, but only back to where they recently were relative to an even grid.
    """

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._tolerance = max(SHORTEST_GAP, 1.5 / rate)
        self._memory = max(int(_JITTER_MEMORY * rate), 1)
        self._lateness = History((), self._memory)
        self._segment_start = 0

    def __call__(self, stamps: Floats) -> list[int]:
        """Positions in `stamps` of the samples that start a new segment."""
        first = self._lateness.stop
        self._lateness.append(stamps - np.arange(first, first + len(stamps), dtype=float) / self._rate)
        start = max(first - 1, 0)
        lateness = self._lateness.view(start, self._lateness.stop)
        (leaps,) = (abs(lateness[1:] - lateness[:-1]) > self._tolerance).nonzero()
        return [start + 1 + leap - first for leap in leaps.tolist() if self._starts_segment(start + 1 + leap)]

    def _starts_segment(self, index: int) -> bool:
        lateness = self._lateness.view(max(index - self._memory, self._segment_start), index + 1)
        before = lateness[:-1]
        if before.min() - self._tolerance <= lateness[-1] <= before.max() + self._tolerance:
            return False
        self._segment_start = index
        return True


class Timeline:
    """The last `seconds` of a stream's stamps, raw and dejittered."""

    def __init__(self, rate: float, seconds: float) -> None:
        from scipy.signal import lfilter

        self._lfilter = lfilter
        self._rate = rate
        self._find_breaks = BreakFinder(rate)
        self._raw = History((), int(seconds * rate))
        self._smooth = History((), int(seconds * rate))
        self._breaks: deque[int] = deque(maxlen=1000)
        # Double exponential smoothing follows a true rate that differs from the nominal one without lagging.
        keep = np.exp(-1 / (_SMOOTHING_SECONDS * rate))
        self._filter = np.array([1 - keep**2, -2 * keep * (1 - keep)]), np.array([1, -2 * keep, keep**2])
        self._state = np.zeros(2)
        self._origin = (0, 0.0)
        self.latest = -np.inf

    def push(self, stamps: Floats) -> None:
        first = self._raw.stop
        breaks = self._find_breaks(stamps)
        self._breaks.extend(first + position for position in breaks)
        self._raw.append(stamps)
        for start, stop in zip([0, *breaks], [*breaks, len(stamps)], strict=True):
            if stop > start:
                self._dejitter(stamps[start:stop], afresh=start in breaks or first + start == 0)

    def _dejitter(self, stamps: Floats, afresh: bool) -> None:
        first = self._smooth.stop
        if afresh:
            self._origin, self._state = (first, float(stamps[0])), np.zeros(2)
            if stamps[0] < self.latest:
                self._smooth.view(0, first)[:] = -np.inf
            self.latest = -np.inf
        count = first - self._origin[0]
        grid = self._origin[1] + np.arange(count, count + len(stamps), dtype=float) / self._rate
        lateness, self._state = self._lfilter(*self._filter, stamps - grid, zi=self._state)
        smooth = np.maximum.accumulate(np.maximum(grid + lateness, self.latest))
        self._smooth.append(smooth)
        self.latest = float(smooth[-1])

    def index_at(self, time: float) -> int | None:
        """The sample nearest to a `time` no later than `latest`; None in a gap or before what is remembered."""
        times = self._smooth.view(0, self._smooth.stop)
        after = min(int(np.searchsorted(times, time)), len(times) - 1)
        nearest = after - 1 if after and time - times[after - 1] < times[after] - time else after
        if abs(times[nearest] - time) > max(SHORTEST_GAP, 1 / self._rate):
            return None
        return self._smooth.start + nearest

    def stamp_of(self, index: int) -> float:
        return float(self._raw.view(index, index + 1)[0])

    def is_unbroken(self, first: int, last: int) -> bool:
        return not any(first < index <= last for index in self._breaks)
