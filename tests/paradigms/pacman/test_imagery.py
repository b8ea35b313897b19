from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from bcidesk.errors import BcideskError
from bcidesk.paradigms.pacman.legs import LegPlanner, cell_at
from bcidesk.paradigms.pacman.maze_file import FOR_IMAGERY, load_mazes, parse_maze
from bcidesk.paradigms.pacman.paradigm import Pacman
from bcidesk.stage.canvas import BLUE, ORANGE
from tests.paradigms.decoders import steady
from tests.paradigms.frames import COARSENESS, phases, picture
from tests.paradigms.pacman.dry_run import CONTINUOUS_MODEL, KEY_MODEL, DryRun, leaning
from tests.paradigms.pacman.steerers import by_chance, by_imagery, by_intention, meant, obeying, steered, totals
from tests.paradigms.rehearsal import Rehearsal

EAST, SOUTH, WEST, NORTH = range(4)
GIFTED = {"imagery": 3, "lapses": 0}


def times(run, prefix):
    return np.array([event.time for event in run.markers(prefix)])


@pytest.mark.parametrize("name", FOR_IMAGERY)
def test_every_junction_of_a_shipped_maze_is_asked_and_its_ways_go_left_and_right_on_the_screen(name):
    maze = load_mazes(name)[0]
    chart = LegPlanner(maze, set(maze.pellets))
    legs, forks, swum = [chart.leg(maze.start)], set(), set()
    for leg in legs:
        cells = [cell_at(maze, place) for place in leg.places]
        swum.update(cells)
        assert leg.onward == (WEST, EAST)
        assert all(
            len({maze.exits[cell][way] for way in maze.open_ways(cell)} - {came}) == 1
            for came, cell in pairwise(cells[:-1])
        )
        if cells[-1] not in forks:
            forks.add(cells[-1])
            legs += chart.following(leg)
    assert swum >= set(maze.pellets)


def test_at_a_crossroads_the_ways_to_food_are_offered_and_one_may_be_straight_on():
    side = "#" * 12 + "-##"
    maze = parse_maze(
        "\n".join(
            ["#" * 15, side.replace("-", "."), side, "#P" + "-" * 11 + ".#", side, side.replace("-", "G"), "#" * 15]
        )
    )
    assert LegPlanner(maze, set(maze.pellets)).leg(maze.start).onward == (NORTH, EAST)


@pytest.mark.parametrize("maze", ["atoll", "reef"])
def test_a_player_who_is_understood_clears_the_maze_and_is_never_caught(maze):
    game = by_intention(1, 300, maze=maze, frame=0.1)
    assert game["cleared"] >= 1 and game["caught"] == 0 and game["standstill"] < 0.06 * 300


def test_random_steering_meets_ghosts_and_still_keeps_moving():
    game = by_chance(1, 300, frame=0.1)
    assert game["caught"] >= 4 and 0.03 < game["standstill"] / 300 < 0.15


def test_the_logged_standstill_is_what_the_subject_sees():
    fish = []
    run = steered(lambda run: steady(0.9), 120, each_frame=lambda run: fish.append(run.scene.get("fish")))
    still = sum(now is not None and now == before for before, now in pairwise(fish))
    assert totals(run.logged("block"))["standstill"] == pytest.approx(0.05 * still, abs=0.5)


@pytest.mark.parametrize("decided_at", [4.0, 1.5])
def test_a_whole_rest_lies_between_a_verdict_and_the_next_cue(decided_at):
    run = steered(lambda run: obeying(run, decided_at), 150, stop_when_sure=0.8, maze="kelp")
    cues, verdicts = times(run, "cue/unknown"), times(run, "steer/")
    assert verdicts - cues == pytest.approx(decided_at, abs=0.11)
    assert (cues[1:] - verdicts[:-1]).min() >= 4.49 and np.median(cues[1:] - verdicts[:-1]) < 5.5
    assert times(run, "stop-when-sure/0.8") < cues[0]
    assert [event.label for event in run.markers("verdict/")] == [
        f"verdict/{e.value}_hand" for e in run.markers("steer/")
    ]


def test_a_shorter_limit_takes_the_evidence_so_far():
    run = steered(lambda run: [*steady(0.9, 3), *steady(0.1)[-1:]], 30, junction_seconds=2)
    assert {(fork["side"], round(fork["seconds"])) for fork in run.logged("fork")} == {("right", 2)}


def test_a_dropped_trial_steers_nothing_and_the_fork_is_asked_again():
    traces = [[], steady(0.2)]
    run = steered(lambda run: traces.pop(0) if traces else [], 54)
    assert [fork["side"] for fork in run.logged("fork")][:2] == [None, "left"]
    assert len(run.markers("steer/")) == len(run.markers("verdict/")) == 1
    assert times(run, "cue/")[1] - times(run, "rest")[0] >= 4.49


def test_a_pause_voids_the_fork_that_it_falls_in():
    def pause_once(run):
        if (cues := run.markers("cue/")) and len(run.markers("resume")) == 0:
            waited = run.time - cues[0].time
            if (waited > 1 and not run.markers("pause")) or waited > 6:
                run.step("p")

    assert [fork["side"] for fork in steered(lambda run: steady(0.9), 45, each_frame=pause_once).logged("fork")][
        :2
    ] == [None, "right"]


def test_the_error_key_is_marked_after_wrong_turns_only():
    wrong = []

    def always_right(run):
        wrong.append(meant(run) == "left_hand")
        return steady(0.9)

    run = steered(always_right, 90, error_key=True)
    assert run.paradigm.needs_keyboard and 0 < len(run.markers("key/error")) == sum(wrong) < len(wrong)


def test_other_movements_than_the_hands_can_steer():
    classes, settings = ("hands", "feet"), {"classes": "hands,feet"}

    def obey(run):
        return [
            (at, dict(zip(classes, p.values(), strict=True))) for at, p in steady(0.1 + 0.8 * (meant(run) == "feet"))
        ]

    model = replace(CONTINUOUS_MODEL, classes=classes, continuous_classes=classes)
    assert "For L: both hands. For R: feet." in str(DryRun(model=model, mode="imagery", **settings).until(_reads).scene)
    run = steered(obey, 60, model=model, **settings)
    turns = {(v.value, s.value) for v, s in zip(run.markers("verdict/"), run.markers("steer/"), strict=True)}
    assert turns == {("hands", "left"), ("feet", "right")} and not totals(run.logged("block"))["caught"]
    assert Pacman.default_model(run.paradigm.settings) == "hands-feet"


def _reads(run):
    return "message" in run.scene


def test_a_model_that_knows_no_cues_steers_by_its_continuous_output():
    model = replace(CONTINUOUS_MODEL, trigger="key")
    run = DryRun(model=model, mode="imagery", frame=0.1)
    run.until(lambda run: run.markers("steer/"), lambda run: run.runner.hear(leaning(run.time, 0.4), run.time))
    assert run.markers("steer/")[0].value == "left" and not run.paradigm.needs_keyboard
    with pytest.raises(BcideskError, match="would do nothing"):
        DryRun(model=replace(model, adapting="pmean"), mode="imagery")


@pytest.mark.parametrize("model", [None, KEY_MODEL])
def test_imagery_needs_a_model_that_can_steer(model):
    with pytest.raises(BcideskError, match="set mode to keys"):
        DryRun(model=model, mode="imagery")


def patch(image, colour):
    """Where that colour is, from the centre of the canvas."""
    return np.argwhere((np.abs(image - np.array(colour)) < 8).all(axis=2)) * COARSENESS - (800, 450)


def test_the_frames_of_a_fork_are_rest_signs_imagery_and_the_side_taken():
    short = {"triples": 1, "block_seconds": 16, "practice_seconds": 0, "ratings": False}
    run = Rehearsal("pacman", CONTINUOUS_MODEL, "right_hand", mode="imagery", imagery_ghosts=0, **short)

    def look(image, texts):
        letters = "".join(text for text in texts if text in ("L", "R"))
        return letters + (" lit" if len(patch(image, BLUE)) else "")

    seen = phases(run, look, run.times("cue")[0] - 3, run.times("cue")[1] + 0.1)
    assert [name for name, _ in seen] == ["", "LR", "LR lit", "R", "", "LR", "LR lit"]
    assert [seconds for _, seconds in seen[2:6]] == pytest.approx([4, 1, 1.5, 2], abs=0.25)


@pytest.mark.parametrize("maze", ["atoll", "harbour"])
def test_whichever_way_the_fish_swims_l_is_on_the_left_and_both_signs_are_at_the_centre(maze):
    scenes = {}

    def keep(run):
        if run.scene.get("asking") and run.scene["asking"]["done"] > 0.9:
            scenes[run.scene["fish"][2]] = run.scene

    steered(obeying, 120, each_frame=keep, maze=maze, frame=0.1)
    assert SOUTH in scenes and len(scenes) >= 2
    for scene in scenes.values():
        left, right = (patch(picture(Pacman, scene), colour) for colour in (BLUE, ORANGE))
        assert left[:, 0].max() < 0 < right[:, 0].min() and np.abs([*left, *right]).max() < 180


def test_a_simulated_subject_gets_the_ways_it_wants_through_the_shipped_model(tmp_path):
    game = by_imagery(2, 75, tmp_path, GIFTED)
    assert len(game["meant"]) >= 4 and sum(game["meant"]) >= len(game["meant"]) - 1
