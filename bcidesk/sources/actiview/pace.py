"""Time stamps for samples that come without any: counted, and tied to their arrival."""

import math
from collections import deque
from statistics import median

import numpy as np

from bcidesk.arrays import Floats

_WINDOW_SECONDS = 0.5
_FEWEST_WINDOWS = 3
_FINE_WINDOWS = 20
_RATE_TOLERANCE = 0.15
# The two clocks' drift is taken up over a few seconds, at no more than this share of the rate.
_SETTLING_SECONDS = 4.0
_FASTEST_SLEW = 0.002
# Samples that stay this late for this many windows have not been held up on the way: others before them are lost.
_LOST_SECONDS = 0.2
_LOST_WINDOWS = 4


class Pace:
    """One connection's stamps. Packets can only be late, so the earliest arrivals show when samples were taken."""

    def __init__(self, rate: float, first_stamp: float) -> None:
        self._rate = rate
        self._next = first_stamp
        self._period = 1 / rate
        self._window_start: float | None = None
        self._window_samples = 0
        self._earliest = math.inf
        self._rates: deque[float] = deque(maxlen=_FINE_WINDOWS)
        self._lateness: deque[float] = deque(maxlen=_LOST_WINDOWS)
        # Samples were lost before the next ones.
        self.jumps_next = False
        self.problem = ""

    def stamp(self, count: int, arrival: float) -> Floats:
        stamps = self._next + np.arange(count) * self._period
        self._next += count * self._period
        self.jumps_next = False
        self._observe(count, arrival, arrival - float(stamps[-1]))
        return stamps

    def _observe(self, count: int, arrival: float, lateness: float) -> None:
        if self._window_start is None:
            self._window_start = arrival
            return
        self._window_samples += count
        self._earliest = min(self._earliest, lateness)
        if arrival - self._window_start >= _WINDOW_SECONDS:
            self._rates.append(self._window_samples / (arrival - self._window_start))
            self._lateness.append(self._earliest)
            self._window_start, self._window_samples, self._earliest = arrival, 0, math.inf
            self.problem = self._rate_problem()
            self._steer()

    def _steer(self) -> None:
        slew = min(max(min(self._lateness) / _SETTLING_SECONDS, -_FASTEST_SLEW), _FASTEST_SLEW)
        self._period = (1 if self.problem else 1 + slew) / self._rate
        if not self.problem and len(self._lateness) == _LOST_WINDOWS and min(self._lateness) > _LOST_SECONDS:
            self._next += min(self._lateness)
            self._period, self.jumps_next = 1 / self._rate, True
            self._lateness.clear()

    def _rate_problem(self) -> str:
        if len(self._rates) < _FEWEST_WINDOWS:
            return ""
        measured = median(list(self._rates)[-7:])
        # ActiView's rates are all powers of two.
        likely = 2.0 ** round(math.log2(measured))
        steady = median(self._rates)
        slightly_off = len(self._rates) == _FINE_WINDOWS and 2 * abs(steady - likely) < abs(steady - self._rate)
        if abs(measured / self._rate - 1) < _RATE_TOLERANCE and not slightly_off:
            return ""
        wrong = f"ActiView does not send at the rate given, {self._rate:g} Hz, so times and frequencies would be wrong."
        if abs(measured / likely - 1) > _RATE_TOLERANCE:
            return f"{wrong} Check the decimation and the channel count in ActiView, and the network."
        return f"{wrong} It seems to send {likely:g} samples a second: connect with --rate {likely:g}."
