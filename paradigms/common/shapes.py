"""Shapes that several views draw."""

import math

from bcidesk.stage.canvas import BACKGROUND, CENTRE, GREEN, INK, MUTED, RED, Canvas, Colour, Point

from .verdicts import CORRECT, ERROR

X, Y = CENTRE
ARROW = ((-0.5, -0.1), (0.1, -0.1), (0.1, -0.3), (0.5, 0.0), (0.1, 0.3), (0.1, 0.1), (-0.5, 0.1))
LEFT, RIGHT, UP, DOWN = (-1, 0), (1, 0), (0, -1), (0, 1)


def arrow(canvas: Canvas, centre: Point, direction: Point, length: float, colour: Colour = INK) -> None:
    dx, dy = direction[0] * length, direction[1] * length
    canvas.polygon([(centre[0] + x * dx - y * dy, centre[1] + x * dy + y * dx) for x, y in ARROW], colour)


def stroke(canvas: Canvas, start: Point, end: Point, width: float, colour: Colour) -> None:
    """A thick line with square ends, which pygame's own lines lack."""
    scale = width / 2 / math.dist(start, end)
    dx, dy = (end[0] - start[0]) * scale, (end[1] - start[1]) * scale
    (x0, y0), (x1, y1) = (start[0] - dx, start[1] - dy), (end[0] + dx, end[1] + dy)
    canvas.polygon([(x0 - dy, y0 + dx), (x1 - dy, y1 + dx), (x1 + dy, y1 - dx), (x0 + dy, y0 - dx)], colour)


def disc(canvas: Canvas, centre: Point, radius: float, colour: Colour) -> None:
    """As a polygon, for its smooth edge."""
    angles = [step * math.tau / 60 for step in range(60)]
    canvas.polygon([(centre[0] + radius * math.cos(a), centre[1] + radius * math.sin(a)) for a in angles], colour)


def chosen_class(canvas: Canvas, name: str, size: float = 60) -> None:
    """The verdict, at the point of fixation. It looks the same whether it is right or wrong."""
    canvas.text(canvas.say(f"classes.{name}"), CENTRE, size, INK, width=600)


def verdict_badge(canvas: Canvas, verdict: str) -> None:
    """Shape and colour both tell the verdict, at the point of fixation."""
    strokes: list[tuple[Point, Point]]
    if verdict == CORRECT:
        colour, word, strokes = GREEN, "Correct", [((-27, 3), (-9, 21)), ((-9, 21), (27, -17))]
    elif verdict == ERROR:
        colour, word, strokes = RED, "Not this time", [((-21, -21), (21, 21)), ((-21, 21), (21, -21))]
    else:
        colour, word, strokes = MUTED, "No verdict", [((-24, 0), (24, 0))]
    disc(canvas, CENTRE, 62, colour)
    for (x0, y0), (x1, y1) in strokes:
        stroke(canvas, (X + x0, Y + y0), (X + x1, Y + y1), 11, BACKGROUND)
    canvas.text(word, (X, Y + 112), 44, MUTED)
