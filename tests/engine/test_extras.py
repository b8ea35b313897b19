"""Real LSL streams beside a scripted amplifier."""

import time

import numpy as np
import pylsl
import pytest
import pyxdf

from bcidesk.clock import LslClock
from bcidesk.dsp.stream import Chunk
from bcidesk.engine import core
from bcidesk.engine import messages as m
from bcidesk.errors import BcideskError
from bcidesk.sources.base import Delivery, Source
from bcidesk.sources.lsl import extras
from bcidesk.sources.settings import SourceSettings
from bcidesk.storage.reader import open_recording
from bcidesk.storage.xdf.extras import extra_streams
from tests.builders import stream_info
from tests.sources.amplifiers import fresh_name, outlet


class Counter(Source):
    """Each sample holds its own number."""

    info = stream_info(rate=256)

    def __init__(self):
        self.start, self.sent = pylsl.local_clock(), 0

    def read(self, timeout):
        time.sleep(timeout)
        numbers = np.arange(self.sent, int((pylsl.local_clock() - self.start) * 256))
        self.sent += len(numbers)
        return Delivery(Chunk(np.tile(numbers[:, None], 32).astype("float32"), self.start + numbers / 256))

    def close(self):
        pass


def test_further_streams_are_recorded_whole_whether_they_come_late_die_or_return(tmp_path, monkeypatch):
    monkeypatch.setattr(core, "open_source", lambda *_: Counter())
    monkeypatch.setattr(extras, "_FIRST_SEARCH_SECONDS", 0.0)
    gaze, notes, said = fresh_name(), fresh_name(), []
    engine = core.Engine(SourceSettings(also=(gaze, notes)), LslClock(), said.append)
    engine.handle(m.StartRecording(tmp_path / "take.xdf"))

    def until(condition):
        deadline = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline
            engine.step(0.02)

    def alarm():
        return [a.text for a in said if isinstance(a, m.Alarm) and a.topic == f"also/{gaze}"][-1:]

    def track(first):
        """It is typed EEG and has the faster rate, as a second amplifier might."""
        tracker = outlet(gaze, (("x", "GazeX", "pixels"), ("y", "GazeY", "pixels")), 1000, "int32")
        until(tracker.have_consumers)
        stamps = pylsl.local_clock() - np.arange(200)[::-1] / 1000
        tracker.push_chunk(np.tile(np.arange(first, first + 200)[:, None], 2).astype("int32"), stamps.tolist())
        until(lambda: alarm() == [""])
        until(lambda: "stopped" in alarm()[0])
        return stamps

    until(lambda: "not there" in "".join(alarm()))
    writer = pylsl.StreamOutlet(pylsl.StreamInfo(notes, "Notes", 2, 0, "string", "notes"))
    until(writer.have_consumers)
    writer.push_sample(["één", "<b>"])
    stamps = np.concatenate([track(0), track(200)])
    engine.close(m.StageEnded("finished"))

    recording = open_recording(tmp_path / "take.xdf")
    eeg = recording.samples.read(0, len(recording.samples)).samples[:, 0]
    assert eeg.tolist() == list(range(len(eeg)))
    assert not recording.events
    assert f"The stream {gaze} was missing for some or all of the recording." in recording.warnings
    found = {stream.name: stream for stream in extra_streams(recording)}
    assert [texts for _, texts in found[notes].texts()] == [["één", "<b>"]]
    assert (found[gaze].labels, found[gaze].units, len(found[gaze].gaps)) == (("x", "y"), ("pixels", "pixels"), 1)
    theirs = {stream["info"]["name"][0]: stream for stream in pyxdf.load_xdf(recording.path)[0]}[gaze]
    for values, times in (found[gaze].samples.read(0, 999), (theirs["time_series"], theirs["time_stamps"])):
        assert values[:, 0].tolist() == list(range(400))
        assert times == pytest.approx(stamps, abs=0.02)
    assert b"<can_drop_samples>true" not in recording.path.read_bytes()


def test_a_stream_that_is_recorded_anyway_is_refused():
    for name in ("Amp", "bcidesk-markers"):
        with pytest.raises(BcideskError, match="anyway"):
            core.Engine(SourceSettings(source="lsl:Amp", also=(name,)), LslClock(), print)
