"""Draws a question: manikins over nine points, a row of points, a line, or a list."""

from bcidesk.stage.canvas import BACKGROUND, BLUE, FAINT, GREEN, INK, MUTED, Canvas, Colour
from bcidesk.stage.paradigm import Scene
from bcidesk.stage.texts import english

from .brush import blend, stamp
from .manikins import manikin
from .questions import (
    BUTTON_CENTRE,
    BUTTON_SIZE,
    CARD,
    FIGURES_Y,
    MIDDLE_X,
    ROW_WIDTH,
    SAM_SCALES,
    Question,
    question_scene,
    sam,
)

PANEL = blend(BACKGROUND, FAINT, 0.5)


def draw_question(canvas: Canvas, scene: Scene) -> None:
    if "question" not in scene:
        # Format 1 recorded only the name of Pacman's scale.
        number = SAM_SCALES.index(scene["scale"]) + 1
        scene = scene | question_scene(english(), sam(english(), scene["scale"], "round"), number, len(SAM_SCALES))
    question, captions, chosen = Question(**scene["question"]), scene["captions"], scene["point"]
    accent = GREEN if scene["confirmed"] else BLUE
    canvas.text(captions["count"], (MIDDLE_X, 40), 34, MUTED)
    canvas.paragraph(question.text, (MIDDLE_X, 132), (1440, 135), 64)
    {"choice": _list, "vas": _line}.get(question.kind, _points)(canvas, question, chosen, accent)
    if question.kind == "sam":
        _manikins(canvas, question, chosen, accent)
    _labels(canvas, question)
    button = accent if scene["confirmed"] else PANEL if chosen is None else FAINT
    canvas.rect(BUTTON_CENTRE, BUTTON_SIZE, button, rounding=16)
    canvas.text(captions["confirm"], BUTTON_CENTRE, 44, MUTED if chosen is None else INK, width=BUTTON_SIZE[0] - 24)
    canvas.paragraph(captions["help"], (MIDDLE_X, 838), (1440, 90), 36, MUTED)


def _manikins(canvas: Canvas, question: Question, chosen: int | None, accent: Colour) -> None:
    for point, level in zip(question.points[::2], (-1, -0.5, 0, 0.5, 1), strict=True):
        centre = (question.place(point)[0], FIGURES_Y)
        canvas.rect(centre, CARD, PANEL, rounding=22)
        if point == chosen:
            canvas.rect(centre, CARD, accent, outline=4, rounding=22)
        stamp(canvas.surface, manikin(canvas.pixels(CARD[0]), question.scale, level), canvas.to_pixels(centre))


def _points(canvas: Canvas, question: Question, chosen: int | None, accent: Colour) -> None:
    canvas.line(question.place(question.points[0]), question.place(question.points[-1]), FAINT)
    for point in question.points:
        radius, fill, size, ink = (38, accent, 52, BACKGROUND) if point == chosen else (28, FAINT, 36, INK)
        canvas.circle(question.place(point), radius, fill)
        canvas.text(str(point), question.place(point), size, ink)


def _line(canvas: Canvas, question: Question, chosen: int | None, accent: Colour) -> None:
    """Without ticks or numbers, which would draw the answers towards them."""
    ends = question.place(question.points[0]), question.place(question.points[-1])
    canvas.line(*ends, MUTED)
    for end in ends:
        canvas.rect(end, (4, 44), MUTED)
    if chosen is not None:
        canvas.rect(question.place(chosen), (12, 80), accent, rounding=6)


def _list(canvas: Canvas, question: Question, chosen: int | None, accent: Colour) -> None:
    box = (ROW_WIDTH, question.spacing - 10)
    for point, option in zip(question.points, question.options, strict=True):
        fill, ink = (accent, BACKGROUND) if point == chosen else (PANEL, INK)
        canvas.rect(question.place(point), box, fill, rounding=12)
        canvas.paragraph(option, question.place(point), (box[0] - 40, box[1]), 44, ink)


def _labels(canvas: Canvas, question: Question) -> None:
    if question.kind == "choice":
        return
    if question.options:
        labels, box, size = dict(enumerate(question.options, 1)), (question.spacing - 14, 150), 34
    else:
        labels = {question.points[0]: question.low, question.points[-1]: question.high}
        box, size = (min(360, question.spacing * (len(question.points) - 1) - 20), 90), 44
    for point, label in labels.items():
        x, y = question.place(point)
        canvas.paragraph(label, (x, y + 44 + box[1] / 2), box, size)
