"""What the subject sees while steering the cursor."""

from bcidesk.stage.canvas import BLUE, FAINT, GREEN, INK, MUTED, RED, Canvas
from bcidesk.stage.paradigm import Scene

from ..common.shapes import X, Y, disc
from ..common.verdicts import CORRECT, ERROR, NO_VERDICT

REACH, RADIUS, EDGE = 500, 26, (44, 380)
RESULTS = {CORRECT: ("Hit", GREEN), ERROR: ("Miss", RED), NO_VERDICT: ("Out of time", MUTED)}


def draw(canvas: Canvas, scene: Scene) -> None:
    if "cursor" not in scene:
        return
    canvas.rect((X, Y), (2 * (REACH + RADIUS), 3), FAINT)
    canvas.rect((X, Y), (3, 90), FAINT)
    for side, label in zip((-1, 1), scene["labels"], strict=True):
        x = X + side * (REACH + RADIUS + EDGE[0] / 2)
        canvas.rect((x, Y), EDGE, BLUE if scene.get("target") == side else FAINT, rounding=10)
        canvas.text(label, (x, Y + EDGE[1] / 2 + 36), 34, MUTED)
    word, colour = RESULTS.get(scene.get("verdict", ""), ("", INK if scene.get("free") else MUTED))
    disc(canvas, (X + REACH * scene["cursor"], Y), RADIUS, colour)
    if word:
        canvas.text(word, (X, Y - 130), 72, colour)
    hits, misses = scene["counts"]
    canvas.text(f"Hits {hits}      Misses {misses}", (X, 90), 40, MUTED)
