import numpy as np
import pytest

from bcidesk.dsp.timeline import BreakFinder, Timeline

RATE = 250.0
EVEN = 50 + np.arange(5000) / RATE


def timeline(stamps):
    line = Timeline(RATE, 40)
    line.push(stamps)
    return line


@pytest.mark.parametrize("leap", [0.2, 3.0, 7200.0, -0.5, -7200.0])
def test_a_gap_or_jump_starts_a_segment(leap):
    assert BreakFinder(RATE)(EVEN + leap * (np.arange(len(EVEN)) >= 1234)) == [1234]


def test_stamps_that_come_in_bursts_are_no_gaps_and_still_place_events():
    bursts = np.repeat(EVEN[119::120], 120)
    assert BreakFinder(RATE)(bursts) == []
    line = timeline(bursts)
    steps = np.diff([line.index_at(time) for time in np.arange(62, 66, 0.1)])
    assert np.abs(steps - 25).max() <= 8


def test_events_follow_the_stamps_when_the_true_rate_is_not_the_nominal_one():
    slow = 50 + np.arange(5000) / 245.0
    assert timeline(slow).index_at(slow[4800]) == 4800


def test_an_event_inside_a_gap_has_no_sample():
    line = timeline(np.concatenate([EVEN[:1000], EVEN[2000:]]))
    assert line.index_at(EVEN[1500]) is None
    assert line.index_at(EVEN[2001]) == 1001
    assert not line.is_unbroken(990, 1010)
    assert line.is_unbroken(1000, 1500)
