"""Mocks of vendors' LSL connectors, written from their sources, and streams whose stamps are not LSL's."""

import contextlib
import threading
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
import pylsl
import pytest

from bcidesk.clock import LslClock, VirtualClock
from bcidesk.dsp.stream import Chunk
from bcidesk.engine.intake import Intake
from bcidesk.engine.stamps import StampKeeper
from bcidesk.errors import BcideskError
from bcidesk.sources.base import Delivery
from bcidesk.sources.discovery import FoundStream
from bcidesk.sources.factory import open_source
from bcidesk.sources.lsl.identity import is_restart
from bcidesk.sources.lsl.settling import Settling
from bcidesk.sources.settings import SourceSettings
from bcidesk.sources.status import TriggerChannel
from tests.builders import stream_info
from tests.sources.amplifiers import Received, fresh_name, marker_outlet, outlet

RATE, LENGTH = 250, 500
EEG = np.random.default_rng(0).normal(0, 14, (LENGTH, 8)).round(1)
COUNTER = np.arange(LENGTH)
CUES = {100: 769, 300: 770}
NAMES = ("C3", "Cz", "C4")


def line(rest, ends=False):
    values = np.full(LENGTH, rest)
    for row, code in CUES.items():
        values[row], values[row + 5] = code, 0 if ends else rest
    return values


def stream(name, kind, channels, rate, dtype, source_id):
    """`channels` are dictionaries of their fields, or just a count."""
    info = pylsl.StreamInfo(
        name, kind, channels if isinstance(channels, int) else len(channels), rate, dtype, source_id
    )
    listed = info.desc().append_child("channels")
    for fields in () if isinstance(channels, int) else channels:
        node = listed.append_child("channel")
        for key, value in fields.items():
            node.append_child_value(key, value)
    return pylsl.StreamOutlet(info)


def typed(names, kind="EEG", unit="microvolts", **more):
    return [{"label": name, "type": kind, "unit": unit, **more} for name in names]


class Mock(NamedTuple):
    signal: pylsl.StreamOutlet
    samples: np.ndarray
    markers: pylsl.StreamOutlet | None = None
    # What it sends for a code, and at which later samples.
    say: object = lambda code: {0: [str(code)], 5: ["0"]}
    eeg: tuple = NAMES


def actichamp(serial, sampled=True):
    channels = typed(NAMES) + typed(["AUX_1"], "AUX") + typed(["Markers"], "Markers", "")
    signal = stream(f"actiCHamp-{serial}", "EEG", channels[: 4 + sampled], RATE, "float32", serial)
    markers = stream(f"actiCHampMarkers-{serial}", "Markers", 1, 0, "string", serial)
    return Mock(signal, np.column_stack([EEG[:, :4], line(-1, ends=True)])[:, : 4 + sampled], markers)


def liveamp(serial, sampled=True):
    name = f"LiveAmpSN-{serial}"
    channels = typed(NAMES) + typed(["ACC_X"], "ACC", "milliGs") + typed(["SampleCounter"], "SampleCounter", "")
    channels += typed(["STETriggerIn"], "STETriggerIn", "integer")
    signal = stream(name, "EEG", channels[: 5 + sampled], RATE, "float32", name)
    markers = None if sampled else stream(f"{name}-STETriggerIn", "Markers", 1, 0, "string", f"{name}_STETriggerIn")
    return Mock(signal, np.column_stack([EEG[:, :4], COUNTER, line(-1, ends=True)])[:, : 5 + sampled], markers)


def brainamp(serial):
    name = f"BrainAmpSeries-{serial}"
    signal = stream(name, "EEG", typed(NAMES, unit="INT_16", scalingfactor="0.1"), RATE, "int16", serial)
    markers = stream(f"{name}-Markers", "Markers", 1, 0, "string", f"{serial}_markers")
    return Mock(signal, (10 * EEG[:, :3]).round().astype(np.int16), markers)


def openvibe(serial):
    signal = stream(
        "openvibeSignal", "signal", typed(NAMES, "signal", "unknown"), RATE, "float32", "(0x1a2b3c4d, 0x01)"
    )
    markers = stream("openvibeMarkers", "Markers", 1, 0, "int32", f"(0x{serial}, 0x02)")
    return Mock(signal, EEG[:, :3], markers, lambda code: {0: [code]})


def emotiv(serial):
    channels = typed(["Timestamp", "Counter", "Interpolate", *NAMES, "HardwareMarker", "Markers"], unit="")
    signal = stream("EmotivDataStream-EEG", "EEG", channels, RATE, "double64", serial)
    markers = stream("Cues", "Markers", typed(["MarkerTime", "MarkerValue", "CurrentTime"], "", ""), 0, "double64", "x")
    samples = np.column_stack([1.7e9 + COUNTER / RATE, COUNTER % 128, 0 * COUNTER, EEG[:, :3], 0 * COUNTER, line(0)])
    return Mock(signal, samples, markers, lambda code: {0: [time.time(), code, time.time()]})


def unicorn(serial):
    samples = np.column_stack([EEG, EEG[:, :6] / 999, 80 + 0 * COUNTER, COUNTER, 1 + 0 * COUNTER])
    signal = stream(f"UN-2019.05.{serial}", "Data", 17, RATE, "float32", serial)
    return Mock(signal, samples, eeg=("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8"))


MOCKS = {
    "actiCHamp": actichamp,
    "actiCHamp without its marker channel": lambda serial: actichamp(serial, sampled=False),
    "LiveAmp": liveamp,
    "LiveAmp without its marker channel": lambda serial: liveamp(serial, sampled=False),
    "BrainAmp": brainamp,
    "OpenViBE": openvibe,
    "Emotiv": emotiv,
    "Unicorn": unicorn,
}


def play(mock):
    settings = SourceSettings(source=f"lsl:{mock.signal.get_info().name()}")
    with contextlib.closing(open_source(settings, LslClock())) as source:
        got = Received(source).until(lambda: mock.markers is None or mock.markers.have_consumers())
        stamps = pylsl.local_clock() - 2 + COUNTER / RATE
        for row, code in CUES.items() if mock.markers else ():
            for later, sample in mock.say(code).items():
                mock.markers.push_sample(sample, stamps[row + later])
        mock.signal.push_chunk(mock.samples, stamps.tolist())
        got.until_samples(LENGTH).until(lambda: len(got.events) >= 2 or mock.eeg != NAMES)
        # Time for a marker's twin to come too.
        quiet = time.monotonic() + 0.3
        return source.info, got.until(lambda: time.monotonic() > quiet)


@pytest.fixture(scope="module")
def played():
    """All at once, as in a building full of labs: none may take another's markers."""
    mocks = [make(uuid.uuid4().hex[:8]) for make in MOCKS.values()]
    with ThreadPoolExecutor(len(mocks)) as pool:
        return dict(zip(MOCKS, zip(mocks, [pool.submit(play, mock) for mock in mocks], strict=True), strict=True))


@pytest.mark.parametrize("connector", MOCKS)
def test_a_connector_needs_only_its_name(played, connector):
    mock, future = played[connector]
    info, got = future.result()
    eeg = info.indices("eeg")
    assert tuple(info.names[index] for index in eeg) == mock.eeg
    np.testing.assert_allclose(info.to_microvolts(got.chunk.samples)[:, eeg], EEG[:, : len(eeg)], atol=1e-3)
    assert got.labels == ([] if connector == "Unicorn" else ["cue/left_hand", "cue/right_hand"])
    rows = [(event.time - got.chunk.stamps[0]) * RATE for event in got.events]
    assert rows == pytest.approx(list(CUES)[: len(rows)], abs=3)
    assert info.doubts == () and "Recognised" in info.notes[0]
    assert "These marker streams are not recorded" in got.warnings


def test_openvibe_is_the_same_stream_after_a_new_start():
    old = FoundStream("openvibeSignal", "signal", 3, RATE, "lab", "(0x1a2b3c4d, 0x01020304)")
    assert is_restart(old, old._replace(source_id="(0x00000001, 0x7fffffff)"))


@contextlib.contextmanager
def sending(push, period):
    """Calls `push` with the count of the calls so far, at a steady pace."""
    done, start = threading.Event(), time.monotonic()

    def send():
        for count in range(10**6):
            if done.wait(start + count * period - time.monotonic()):
                return
            push(count)

    (thread := threading.Thread(target=send)).start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def test_the_first_samples_show_a_marker_channel_typed_eeg_and_volts_and_none_is_lost(connect):
    signal = stream(name := fresh_name(), "EEG", typed(["", "", "", ""], unit=""), RATE, "double64", name)
    samples = np.column_stack([EEG[:, :2] * 1e-6, COUNTER, COUNTER % 20 == 0])
    with sending(lambda count: signal.push_chunk(samples[count % 20 * 25 :][:25]), 0.1):
        source = connect(f"lsl:{name}")
        got = Received(source).until_samples(200)
    assert [(c.type, c.unit) for c in source.info.channels][1:] == [
        ("eeg", "volts"),
        ("misc", "none"),
        ("trigger", "none"),
    ]
    assert set(np.diff(got.chunk.samples[:, 2]) % LENGTH) == {1}
    assert "Ch4=eeg" in got.warnings


def test_a_stream_that_starts_late_on_its_own_clock_is_warned_about_and_timed(connect):
    signal = stream(name := fresh_name(), "EEG", 3, RATE, "float32", name)
    got = Received(connect(f"lsl:{name}"))
    signal.push_chunk(np.column_stack([EEG[:, :2], COUNTER]), (1e7 + COUNTER / RATE).tolist())
    assert "look like none: Ch3." in got.until_samples(LENGTH).warnings
    assert next(delivery.arrived for delivery in got.deliveries if delivery.chunk) is not None


def test_a_marker_stream_that_is_sent_twice_counts_once_and_a_signal_is_refused_as_markers(connect):
    _amplifier, _tracker = outlet(name := fresh_name()), outlet(tracker := fresh_name())
    twins = [marker_outlet(f"{name}-{ending}") for ending in ("markers", "events")]
    got = Received(connect(f"lsl:{name}")).until(lambda: all(twin.have_consumers() for twin in twins))
    now = pylsl.local_clock()
    for number, twin in enumerate(twins):
        twin.push_sample(["769"], now)
        twin.push_sample([f"last/{number}"], now + 1)
    assert sorted(got.until(lambda: {"last/0", "last/1"} <= set(got.labels)).labels)[:-2] == ["cue/left_hand"]
    with pytest.raises(BcideskError, match="--also"):
        connect(f"lsl:{name}", marker_streams=(tracker,))


@pytest.mark.parametrize("each_sample", [True, False])
def test_stamps_in_unix_milliseconds_make_no_gaps(connect, each_sample):
    signal, clock = outlet(name := fresh_name(), rate=RATE), LslClock()
    intake = Intake(connect(f"lsl:{name}"), clock, clock.now())
    stamps, arrivals = 1.7e12 + 4.0 * COUNTER, []
    for first in range(0, LENGTH, 50):
        signal.push_chunk(
            EEG[first : first + 50, :2], stamps[first : first + 50].tolist() if each_sample else stamps[first + 49]
        )
    while sum(len(arrival.chunk.stamps) for arrival in arrivals if arrival.chunk) < LENGTH:
        arrivals.append(intake.read(0.05))
    assert not any(arrival.gaps for arrival in arrivals)
    received = Chunk.join([arrival.chunk for arrival in arrivals if arrival.chunk]).stamps
    assert np.median(np.diff(received)) == pytest.approx(1 / RATE, rel=0.01)


class Replayed:
    """Stamps that count from zero, in chunks of 12 samples at 128 Hz. The first sample of each is seen alone."""

    def __init__(self, info, clock, unit):
        self.info, self._clock, self._settle = info, clock, Settling(128)
        edges = [(first + a, first + b, first + 11) for first in range(0, 240, 12) for a, b in ((0, 1), (1, 12))]
        self._pulls = ((np.arange(start, stop) / 128 * unit, 5000 + last / 128) for start, stop, last in edges)

    def read(self, timeout):
        stamps, sent = next(self._pulls)
        self._clock.sleep(sent + np.random.default_rng(int(1000 * sent)).uniform(0, 0.03) - self._clock.now())
        chunk, arrived = self._settle(Chunk(np.zeros((len(stamps), 1)), stamps), self._clock.now())
        return Delivery(chunk, arrived=arrived)


@pytest.mark.parametrize("unit", [1, 1000])
def test_stamps_that_count_from_zero_place_cues_within_two_samples(unit):
    clock = VirtualClock()
    intake = Intake(Replayed(stream_info(["C3"], 128.0), clock, unit), clock, clock.now())
    stamps = Chunk.join([chunk for _ in range(40) if (chunk := intake.read(0).chunk)]).stamps
    np.testing.assert_allclose(stamps, 5000 + np.arange(240) / 128, atol=2 / 128, rtol=0)


@pytest.mark.parametrize("pace", [0.9995, 1.0005])
def test_stamps_that_count_from_zero_are_followed_as_they_drift(pace):
    keeper, true = StampKeeper(128.0, 5000.0), 5000 + np.arange(128 * 120).reshape(-1, 12) / 128 * pace
    delays = np.append(0, np.random.default_rng(0).uniform(0, 0.03, len(true) - 1))
    checked = [keeper.check((t - 5000) / pace, t[-1] + delay) for t, delay in zip(true, delays, strict=True)]
    stamps = np.concatenate([part.stamps for part in checked])
    np.testing.assert_allclose(stamps, true.ravel(), atol=2 / 128, rtol=0)
    assert np.diff(stamps).min() > 0 and not any(part.gaps for part in checked)


@pytest.mark.parametrize("size", [1, 10, 500])
@pytest.mark.parametrize(
    ("rest", "noise", "heights", "codes", "doubt"),
    [
        (0.2, 0.01, (3.3, 3.3, 3.3), (1, 1, 1), "analog"),
        (900, 1, (-800, -800, -800), (1, 1, 1), "analog"),
        (0, 0, (0.1, 0.2, 1), (1, 2, 10), "by 0.1"),
        (0, 0, (1e-6, 2e-5, 3e-6), (1, 20, 3), "by 1e-06"),
    ],
)
def test_a_live_analog_or_scaled_trigger_channel_gives_its_markers(size, rest, noise, heights, codes, doubt):
    line, rows = rest + noise * np.random.default_rng(0).normal(size=500).round(0 if noise == 1 else 6), [100, 200, 300]
    for row, height in zip(rows, heights, strict=True):
        line[row : row + 20] += height
    channel, stamps = TriggerChannel(0, {}, rate=250), np.arange(500) / 250
    chunks = (Chunk(line[at : at + size, None].astype("f4"), stamps[at : at + size]) for at in range(0, 500, size))
    events = [(round(250 * event.time), event.label) for chunk in chunks for event in channel.events(chunk)]
    assert events == [(row, f"trigger/{code}") for row, code in zip(rows, codes, strict=True)]
    assert doubt in channel.new_doubts()[0]


def test_an_analog_trigger_channel_gives_a_warning_and_no_flood():
    channel, noise = TriggerChannel(0, {}, rate=RATE), EEG[:, :1].round()
    events = [
        e
        for at in range(0, LENGTH, 10)
        for e in channel.events(Chunk(noise[at : at + 10], COUNTER[at : at + 10] / RATE))
    ]
    assert (events, len(channel.new_doubts()), channel.new_doubts()) == ([], 1, [])
