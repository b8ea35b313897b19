"""What the subject sees while pressing keys. A press itself changes nothing, or its side would show in the EEG."""

from bcidesk.stage.canvas import BLUE, FAINT, MUTED, Canvas
from bcidesk.stage.paradigm import Scene

from ..common.shapes import X, Y, disc

REACH, TOP, BOTTOM = 260, Y - 170, Y + 170


def draw(canvas: Canvas, scene: Scene) -> None:
    if scene.get("field"):
        canvas.polygon([(X - REACH, TOP), (X + REACH, TOP), (X, BOTTOM)], FAINT)
        canvas.text("left", (X - REACH, TOP - 46), 36, MUTED)
        canvas.text("right", (X + REACH, TOP - 46), 36, MUTED)
        canvas.text("rest", (X, BOTTOM + 46), 36, MUTED)
    if scene.get("cross"):
        canvas.cross()
    if "dot" in scene:
        side, movement = scene["dot"]
        disc(canvas, (X + REACH * side, BOTTOM + (TOP - BOTTOM) * movement), 18, BLUE)
    if scene.get("hint"):
        canvas.text(scene["hint"], (X, BOTTOM + 120 if scene.get("field") else Y + 90), 40, MUTED)
