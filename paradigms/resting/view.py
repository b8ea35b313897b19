"""What the subject sees at rest."""

from bcidesk.stage.canvas import MUTED, Canvas
from bcidesk.stage.paradigm import Scene

from ..common.shapes import X, Y


def draw(canvas: Canvas, scene: Scene) -> None:
    if scene.get("eyes") == "open":
        canvas.cross()
    elif scene.get("eyes") == "closed":
        canvas.text(canvas.say("resting.screen.close"), (X, Y - 20), 72, MUTED)
        canvas.text(canvas.say("resting.screen.open"), (X, Y + 56), 42, MUTED)
