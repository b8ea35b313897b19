"""The one clock that stamps samples, markers and decisions, and its virtual twin."""

import time
from typing import Protocol


class Clock(Protocol):
    def now(self) -> float: ...

    def sleep(self, seconds: float) -> None: ...


class LslClock:
    """LSL's `local_clock()`, which every process on a machine shares. Reading it opens no socket."""

    def __init__(self) -> None:
        from pylsl import local_clock

        self._read = local_clock

    def now(self) -> float:
        return float(self._read())

    def sleep(self, seconds: float) -> None:
        time.sleep(max(seconds, 0.0))


class VirtualClock:
    """Time that passes only when somebody sleeps."""

    def __init__(self, start: float = 1000.0) -> None:
        self._now = start

    def now(self) -> float:
        return self._now

    def sleep(self, seconds: float) -> None:
        self._now += max(seconds, 0.0)
