import numpy as np
import pytest

from bcidesk.engine.messages import Intend
from bcidesk.stage.paradigm import Key
from tests.paradigms.rehearsal import Rehearsal, model_of


def test_the_player_presses_both_keys_at_the_pace_and_its_brain_knows_beforehand():
    run = Rehearsal("self-paced", minutes=2)
    intended = [sent.event for sent in run.sent if isinstance(sent, Intend)]
    assert np.median(np.diff(run.times("key"))) == pytest.approx(2, abs=0.2)
    assert set(run.values("key")) == {"left", "right"}
    assert all((key.time, f"intend/press/{key.value}") in intended for key in run.events)
    assert run.seconds_showing("hint") == 0


def test_presses_keep_their_own_time_and_haste_earns_a_hint():
    keys = [Key("left", 2.03 + 0.5 * count) for count in range(8)]
    run = Rehearsal("self-paced", keys=[Key("x", 1.5), *keys], minutes=0.2)
    assert run.events == [(key.time, "key/left/accepted") for key in keys]
    assert {scene.get("hint") for scene in run.scenes} == {None, "", "A little slower"}


def test_feedback_needs_a_model_of_left_right_and_rest():
    live = Rehearsal("self-paced", model_of(("left", "right", "rest")), "left", minutes=0.1)
    assert {tuple(scene["dot"]) for scene in live.scenes if "dot" in scene} == {(-0.85, 0.95)}
    unsuited = Rehearsal("self-paced", model_of(), "left_hand", minutes=0.1)
    assert unsuited.seconds_showing("dot") == 0
    assert unsuited.facts["Feedback"].startswith("none")
