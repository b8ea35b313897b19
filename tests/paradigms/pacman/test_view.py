import json

import numpy as np
import pytest

from bcidesk.paradigms.pacman import sprites
from bcidesk.paradigms.pacman.paradigm import Pacman
from bcidesk.stage.canvas import Canvas, pygame
from bcidesk.stage.scenes import draw_scene
from tests.paradigms.frames import assert_legible, phases, words
from tests.paradigms.pacman.dry_run import CONTINUOUS_MODEL, DryRun, leaning
from tests.paradigms.rehearsal import Rehearsal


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


def test_a_scene_of_the_first_release_still_shows_its_junction():
    scene = {
        "maze": ["#######", "#o...G#", "#.#.#.#", "#P....#", "#######"],
        "theme": 0, "pellets": "3ff", "hero": [3, 3, 0, 0.0], "ghosts": [[5, 1, 1, 0.5]], "moods": ["hunting"],
        "fading": False, "star": False, "popup": None, "phase": "playing", "since": 0.0, "clock": 3.2, "pace": 3.0,
        "score": 20, "best": 20, "level": 1, "lives": 3, "fork": [3, 3, 3, 0], "round": "Round 1/3", "remaining": 117,
        "ballot": {"lean": 0.3, "remaining": 1.5, "of": 4.0, "starved": False},
    }  # fmt: skip
    assert {"L", "R", "Round 1/3", "Imagine your left hand for L, your right for R"} <= set(words(Pacman, scene))
    assert picture(scene) != picture(scene | {"ballot": scene["ballot"] | {"lean": -0.3}})


def test_an_edible_ghost_shares_neither_colour_nor_shape_with_a_dangerous_one():
    def look(kind, mood):
        image = sprites.ghost(60, kind, mood, 0, 0)
        solid = pygame.surfarray.array_alpha(image) > 200
        return solid.mean(), np.median(np.ptp(pygame.surfarray.array3d(image)[solid], axis=1))

    for kind in range(4):
        (area, colourfulness), edible = look(kind, "hunting"), [look(kind, mood) for mood in ("scared", "flashing")]
        assert all(other < 0.8 * area and tint < 30 < colourfulness / 3 for other, tint in edible)


def test_a_block_with_keys_is_drawn_as_the_protocol_has_it():
    run = Rehearsal("pacman", triples=1, block_seconds=3, practice_seconds=0, break_seconds=1, ghosts=0)

    def look(image, texts):
        return "game" if "SCORE" in texts else "scale" if "Confirm" in texts else texts[0]

    seen = phases(run, look, stop=run.times("block")[2] + 0.5)
    names = ["Pacman", "How did it feel?", "Round 1 of 3", "game", "End of the round", "scale", "Round 2 of 3", "game"]
    assert [name for name, _ in seen] == names
    assert [seconds for _, seconds in seen[2:5]] == pytest.approx([1, 3, 2], abs=0.11)
    assert "The left key is A" in " ".join(words(run.paradigm, run.scenes[0]))


@pytest.mark.parametrize("mode", ["keys", "imagery"])
def test_every_screen_is_legible_in_every_language(mode):
    short = {"triples": 1, "block_seconds": 2, "practice_seconds": 10 if mode == "imagery" else 1, "break_seconds": 0}
    assert_legible("pacman", model=CONTINUOUS_MODEL, says="left_hand", mode=mode, ratings=mode == "keys", **short)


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
