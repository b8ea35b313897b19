import numpy as np

from tests.paradigms.rehearsal import Rehearsal


def test_the_eyes_are_open_for_forty_seconds_and_closed_for_twenty_until_a_higher_tone():
    run = Rehearsal("resting", cycles=2)
    assert run.values("eyes") == ["open", "closed", "open", "closed", "open"]
    np.testing.assert_allclose(np.diff(run.times("eyes")), [40, 20, 40, 20])
    close, reopen, *_ = pitches = [pitch for pitch, _ in run.paradigm.sounds]
    assert pitches == [close, reopen] * 2
    assert reopen > close


def test_the_eyes_can_stay_open_throughout():
    run = Rehearsal("resting", closed_seconds=0, open_seconds=2)
    assert set(run.values("eyes")) == {"open"}
    assert not run.paradigm.sounds
