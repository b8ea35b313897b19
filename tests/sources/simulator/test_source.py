import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bcidesk.dsp.quality import assess
from bcidesk.dsp.stream import Chunk
from bcidesk.errors import BcideskError
from bcidesk.markers import Event
from tests.sources.simulator.subject import Take, simulator


def read_in_steps(steps, seconds, **settings):
    source, clock = simulator(self_cued=True, **settings)
    deliveries = []
    while clock.now() < seconds:
        clock.sleep(min(steps[len(deliveries) % len(steps)], seconds - clock.now()))
        deliveries.append(source.read(0))
    return Chunk.join([d.chunk for d in deliveries if d.chunk]), [event for d in deliveries for event in d.events]


@given(st.lists(st.floats(0.02, 5), min_size=1, max_size=5), st.sampled_from([128, 250.5, 512]))
def test_read_sizes_change_no_sample_and_no_cue(steps, rate):
    (chunk, events), (whole, all_events) = (read_in_steps(s, 13.3, rate=rate) for s in (steps, [99]))
    assert np.array_equal(chunk.samples, whole.samples)
    assert np.array_equal(chunk.stamps, whole.stamps)
    assert events == all_events


def test_it_sleeps_on_the_clock_and_delivers_nothing_from_the_future():
    source, clock = simulator(rate=512)
    for _ in range(100):
        assert source.read(1.0).chunk.stamps[-1] <= clock.now()
    assert 1.5 < clock.now() < 2


def test_a_read_returns_by_its_timeout():
    source, clock = simulator()
    source.read(0)
    assert source.read(0.001).chunk is None
    assert clock.now() == pytest.approx(0.001)


def test_a_marker_changes_nothing_before_it():
    plain, cued = Take([], 8).samples, Take([(4.5, "cue/left_hand")], 8).samples
    assert np.array_equal(plain[:576], cued[:576])
    assert not np.array_equal(plain[576:], cued[576:])


def test_another_take_is_the_same_head_with_other_noise_and_another_seed_is_another_head():
    first, again, other = (Take([], 200, blinks=0, **s).samples for s in ({}, {"take": 1}, {"seed": 1}))
    assert abs(np.corrcoef(first[:, 7], again[:, 7])[0, 1]) < 0.1
    same, different = (np.linalg.norm(np.corrcoef(first.T) - np.corrcoef(x.T)) for x in (again, other))
    assert same < different / 2


def test_its_own_cues_are_balanced():
    _, events = read_in_steps([10], 158)
    labels = [event.label for event in events]
    assert labels.count("cue/left_hand") == labels.count("cue/right_hand") == 10
    assert set(labels[1::2]) == {"rest"}


def test_it_stops_cueing_itself_for_a_paradigm_but_not_for_its_own_echo():
    source, clock = simulator(self_cued=True)
    clock.sleep(5)
    source.hear(source.read(0).events[0])
    clock.sleep(20)
    assert source.read(0).events
    source.hear(Event(clock.now(), "cue/feet"))
    clock.sleep(60)
    assert not source.read(0).events


@pytest.mark.parametrize(("channels", "rate"), [(32, 128), (32, 256), (64, 2048)])
def test_every_channel_passes_the_signal_check(channels, rate):
    source, clock = simulator(channels=channels, rate=rate)
    clock.sleep(4)
    quality = assess(source.info, source.read(0).chunk.samples)
    assert len(source.info.indices("eeg")) == channels
    assert len(source.info.indices("eog")) == len(source.info.indices("emg")) == 2
    assert {name: q.reason for name, q in quality.items() if q.level != "good"} == {}


@pytest.mark.parametrize(
    ("settings", "remedy"),
    [
        ({"channels": 16}, "32 or 64"),
        ({"rate": 100}, "128 to 2048"),
        ({"seed": -1}, "from 0 up"),
        ({"imagery": -1}, "imagery"),
        ({"imagry": 1}, "Its settings are take, imagery"),
    ],
)
def test_bad_settings_are_refused_with_a_remedy(settings, remedy):
    with pytest.raises(BcideskError, match=remedy):
        simulator(**settings)
