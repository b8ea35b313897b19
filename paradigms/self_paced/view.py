"""What the subject sees while pressing keys. A press itself changes nothing, or its side would show in the EEG."""

from bcidesk.stage.canvas import BLUE, FAINT, INK, MUTED, Canvas
from bcidesk.stage.paradigm import Scene

from ..common.shapes import X, Y, disc

REACH, TOP, BOTTOM = 260, Y - 170, Y + 170


def draw(canvas: Canvas, scene: Scene) -> None:
    if scene.get("field"):
        canvas.polygon([(X - REACH, TOP), (X + REACH, TOP), (X, BOTTOM)], FAINT)
        canvas.text(canvas.say("classes.left"), (X - REACH, TOP - 46), 36, MUTED)
        canvas.text(canvas.say("classes.right"), (X + REACH, TOP - 46), 36, MUTED)
        canvas.text(canvas.say("classes.rest"), (X, BOTTOM + 46), 36, MUTED)
    if scene.get("cross"):
        canvas.cross(colour=MUTED if scene.get("resting") else INK)
    if "dot" in scene:
        side, movement = scene["dot"]
        disc(
            canvas,
            (X + REACH * side, BOTTOM + (TOP - BOTTOM) * movement),
            18,
            BLUE if scene.get("firing", True) else MUTED,
        )
    if scene.get("hint"):
        canvas.text(scene["hint"], (X, BOTTOM + 120 if scene.get("field") else Y + 90), 40, MUTED)
