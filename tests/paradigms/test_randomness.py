"""What a subject must not be able to foresee, and what they may do only once."""

import numpy as np

from bcidesk.paradigms.common.schedule import balanced
from bcidesk.stage.paradigm import Key
from tests.paradigms.rehearsal import Rehearsal


def test_the_last_cue_says_little_about_the_next():
    cues = np.array(balanced(("a", "b"), 1000, np.random.default_rng(0)))
    assert 0.4 < np.mean(cues[1:] == cues[:-1]) < 0.55


def test_a_held_or_hammered_key_objects_to_each_verdict_once():
    keys = [Key("space", 0.2 * count) for count in range(1, 300)]
    run = Rehearsal("motor-imagery", keys=keys, trials=4, feedback="scripted", error_key=True)
    assert [event.kind for event in run.events if event.kind in ("feedback", "key")] == ["feedback", "key"] * 4
