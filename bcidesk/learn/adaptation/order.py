"""Puts trials, verdicts and commands in the order of their markers, however late or early those are heard."""

import bisect
import math

from bcidesk.dsp.epochs import Epoch
from bcidesk.dsp.path import Window
from bcidesk.markers import Event

# A marker, with its window if it has one.
Item = tuple[Event, Window | None]


class InOrder:
    """A marker with a window is let out when it and all earlier ones are complete.

    A marker without one waits for the next window after it, because until then an earlier marker may be on its way.
    """

    def __init__(self) -> None:
        self._awaited: list[Event] = []
        self._held: list[Item] = []
        self.last = Event(-math.inf, "")

    @property
    def held(self) -> list[Event]:
        return [event for event, _ in self._held]

    def expect(self, event: Event) -> None:
        bisect.insort(self._awaited, event)

    def hold(self, event: Event, window: Window | None = None) -> None:
        bisect.insort(self._held, (event, window), key=lambda item: item[0])

    def complete(self, epoch: Epoch) -> None:
        self._awaited.remove(epoch.event)
        self.hold(*epoch)

    def release(self) -> list[Item]:
        count = bisect.bisect_right(self.held, self._awaited[0]) if self._awaited else len(self._held)
        while count and self._held[count - 1][1] is None:
            count -= 1
        return self._take(count)

    def flush(self) -> list[Item]:
        return self._take(len(self._held))

    def _take(self, count: int) -> list[Item]:
        taken, self._held = self._held[:count], self._held[count:]
        if taken:
            self.last = max(self.last, taken[-1][0])
        return taken
