import json
import subprocess
import sys

import pytest

from bcidesk.markers import IMAGERY_CLASSES
from bcidesk.stage.canvas import Canvas, pygame
from bcidesk.stage.registry import load_paradigm
from bcidesk.stage.scenes import draw_scene
from tests.paradigms.frames import assert_legible
from tests.paradigms.rehearsal import Rehearsal, model_of

NAMES = ("motor-imagery", "covert-attention", "cursor", "self-paced", "resting")
FIVE = {"classes": IMAGERY_CLASSES, "trials": 5}
RUNS = [
    ("motor-imagery", {"model": model_of(), "says": "left_hand", "trials": 2}),
    ("motor-imagery", {"model": model_of(), "trials": 1}),
    ("motor-imagery", {"model": model_of(IMAGERY_CLASSES), "says": "feet", **FIVE}),
    ("motor-imagery", {"preset": "blankertz", **FIVE}),
    ("motor-imagery", {"preset": "bbci", "break_every": 3, **FIVE}),
    ("covert-attention", {"runs": 2, "trials": 4, "break_seconds": 2, "wrong_share": 0.5}),
    ("self-paced", {"model": model_of(("left", "right", "rest")), "says": "left", "minutes": 0.1}),
    ("resting", {"cycles": 1, "open_seconds": 1, "closed_seconds": 1}),
]


@pytest.mark.parametrize(("name", "settings"), RUNS)
def test_scenes_can_be_drawn_from_their_record_and_each_cue_and_verdict_has_a_look_of_its_own(name, settings):
    canvas, pictures = Canvas(pygame.Surface((320, 180))), {}
    for scene in Rehearsal(name, **settings).scenes[::3]:
        draw_scene(canvas, load_paradigm(name), json.loads(json.dumps(scene)))
        meaning = tuple(scene.get(key) for key in ("cue", "chosen", "eyes"))
        assert pictures.setdefault(pygame.image.tobytes(canvas.surface, "RGB"), meaning) == meaning
    assert len(pictures) >= 3


@pytest.mark.parametrize(("name", "settings"), RUNS)
def test_every_screen_is_legible_in_every_language(name, settings):
    assert_legible(name, **settings)


@pytest.mark.parametrize("name", NAMES)
def test_every_setting_is_described_and_every_number_bounded(name):
    for field in load_paradigm(name).settings_type.model_json_schema()["properties"].values():
        assert field["description"]
        for option in field.get("anyOf", [field]):
            assert option["type"] not in ("integer", "number") or {"minimum", "maximum"} <= option.keys()


def test_loading_the_paradigms_does_not_import_pygame():
    code = f"import sys, bcidesk.stage.registry as r; [r.load_paradigm(n) for n in {NAMES}]; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "bcidesk.paradigms.resting.paradigm" in modules
    assert "pygame" not in modules
