import json

import pytest

from bcidesk.paradigms.pacman.paradigm import Pacman
from bcidesk.paradigms.pacman.scales import SCALES, Answer
from bcidesk.stage.canvas import Canvas, pygame
from bcidesk.stage.scenes import draw_scene
from tests.paradigms.pacman.dry_run import CONTINUOUS_MODEL, DryRun, leaning


def picture(scene, size=(640, 360)):
    canvas = Canvas(pygame.Surface(size))
    draw_scene(canvas, Pacman, json.loads(json.dumps(scene)))
    return pygame.image.tobytes(canvas.surface, "RGB")


def test_every_change_that_the_subject_should_see_changes_the_picture():
    scene = DryRun().until(lambda run: run.scene.get("score", 0) > 100).scene
    changes = [
        {},
        {"pellets": "0"},
        {"hero": [1, 1, 2, 0.0]},
        {"wanted": (scene["wanted"] + 1) % 4},
        {"moods": ["scared"] * 4},
        {"moods": ["scared"] * 4, "fading": True, "clock": 0.1},
        {"moods": ["beaten"] * 4},
        {"star": True},
        {"popup": [5, 5, 200]},
        {"lives": 9},
        {"theme": 1},
        *({"phase": phase, "since": scene["clock"]} for phase in ("ready", "caught", "cleared", "over")),
    ]
    assert len({picture(scene | change) for change in changes}) == len(changes)


def test_each_scale_and_answer_looks_different():
    scenes = [Answer(scale).scene() | {"point": point} for scale in SCALES for point in (1, 2, 9)]
    assert len({picture(scene) for scene in scenes}) == 9


@pytest.mark.parametrize("size", [(640, 360), (40, 90)])
@pytest.mark.parametrize("mode", ["keys", "imagery"])
def test_a_user_s_maze_is_redrawn_from_the_scene_after_its_file_is_gone(tmp_path, mode, size):
    path = tmp_path / "open.txt"
    path.write_text("P....\n.#.#.\n..o.G", encoding="utf-8")
    run = DryRun(model=CONTINUOUS_MODEL, maze=str(path), mode=mode)
    run.until(lambda run: run.time > 112, lambda run: run.runner.hear(leaning(run.time, 0.7), run.time))
    path.unlink()
    assert run.scene["maze"] == ["P....", ".#.#.", "..o.G"]
    assert picture(run.scene, size) != picture(run.scene | {"maze": ["P....", "##.##", "..o.G"]}, size)
