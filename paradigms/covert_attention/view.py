"""What the subject sees in covert attention. The two squares stay throughout."""

from bcidesk.stage.canvas import BLUE, CENTRE, MUTED, Canvas
from bcidesk.stage.paradigm import Scene

from ..common.shapes import LEFT, RIGHT, X, Y, arrow, chosen_class
from ..common.verdicts import CORRECT, ERROR, NO_VERDICT
from .paradigm import ECCENTRICITY, SQUARE

# Recordings of format 1 replay as their subjects saw them: with these words, and with nothing in an empty scene.
FORMAT_1_VERDICTS = {CORRECT: "CORRECT", ERROR: "WRONG", NO_VERDICT: "no verdict"}


def draw(canvas: Canvas, scene: Scene) -> None:
    if "countdown" in scene:
        _break(canvas, scene)
    elif scene:
        _trial(canvas, scene)


def _trial(canvas: Canvas, scene: Scene) -> None:
    offset, width = scene.get("squares", (ECCENTRICITY, SQUARE))
    for side in (-1, 1):
        canvas.rect((X + side * offset, Y), (width, width), MUTED, rounding=6)
    if "cue" in scene:
        arrow(canvas, CENTRE, LEFT if scene["cue"] == "left" else RIGHT, 76)
    elif "chosen" in scene:
        chosen_class(canvas, scene["chosen"])
    elif "verdict" in scene:
        canvas.text(FORMAT_1_VERDICTS[scene["verdict"]], CENTRE, 60)
    elif scene.get("cross"):
        canvas.cross(size=44)


def _break(canvas: Canvas, scene: Scene) -> None:
    done, runs = scene["runs"]
    canvas.text(canvas.say("common.take_break"), (X, Y - 110), 84, BLUE)
    canvas.text(canvas.say("attention.screen.done", done=done, runs=runs), CENTRE, 46)
    canvas.text(canvas.say("attention.screen.countdown", seconds=scene["countdown"]), (X, Y + 90), 46, MUTED)
