"""What the subject sees in covert attention. The verdicts differ in nothing but their word, so that the brain's
response to an error is not a response to a colour."""

from bcidesk.stage.canvas import BLUE, CENTRE, MUTED, Canvas
from bcidesk.stage.paradigm import Scene

from ..common.shapes import LEFT, RIGHT, X, Y, arrow
from ..common.verdicts import CORRECT, ERROR, NO_VERDICT

WORDS = {CORRECT: "CORRECT", ERROR: "WRONG", NO_VERDICT: "no verdict"}
ECCENTRICITY, SQUARE = 560, 130


def draw(canvas: Canvas, scene: Scene) -> None:
    if "countdown" in scene:
        _break(canvas, scene)
        return
    for side in (-1, 1):
        canvas.rect((X + side * ECCENTRICITY, Y), (SQUARE, SQUARE), MUTED, rounding=6)
    if "cue" in scene:
        arrow(canvas, CENTRE, LEFT if scene["cue"] == "left" else RIGHT, 76)
    elif "verdict" in scene:
        canvas.text(WORDS[scene["verdict"]], CENTRE, 60)
    elif scene.get("cross"):
        canvas.cross(size=44)


def _break(canvas: Canvas, scene: Scene) -> None:
    done, runs = scene["runs"]
    canvas.text("Take a break", (X, Y - 110), 84, BLUE)
    canvas.text(f"Run {done} of {runs} is done. Rest your eyes.", CENTRE, 46)
    canvas.text(f"We go on in {scene['countdown']} s", (X, Y + 90), 46, MUTED)
