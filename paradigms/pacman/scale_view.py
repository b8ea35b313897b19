"""Draws a rating scale: five manikins over nine points."""

from bcidesk.stage.canvas import BACKGROUND, BLUE, FAINT, GREEN, INK, MUTED, Canvas
from bcidesk.stage.paradigm import Scene

from .brush import blend, stamp
from .manikins import manikin
from .scales import (
    BUTTON_CENTRE,
    BUTTON_SIZE,
    CARD,
    FIGURE_POINTS,
    FIGURES_Y,
    MIDDLE,
    POINTS,
    POINTS_Y,
    SCALES,
    point_x,
)


def draw_scale(canvas: Canvas, scene: Scene) -> None:
    scale, accent = SCALES[scene["scale"]], GREEN if scene["confirmed"] else BLUE
    canvas.text(f"{list(SCALES).index(scene['scale']) + 1} of {len(SCALES)}", (800, 60), 34, MUTED)
    canvas.text(scale.question, (800, 125), 70)
    _draw_manikins(canvas, scene, accent)
    _draw_points(canvas, scene["point"], accent)
    canvas.text(scale.low, (point_x(POINTS[0]), POINTS_Y + 72), 44)
    canvas.text(scale.high, (point_x(POINTS[-1]), POINTS_Y + 72), 44)
    canvas.rect(BUTTON_CENTRE, BUTTON_SIZE, accent if scene["confirmed"] else FAINT, rounding=16)
    canvas.text("Confirm", BUTTON_CENTRE, 44)
    canvas.text("Left and right move the mark. Press both keys together to confirm.", (800, 830), 38, MUTED)


def _draw_manikins(canvas: Canvas, scene: Scene, accent: tuple[int, int, int]) -> None:
    for point in FIGURE_POINTS:
        centre = (point_x(point), FIGURES_Y)
        canvas.rect(centre, CARD, blend(BACKGROUND, FAINT, 0.5), rounding=22)
        if point == scene["point"]:
            canvas.rect(centre, CARD, accent, outline=4, rounding=22)
        figure = manikin(canvas.pixels(CARD[0]), scene["scale"], (point - MIDDLE) / (POINTS[-1] - MIDDLE))
        stamp(canvas.surface, figure, canvas.to_pixels(centre))


def _draw_points(canvas: Canvas, chosen: int, accent: tuple[int, int, int]) -> None:
    canvas.line((point_x(POINTS[0]), POINTS_Y), (point_x(POINTS[-1]), POINTS_Y), FAINT)
    for point in POINTS:
        centre = (point_x(point), POINTS_Y)
        canvas.circle(centre, 38 if point == chosen else 28, accent if point == chosen else FAINT)
        canvas.text(str(point), centre, 52 if point == chosen else 36, BACKGROUND if point == chosen else INK)
