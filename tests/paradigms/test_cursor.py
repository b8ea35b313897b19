import numpy as np
import pytest

from bcidesk.errors import BcideskError
from tests.paradigms.rehearsal import Rehearsal, build, model_of


@pytest.mark.parametrize("classes", ["left_hand,right_hand", "right_hand,left_hand"])
def test_the_cursor_goes_where_the_classifier_says(classes):
    run = Rehearsal("cursor", model_of(), "right_hand", trials=4, classes=classes)
    positions = [scene["cursor"] for scene in run.scenes if "cursor" in scene]
    assert (min(positions), max(positions)) == (0, 1)
    assert run.values("feedback") == ["correct" if cue == "right_hand" else "error" for cue in run.values("cue")]


def test_without_output_the_cursor_stays_and_the_trial_is_neither_hit_nor_miss():
    run = Rehearsal("cursor", model_of(), None, trials=2)
    assert run.values("feedback") == []
    assert run.facts == {"Mode": "live", "Hits": "0", "Misses": "0", "Out of time": "2"}


def test_the_sham_is_random_and_then_alternates_success_and_chance():
    run = Rehearsal("cursor", mode="sham", trials=50)
    hits = np.array(run.values("feedback")) == "correct"
    assert hits.reshape(5, 10).sum(axis=1).tolist() == [5, 9, 5, 9, 5]
    steps = np.diff([scene["cursor"] if scene.get("free") else np.nan for scene in run.scenes])
    assert np.nanmax(np.abs(steps)) < 0.25


@pytest.mark.parametrize("model", [None, model_of(continuous=()), model_of(("hands", "feet"))])
def test_a_live_cursor_needs_a_continuous_output_of_its_classes(model):
    with pytest.raises(BcideskError, match="set mode to sham"):
        build("cursor", model)
