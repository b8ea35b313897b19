"""Looks at what a paradigm draws."""

import json
from itertools import combinations, groupby

import numpy as np

from bcidesk.stage.canvas import BACKGROUND, Canvas, pygame
from bcidesk.stage.scenes import draw_scene
from tests.paradigms.rehearsal import FRAME, Rehearsal

LANGUAGES = ("en", "de", "nl")
# A picture has one pixel for every so many units of the canvas.
COARSENESS = 4
SMALLEST_LEGIBLE = 18


class Reader(Canvas):
    """Keeps each text with its box, and the sentences that the scene lacked."""

    def __init__(self, size):
        super().__init__(pygame.Surface(size))
        self.written, self.unrecorded = [], []

    def text(self, text, *arguments, **options):
        box = super().text(text, *arguments, **options)
        self.written += [(text, box)] if text.strip() else []
        return box

    def say(self, key, /, **values):
        self.unrecorded += [] if key in self.words else [key]
        return super().say(key, **values)


def drawn(paradigm, scene, size=(1600 // COARSENESS, 900 // COARSENESS)):
    """From the scene as it is recorded. `paradigm` is a class or an instance."""
    canvas = Reader(size)
    draw_scene(canvas, paradigm if isinstance(paradigm, type) else type(paradigm), json.loads(json.dumps(scene)))
    return canvas


def picture(paradigm, scene):
    """(x, y, colour)."""
    return pygame.surfarray.array3d(drawn(paradigm, scene).surface)


def words(paradigm, scene):
    return [text for text, _ in drawn(paradigm, scene).written]


def ink(image):
    """(points, 2): where on the canvas anything is drawn, from its centre."""
    return np.argwhere((image != BACKGROUND).any(axis=2)) * COARSENESS - (800, 450)


def phases(run, look, start=0.0, stop=None):
    """(what `look(picture, words)` says, seconds) for each stretch of frames of which it says the same."""
    seen, looks = {}, []
    for scene in run.scenes[round(start / FRAME) : None if stop is None else round(stop / FRAME)]:
        if (key := json.dumps(scene)) not in seen:
            canvas = drawn(run.paradigm, scene)
            seen[key] = look(pygame.surfarray.array3d(canvas.surface), [text for text, _ in canvas.written])
        looks.append(seen[key])
    return [(name, round(FRAME * len(list(frames)), 3)) for name, frames in groupby(looks)]


def verdict_pictures(run):
    """{chosen class: {outcome: the distinct pictures from the verdict until 0.3 s later}}."""
    found = {}
    for time, chosen, outcome in zip(run.times("verdict"), run.values("verdict"), run.values("feedback"), strict=True):
        first = round(time / FRAME)
        images = {picture(run.paradigm, scene).tobytes() for scene in run.scenes[first : first + 3]}
        found.setdefault(chosen, {}).setdefault(outcome, set()).update(images)
    return found


def screens(scenes):
    """One scene of each kind: those that differ only in numbers count as one."""

    def kind(value):
        if isinstance(value, dict):
            return tuple((key, kind(part)) for key, part in value.items() if key != "words")
        if isinstance(value, list | tuple):
            return tuple(part for part in value if isinstance(part, str))
        return value if isinstance(value, str | bool) else None

    return list({kind(scene): scene for scene in scenes}.values())


def assert_scene_legible(paradigm, scene):
    canvas = drawn(paradigm, scene, (800, 450))
    assert not canvas.unrecorded, f"drawn_texts lacks {canvas.unrecorded}"
    for text, box in canvas.written:
        assert canvas.surface.get_rect().contains(box), f"{text!r} is cut off"
        assert box.height / canvas.scale >= SMALLEST_LEGIBLE * 0.75, f"{text!r} is too small"
        assert not {"{", "}"} <= set(text), f"{text!r} is not filled in"
    for (one, box), (other, other_box) in combinations(canvas.written, 2):
        assert one == other or not box.colliderect(other_box), f"{one!r} runs into {other!r}"


def assert_legible(name, **settings):
    """In every shipped language, no text of the run is cut off, overlapped or left in English."""
    read = {}
    for language in LANGUAGES:
        run = Rehearsal(name, language=language, **settings)
        for scene in screens(run.scenes):
            assert_scene_legible(run.paradigm, scene)
            read.setdefault(language, set()).update(words(run.paradigm, scene))
    for language in LANGUAGES[1:]:
        assert not [text for text in read["en"] & read[language] if sum(map(str.islower, text)) > 12]
