import numpy as np
import pytest

from bcidesk.engine.messages import Intend
from bcidesk.learn.results import Output
from bcidesk.stage.paradigm import Key
from tests.paradigms.rehearsal import Rehearsal, model_of


def test_the_player_presses_both_keys_at_the_pace_and_its_brain_knows_beforehand():
    run = Rehearsal("self-paced", minutes=2)
    intended = [sent.event for sent in run.sent if isinstance(sent, Intend)]
    assert np.median(np.diff(run.times("key"))) == pytest.approx(2, abs=0.2)
    assert set(run.values("key")) == {"left", "right"}
    assert all((key.time, f"intend/press/{key.value}") in intended for key in run.events if key.kind == "key")
    assert not any("little" in scene.get("hint", "") for scene in run.scenes)


def test_presses_keep_their_own_time_and_haste_earns_a_hint():
    keys = [Key("left", 2.03 + 0.5 * count) for count in range(8)]
    run = Rehearsal("self-paced", keys=[Key("x", 1.5), *keys], minutes=0.2, rest_seconds=0)
    assert run.events[1:-1] == [(key.time, "key/left/accepted") for key in keys]
    assert {scene.get("hint") for scene in run.scenes} == {None, "", "A little slower"}


def test_feedback_needs_a_model_of_left_right_and_rest():
    live = Rehearsal("self-paced", model_of(("left", "right", "rest")), "left", minutes=0.1)
    assert {tuple(scene["dot"]) for scene in live.scenes if "dot" in scene} == {(-0.85, 0.95)}
    unsuited = Rehearsal("self-paced", model_of(), "left_hand", minutes=0.1)
    assert unsuited.seconds_showing("dot") == 0
    assert unsuited.facts["Feedback"].startswith("none")


def test_spells_of_pressing_and_of_true_rest_take_turns():
    run = Rehearsal("self-paced", minutes=2)
    assert run.values("phase") == ["press", "rest", "press", "rest", "end"]
    np.testing.assert_allclose(np.diff(run.times("phase")), [40, 20, 40, 20])
    start, stop = run.times("phase")[1:3]
    assert not [event for event in run.events if event.kind.endswith("key") and start + 1.1 < event.time < stop]


def test_hits_and_false_alarms_are_counted_apart():
    # The first press is foreseen, the second only noticed too late. Rest runs from 40.6 s and is true from 42.6 s.
    firing = [(9.7, 9.9), (20.3, 20.6), (30.0, 30.3), (41.0, 41.3), (45.0, 45.3), (45.5, 45.8), (50.0, 53.0)]

    class Scripted(Rehearsal):
        def _classify(self, runner, model, says, time):
            rest = 0.4 if any(start - 0.01 < time < stop - 0.01 for start, stop in firing) else 0.6
            runner.hear(Output(time, {"left": 1 - rest, "right": 0.0, "rest": rest}), time)

    keys = [Key("left", 10.0), Key("left", 20.0), Key("left", 48.0)]
    run = Scripted("self-paced", model_of(("left", "right", "rest")), keys=keys, minutes=1)
    counts = run.logged("detections")[-1]
    assert (counts["presses"], counts["hits"], counts["false_alarms"]) == (2, 1, 2)
    assert (counts["rest_seconds"], counts["firing_seconds"]) == pytest.approx((18, 3.6), abs=0.11)
    assert run.facts["Hits"] == "1 of 2"
    assert run.facts["False alarms"].startswith("2 in 18 s of rest")
    assert run.values("other-key") == ["left"]
    assert run.seconds_showing("firing") == pytest.approx(4.7, abs=0.11)
