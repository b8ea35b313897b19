import numpy as np
import pytest

from bcidesk.dsp.stream import Channel, Chunk, StreamInfo
from bcidesk.engine.gaze import GazeWatcher
from bcidesk.markers import Event

RATE = 250
TIMES = np.arange(6 * RATE) / RATE
TRIAL = [Event(2.0, "cue/left"), Event(4.0, "rest"), Event(4.0, "feedback/correct")]


def step(start, stop, microvolts=100):
    return microvolts * ((start <= TIMES) & (stop > TIMES))


def warnings(signal, channel=Channel("HEOG", "eog"), events=TRIAL, size=25):  # noqa: B008
    info = StreamInfo("test", RATE, (Channel("Cz"), channel))
    samples = np.column_stack([step(2.5, 3.5, 500), signal + 9000 + 200 * np.sin(2 * np.pi * 50 * TIMES)]) / info.scales
    watcher = GazeWatcher(info)
    for event in events:
        watcher.hear(event)
    chunks = [Chunk(samples[at : at + size], TIMES[at : at + size]) for at in range(0, len(TIMES), size)]
    return [logged.record for chunk in chunks for logged in watcher.push(chunk)]


@pytest.mark.parametrize("size", [1, 25, 1500])
@pytest.mark.parametrize("unit", ["microvolts", "volts"])
def test_a_glance_in_a_trial_gives_one_warning_despite_offset_and_hum(size, unit):
    (warning,) = warnings(step(2.5, 2.8), Channel("HEOG", "eog", unit), size=size)
    assert warning["kind"] == "warning"
    assert "100 µV" in warning["text"]
    assert "1 of 1 trials" in warning["text"]


def test_a_glance_between_trials_is_allowed():
    assert not warnings(step(4.2, 5.0) + step(0.2, 0.8))


def test_a_channel_of_unknown_direction_ignores_a_blink_but_not_a_held_gaze():
    assert not warnings(step(2.55, 2.85, 250), Channel("EX3", "eog"))
    assert warnings(step(2.5, 3.3), Channel("EX3", "eog"))


def test_without_eog_there_is_no_warning():
    assert not warnings(step(2.5, 3.5), Channel("HEOG", "misc"))


def test_a_paused_trial_is_not_judged():
    assert not warnings(step(2.5, 3.5), events=[TRIAL[0], Event(2.4, "pause"), TRIAL[1]])
