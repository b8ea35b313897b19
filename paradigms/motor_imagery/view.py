"""What the subject sees in motor imagery. It all stays near the centre, so that the eyes can."""

from bcidesk.stage.canvas import BLUE, CENTRE, FAINT, INK, MUTED, Canvas, Point
from bcidesk.stage.paradigm import Scene

from ..common.classes import NAMES, left_to_right
from ..common.shapes import DOWN, LEFT, RIGHT, UP, X, Y, arrow, verdict_badge

DIRECTIONS = {"left_hand": [LEFT], "right_hand": [RIGHT], "hands": [LEFT, RIGHT], "feet": [DOWN], "tongue": [UP]}
RHOMBOID = 80
BAR_Y, BAR_REACH, BAR_HEIGHT = Y + 150, 260, 30
COLUMN_HEIGHT, COLUMN_STEP = 110, 150


def draw(canvas: Canvas, scene: Scene) -> None:
    if "verdict" in scene:
        verdict_badge(canvas, scene["verdict"])
    elif "rhomboid" in scene:
        _rhomboid(canvas, scene["rhomboid"], scene.get("cue"))
    elif "letter" in scene:
        canvas.text(scene["letter"], CENTRE, 220)
    elif "cue" in scene:
        _arrows(canvas, scene["cue"])
    elif scene.get("cross"):
        canvas.cross()
    if "levels" in scene:
        levels = dict(zip(scene["classes"], scene["levels"], strict=True))
        (_balance if len(levels) == 2 else _columns)(canvas, levels)


def _arrows(canvas: Canvas, cue: str) -> None:
    apart = 70 * (len(DIRECTIONS[cue]) - 1)
    for direction in DIRECTIONS[cue]:
        arrow(canvas, (X + apart * direction[0], Y), direction, 150)
    canvas.text(NAMES[cue].capitalize(), (X, Y - 125), 48, MUTED)


def _rhomboid(canvas: Canvas, offset: Point, cue: str | None) -> None:
    def corner(dx: float, dy: float) -> Point:
        return X + offset[0] + RHOMBOID * dx, Y + offset[1] + RHOMBOID * dy

    canvas.polygon([corner(*direction) for direction in (LEFT, UP, RIGHT, DOWN)], FAINT)
    for dx, dy in DIRECTIONS[cue] if cue else []:
        middle, half = 0.45, 0.55
        base = [corner(middle * dx + side * half * dy, middle * dy + side * half * dx) for side in (-1, 1)]
        canvas.polygon([corner(dx, dy), *base], INK)


def _balance(canvas: Canvas, levels: dict[str, float]) -> None:
    """One bar that grows towards the likelier of two classes."""
    left, right = left_to_right(levels)
    reach = BAR_REACH * (levels[right] - levels[left])
    canvas.rect((X, BAR_Y), (2 * BAR_REACH, BAR_HEIGHT), FAINT, rounding=6)
    canvas.rect((X + reach / 2, BAR_Y), (abs(reach), BAR_HEIGHT), BLUE)
    canvas.rect((X, BAR_Y), (4, BAR_HEIGHT + 16), INK)
    canvas.text(NAMES[left], (X - BAR_REACH, BAR_Y + 44), 32, MUTED, "midleft")
    canvas.text(NAMES[right], (X + BAR_REACH, BAR_Y + 44), 32, MUTED, "midright")


def _columns(canvas: Canvas, levels: dict[str, float]) -> None:
    floor = Y + 120 + COLUMN_HEIGHT
    for place, (name, level) in enumerate(levels.items()):
        x = X + COLUMN_STEP * (place - (len(levels) - 1) / 2)
        canvas.rect((x, floor - COLUMN_HEIGHT / 2), (44, COLUMN_HEIGHT), FAINT)
        canvas.rect((x, floor - COLUMN_HEIGHT * level / 2), (44, COLUMN_HEIGHT * level), BLUE)
        canvas.text(NAMES[name], (x, floor + 28), 32, MUTED)
