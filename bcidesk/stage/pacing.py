"""When each frame is due, and how well that was kept."""

from typing import Any

import numpy as np

FRAME_RATE = 60.0
_REFRESH_RATES = np.array([50, 60, 72, 75, 85, 90, 100, 120, 144, 165, 180, 240])
_LATE_PERIODS = 1.5
_BIN_SECONDS = 0.0001


def refresh_rate(flips: list[float], reported: float | None = None) -> float | None:
    """The monitor's rate, if flips that nothing else paced came as evenly as only vsync makes them.

    They must match the rate that the system has `reported`, or without one, a usual rate.
    """
    intervals = np.diff(flips)
    typical = max(float(np.median(intervals)), 1e-9)
    even = np.median(np.abs(intervals - typical)) < 0.03 * typical
    # Systems report 59.94 Hz as 59 or as 60.
    rates = np.array([reported, reported + 0.5]) if reported else _REFRESH_RATES
    return 1 / typical if even and np.abs(rates * typical - 1).min() < 0.015 else None


class Pacer:
    """`vsync_rate` is the monitor's rate if flips wait for it; otherwise a timer gives sixty frames a second."""

    def __init__(self, vsync_rate: float | None = None) -> None:
        self._vsync = vsync_rate is not None
        self._period = 1 / (vsync_rate or FRAME_RATE)
        self._last: float | None = None
        self._intervals = np.zeros(2500, int)
        self.due = 0.0

    def flipped(self, time: float) -> bool:
        """True if this frame was late."""
        last, self._last = self._last, time
        if self._vsync:
            self.due = time + self._period / 2
        else:
            on_schedule = time - self.due < self._period / 2
            self.due = (self.due if on_schedule else time) + self._period
        if last is None:
            return False
        self._intervals[min(round((time - last) / _BIN_SECONDS), len(self._intervals) - 1)] += 1
        return time - last > _LATE_PERIODS * self._period

    def summary(self) -> dict[str, Any]:
        counts = np.cumsum(self._intervals)
        median, slow = np.searchsorted(counts, counts[-1] * np.array([0.5, 0.99])) * _BIN_SECONDS * 1000
        return {
            "vsync": self._vsync,
            "frame_rate": round(1 / self._period, 2),
            "median_ms": round(float(median), 1),
            "p99_ms": round(float(slow), 1),
        }
