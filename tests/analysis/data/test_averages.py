import numpy as np
import pytest

from bcidesk.analysis.data.averages import BANDS, EVOKED, IMAGERY, class_averages, marker_groups
from bcidesk.errors import BcideskError
from bcidesk.markers import Event
from bcidesk.storage.marks import Marks, save_marks
from bcidesk.storage.reader import open_recording
from tests.builders import noise, stream_info
from tests.storage.files import record

INFO = stream_info(("C3", "Cz", "C4"), 256.0)
C3, CZ, C4 = range(3)
CUES = [(103.0 + 7 * trial, f"cue/{('left_hand', 'right_hand')[trial % 2]}") for trial in range(12)]


@pytest.fixture
def path(tmp_path):
    """Each cue halves the other side's 10 Hz rhythm for 4 s, and evokes 20 µV at Cz after 300 ms."""
    chunk = noise(INFO, 88)
    rhythm = np.outer(20 * np.sin(2 * np.pi * 10.3 * chunk.stamps), [1, 0, 1])
    for time, label in CUES:
        rhythm[(chunk.stamps > time) & (chunk.stamps < time + 4), C4 if "left" in label else C3] /= 2
        rhythm[:, CZ] += 20 * np.exp(-(((chunk.stamps - time - 0.3) / 0.04) ** 2))
    chunk.samples[:] = chunk.samples / 10 + rhythm + 5000
    record(tmp_path / "a.xdf", chunk, CUES, INFO, size=256)
    return tmp_path / "a.xdf"


def test_an_evoked_peak_keeps_its_size_and_latency(path):
    averages = class_averages(open_recording(path), "cue", EVOKED)
    response = averages.evoked["left_hand"][CZ]
    assert averages.times[response.argmax()] == pytest.approx(0.3, abs=0.008)
    assert response.max() == pytest.approx(20, abs=1.5)


def test_half_the_amplitude_is_an_erd_of_75_per_cent_on_the_other_side(path):
    averages = class_averages(open_recording(path), "cue", IMAGERY)
    during = (averages.frames > 0.5) & (averages.frames < 3.5)
    assert averages.erd("right_hand", C3, BANDS["mu"])[during] == pytest.approx(-75, abs=3)
    assert averages.erd("left_hand", C3, BANDS["mu"])[during] == pytest.approx(0, abs=6)
    assert averages.time_frequency("left_hand", C4)[during][:, averages.hertz == 10] == pytest.approx(-75, abs=3)
    mu = averages.signed_r2("left_hand", "right_hand")[:, 0]
    assert mu[[C3, C4]] == pytest.approx([-1, 1], abs=0.02)
    assert abs(mu[CZ]) < 0.5


def test_trials_in_a_marked_span_are_left_out_and_counted(path):
    save_marks(path, Marks(spans=((4, 5),)))
    averages = class_averages(open_recording(path), "cue", IMAGERY)
    assert averages.counts == {"left_hand": 5, "right_hand": 6}
    assert averages.notes == ("1 left out because it is marked bad.",)
    save_marks(path, Marks(spans=((0, 99),)))
    with pytest.raises(BcideskError, match="No trial can be averaged: it is marked bad"):
        class_averages(open_recording(path), "cue", IMAGERY)


def test_any_marker_but_bookkeeping_can_be_averaged_around():
    labels = ("T1", "block/loc", "feedback/error", "key/left/ignored", "cue/unknown", "cue/feet", "T1")
    groups = marker_groups(Event(0, label) for label in labels)
    assert list(groups.items()) == [
        ("cue", {"feet": 1}),
        ("key", {"left": 1}),
        ("feedback", {"error": 1}),
        ("other", {"T1": 2}),
    ]


def test_the_r2_of_luck_is_that_of_a_t_test_at_five_per_cent(path):
    averages = class_averages(open_recording(path), "cue", IMAGERY)
    # With 10 degrees of freedom, t is 2.228.
    assert averages.lucky_r2("left_hand", "right_hand") == pytest.approx(2.228**2 / (2.228**2 + 10), abs=1e-3)
