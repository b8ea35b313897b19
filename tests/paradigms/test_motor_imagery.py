import numpy as np
import pytest

from bcidesk.errors import BcideskError
from bcidesk.markers import IMAGERY_CLASSES
from bcidesk.storage.model_file import load_model
from tests.paradigms.rehearsal import Rehearsal, build, model_of

NAME = "motor-imagery"


def test_the_verdict_and_the_bar_are_the_classifiers():
    run = Rehearsal(NAME, model_of(), "left_hand", trials=6)
    assert run.values("verdict") == ["left_hand"] * 6
    assert run.values("feedback") == ["correct" if cue == "left_hand" else "error" for cue in run.values("cue")]
    assert max(scene["levels"][0] for scene in run.scenes if "levels" in scene) == pytest.approx(0.9, abs=0.01)
    assert run.facts == {"Correct": "3 of 6"}


def test_each_cue_has_two_seconds_of_baseline_and_four_of_imagery():
    run = Rehearsal(NAME, model_of(), "left_hand", trials=6)
    cues, rests, verdicts = (np.array(run.times(kind)) for kind in ("cue", "rest", "feedback"))
    np.testing.assert_allclose(rests - cues, 4)
    assert (cues[1:] - verdicts[:-1] - 1.2 >= 2).all()


def test_a_dropped_trial_gets_no_verdict_and_a_silent_decoder_no_bar():
    run = Rehearsal(NAME, model_of(), None, trials=2)
    assert run.values("feedback") == run.values("verdict") == []
    assert run.seconds_showing("levels") == 0
    assert run.facts == {"Correct": "0 of 0", "Without a verdict": "2"}


@pytest.mark.parametrize(
    ("preset", "trials", "cue_seconds", "shortest", "longest"),
    [("hill", 400, 0.5, 6.5, 8.5), ("blankertz", 105, 3, 4.5, 6), ("bbci", 105, 3.5, 5, 5.5)],
)
def test_presets_keep_their_published_timing(preset, trials, cue_seconds, shortest, longest):
    assert len(build(NAME, preset=preset, classes="left_hand,right_hand,feet").cues) == trials
    run = Rehearsal(NAME, preset=preset, trials=20)
    intervals = np.diff(run.times("cue"))
    assert shortest - 0.1 < intervals.min() < intervals.max() < longest + 0.1
    assert run.seconds_showing("cue") == pytest.approx(20 * cue_seconds)
    assert run.values("feedback") == []


def test_the_llera_preset_gives_verdicts_only_after_its_first_run():
    run = Rehearsal(NAME, model_of(), "left_hand", preset="llera", trials=72)
    assert [
        time - cue for time, cue in zip(run.times("feedback"), run.times("cue")[70:], strict=True)
    ] == pytest.approx([4.9, 4.9])
    assert sum(scene.get("message", {}).get("title") == "Take a break" for scene in run.scenes) > 0
    assert run.seconds_showing("levels") == 0


def test_five_classes_run_without_feedback_when_there_is_no_model():
    run = Rehearsal(NAME, classes=",".join(IMAGERY_CLASSES), trials=10)
    assert type(run.paradigm).default_model(run.paradigm.settings) is None
    assert sorted(run.values("cue")) == sorted(IMAGERY_CLASSES * 2)
    assert run.values("feedback") == []
    assert "no model" in run.facts["Feedback"]


@pytest.mark.parametrize(
    ("model", "settings", "complaint"),
    [
        (model_of(), {"classes": "left_hand,feet"}, "but not feet.*set feedback to none"),
        (model_of(trigger="key"), {}, "not on cues"),
        (None, {"feedback": "verdict"}, "none is loaded"),
        (None, {"classes": "feet"}, "at least 2"),
        (None, {"classes": "feet,feet"}, "only once"),
        (None, {"classes": "feet,nose"}, "tongue"),
        (None, {"preset": "graz"}, "llera"),
        (None, {"trials": "1000000"}, "2000"),
    ],
)
def test_what_cannot_be_run_truthfully_is_refused(model, settings, complaint):
    with pytest.raises(BcideskError, match=complaint):
        build(NAME, model, **settings)


def test_scripted_verdicts_ignore_the_classifier_and_the_player_objects_to_the_wrong_ones():
    run = Rehearsal(NAME, model_of(), "left_hand", trials=20, feedback="scripted", error_key=True)
    errors = [event.time for event in run.events if event.label == "feedback/error"]
    assert len(errors) == 4
    assert all(0.4 <= key - error <= 0.9 for key, error in zip(run.times("key"), errors, strict=True))
    assert run.facts == {"Scripted as correct": "16 of 20"}


@pytest.mark.parametrize("classes", ["right_hand,left_hand", "feet,hands"])
def test_the_default_model_is_a_shipped_one_of_the_cued_classes(classes):
    paradigm = build(NAME, classes=classes)
    assert set(load_model(paradigm.default_model(paradigm.settings)).classes) == set(classes.split(","))
