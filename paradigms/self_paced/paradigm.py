"""Left and right key presses of the subject's own choice (Müller et al. 2004)."""

import statistics
from collections import Counter, deque
from itertools import pairwise
from typing import TYPE_CHECKING

from pydantic import Field

from bcidesk.engine.messages import ModelInfo
from bcidesk.stage.paradigm import Paradigm, Player, Scene, Script, Settings

if TYPE_CHECKING:
    from bcidesk.stage.canvas import Canvas

SIDES = ("left", "right")
FEEDBACK_CLASSES = {"left", "right", "rest"}
# The pace is judged on the last few intervals, and remarked on when it is off by more than this factor.
PACE_INTERVALS, PACE_TOLERANCE = 5, 1.5
# The simulated brain hears of a press this long before it.
FORETHOUGHT = 1.0


class SelfPacedSettings(Settings):
    minutes: float = Field(default=6.0, ge=0.05, le=120, description="The length of the run.")
    interval_seconds: float = Field(default=2.0, ge=0.5, le=20, description="The pace that the subject is asked for.")
    pace_hints: bool = Field(default=True, description="Tell the subject when the pace is far off.")
    feedback: bool = Field(
        default=True, description="Show the classifier's output, if the model tells left, right and rest apart."
    )


class Typist(Player):
    """Presses either key at roughly the given pace, for as long as the cross is there."""

    def __init__(self, seed: int, interval: float) -> None:
        super().__init__(seed)
        self._interval = interval
        self._next = 0.0

    def watch(self, scene: Scene, time: float) -> None:
        if scene.get("cross") and time >= self._next - FORETHOUGHT:
            side, when = SIDES[self.rng.integers(2)], time + FORETHOUGHT
            self.intend(f"intend/press/{side}", when)
            self.press(side, when)
            self._next = when + self._interval * self.rng.lognormal(0, 0.15)


class SelfPaced(Paradigm[SelfPacedSettings]):
    title = "Self-paced key presses"
    summary = "The subject presses left or right at will. The brain shows the side before the finger moves."
    settings_type = SelfPacedSettings

    def __init__(self, settings: SelfPacedSettings, seed: int, model: ModelInfo | None) -> None:
        super().__init__(settings, seed, model)
        self.live = settings.feedback and model is not None and set(model.continuous_classes) == FEEDBACK_CLASSES
        self._presses: Counter[str] = Counter()
        self._recent: deque[float] = deque(maxlen=PACE_INTERVALS + 1)

    @classmethod
    def draw(cls, canvas: "Canvas", scene: Scene) -> None:
        from .view import draw

        draw(canvas, scene)

    def player(self) -> Player:
        return Typist(self.seed, self.settings.interval_seconds)

    def script(self) -> Script:
        self._report(0.0, "Instructions")
        yield from self.instruct("Press when you like", *self._instructions())
        duration = 60 * self.settings.minutes
        for time in self.frames(duration):
            self.show(cross=True, hint=self._hint(), **self._feedback())
            self._report(time / duration, f"{int(duration - time) // 60}:{int(duration - time) % 60:02} to go")
            yield
            self._take_presses()
        self._report(1.0, "Finished")
        yield from self.instruct("Thank you", "This run is over.", seconds=3.0)

    def _instructions(self) -> list[str]:
        lines = [
            "Rest your index fingers on the A and D keys, or on the two Ctrl keys, and look at the cross.",
            f"About every {self.settings.interval_seconds:g} seconds, press the left or the right one. "
            "Choose freely, without a pattern, and use both about equally often.",
        ]
        if self.live:
            lines.append("The dot rises when the computer expects a press, and leans to the side that it expects.")
        return lines

    def _take_presses(self) -> None:
        for key in self.keys:
            if key.name in SIDES:
                self.mark(f"key/{key.name}/accepted", key.time)
                self._presses[key.name] += 1
                self._recent.append(self.now)

    def _pace(self) -> float | None:
        times = list(self._recent)
        if len(times) <= PACE_INTERVALS:
            return None
        return statistics.median(later - earlier for earlier, later in pairwise(times))

    def _hint(self) -> str:
        pace, wanted = self._pace(), self.settings.interval_seconds
        if pace is None or not self.settings.pace_hints:
            return ""
        if pace < wanted / PACE_TOLERANCE:
            return "A little slower"
        return "A little faster" if pace > wanted * PACE_TOLERANCE else ""

    def _feedback(self) -> Scene:
        """Sideways is left against right; upwards is movement against rest."""
        if not self.live:
            return {}
        if self.output is None:
            return {"field": True}
        chances = self.output.probabilities
        return {"field": True, "dot": [round(chances["right"] - chances["left"], 3), round(1 - chances["rest"], 3)]}

    def _report(self, fraction: float, text: str) -> None:
        facts = {f"{side.capitalize()} presses": str(self._presses[side]) for side in SIDES}
        if pace := self._pace():
            facts["Pace"] = f"every {pace:.1f} s"
        if self.settings.feedback and not self.live:
            facts["Feedback"] = "none: it needs a model of left, right and rest"
        self.report(fraction, text, facts)
