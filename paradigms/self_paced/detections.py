"""How well the live output foresees presses, and how often it fires when the subject does nothing."""

import bisect
import math

from bcidesk.learn.online.outcomes import HIT_SECONDS
from bcidesk.learn.results import Output, Record

# The model is trained so that this is its threshold.
FIRES_BELOW = 0.5
DEAF_SECONDS = 1.0


def fires(output: Output) -> bool:
    return output.probabilities["rest"] < FIRES_BELOW


class Detections:
    def __init__(self) -> None:
        self.presses: list[float] = []
        self.false_alarms = 0
        self.rest_seconds = self.firing_seconds = 0.0
        self._firing: list[float] = []
        self._was_firing = False
        self._detected_at = -math.inf

    def hear(self, output: Output, resting_for: float) -> None:
        """Once a frame. `resting_for` is the frame's length if it is one of true rest, and else 0."""
        firing = fires(output)
        if firing and self._firing[-1:] != [output.time]:
            self._firing.append(output.time)
        if firing and not self._was_firing and output.time - self._detected_at >= DEAF_SECONDS:
            self._detected_at = output.time
            self.false_alarms += bool(resting_for)
        self._was_firing = firing
        self.rest_seconds += resting_for
        self.firing_seconds += resting_for if firing else 0

    @property
    def hits(self) -> int:
        early, late = HIT_SECONDS
        return sum(
            bisect.bisect_left(self._firing, press + early) < bisect.bisect_right(self._firing, press + late)
            for press in self.presses
        )

    def record(self) -> Record:
        counts = {"presses": len(self.presses), "hits": self.hits, "false_alarms": self.false_alarms}
        return counts | {"rest_seconds": round(self.rest_seconds, 2), "firing_seconds": round(self.firing_seconds, 2)}

    def facts(self) -> dict[str, str]:
        """A detector that never stops firing has every hit and one false alarm, so its share of the rest is given."""
        facts = {"Hits": f"{self.hits} of {len(self.presses)}"}
        if self.rest_seconds >= 1:
            rate = 60 * self.false_alarms / self.rest_seconds
            facts["False alarms"] = f"{self.false_alarms} in {self.rest_seconds:.0f} s of rest ({rate:.1f} a minute)"
            facts["Firing at rest"] = f"{self.firing_seconds / self.rest_seconds:.0%} of the time"
        return facts
