"""The three self-assessment scales (Bradley and Lang, 1994): their words, layout and answering."""

from typing import NamedTuple

from bcidesk.stage.paradigm import Key, Scene

from .maze import TURNS

POINTS = range(1, 10)
FIGURE_POINTS = POINTS[::2]
MIDDLE = 5
# Both keys within this time count as pressed together.
CHORD_SECONDS = 0.15
SPACING = 150
CARD = (250, 280)
FIGURES_Y, POINTS_Y = 350, 560
BUTTON_CENTRE, BUTTON_SIZE = (800, 730), (240, 70)


class Scale(NamedTuple):
    question: str
    low: str
    high: str


SCALES = {
    "valence": Scale("How did you feel in this round?", "Unhappy", "Happy"),
    "arousal": Scale("How calm or excited were you?", "Calm", "Excited"),
    "dominance": Scale("How much in control did you feel?", "Powerless", "In control"),
}


def point_x(point: int) -> float:
    return 800 + (point - MIDDLE) * SPACING


class Answer:
    """Left and right move the mark and both together confirm it; so do the mouse and the space bar."""

    def __init__(self, scale: str) -> None:
        self.scale = scale
        self.point = MIDDLE
        self.confirmed = False
        self._last: tuple[Key, int] | None = None

    def hear(self, key: Key) -> None:
        if self.confirmed:
            return
        if key.name in TURNS:
            self._move(key)
        elif key.name == "click" and key.position:
            self._click(*key.position)
        elif key.name in ("space", "return"):
            self.confirmed = True

    def scene(self) -> Scene:
        return {"scale": self.scale, "point": self.point, "confirmed": self.confirmed, "pointer": True}

    def _move(self, key: Key) -> None:
        if self._last and self._last[0].name != key.name and abs(key.time - self._last[0].time) <= CHORD_SECONDS:
            # The first key of the pair has already moved the mark.
            self.point, self.confirmed = self._last[1], True
            return
        self._last = (key, self.point)
        self.point = min(max(self.point + TURNS[key.name], POINTS[0]), POINTS[-1])

    def _click(self, x: float, y: float) -> None:
        def within(centre: tuple[float, float], size: tuple[float, float]) -> bool:
            return abs(x - centre[0]) <= size[0] / 2 and abs(y - centre[1]) <= size[1] / 2

        for point in POINTS:
            on_figure = point in FIGURE_POINTS and within((point_x(point), FIGURES_Y), CARD)
            if on_figure or within((point_x(point), POINTS_Y), (SPACING, 120)):
                self.point = point
        self.confirmed = within(BUTTON_CENTRE, BUTTON_SIZE)
