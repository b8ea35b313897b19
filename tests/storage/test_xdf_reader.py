import pickle

import numpy as np
import pytest

from bcidesk.dsp.stream import Chunk
from bcidesk.errors import BcideskError
from bcidesk.learn.results import Logged, Output
from bcidesk.markers import Event
from bcidesk.storage.reader import open_recording
from bcidesk.storage.recorder import Recorder
from tests.builders import noise
from tests.storage.files import INFO, ForeignXdf, everything, labels, mutated, record, warns


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.xdf"


def test_a_file_cut_at_any_byte_gives_exactly_its_whole_chunks(path):
    samples, stamps = noise(INFO, 12 / 128)
    recorder = Recorder(path, INFO, {}, ("a", "b"), 100.0)
    sample_ends, marker_ends = [], []
    for first in range(0, 12, 4):
        recorder.write_chunk(Chunk(samples[first : first + 4], stamps[first : first + 4]))
        sample_ends.append(path.stat().st_size)
        recorder.write_event(Event(stamps[first], "cue/feet"))
        marker_ends.append(path.stat().st_size)
        recorder.write_output(Output(stamps[first], {"a": 0.5, "b": 0.5}))
        recorder.write_log(Logged(stamps[first], {"kind": "note"}))
    recorder.close()
    content = path.read_bytes()
    for size in [*range(0, sample_ends[0], 7), *range(sample_ends[0], len(content) + 1)]:
        path.write_bytes(content[:size])
        count = 4 * sum(end <= size for end in sample_ends)
        if not count:
            with pytest.raises(BcideskError):
                open_recording(path)
            continue
        recording = open_recording(path)
        assert all(map(np.array_equal, everything(recording), (samples[:count], stamps[:count])))
        assert labels(recording) == ["cue/feet"] * sum(end <= size for end in marker_ends)
        assert not warns(recording, "damaged")
        assert path.read_bytes() == content[:size]


def test_a_recording_can_be_handed_to_another_process(path):
    samples, _ = record(path)
    assert np.array_equal(everything(pickle.loads(pickle.dumps(open_recording(path)))).samples, samples)


def test_a_cut_file_says_so(path):
    record(path)
    path.write_bytes(path.read_bytes()[:-2000])
    assert warns(open_recording(path), "cut short")


@pytest.mark.parametrize("filling", [b"\0", b"\xff", b"\xa7"])
@pytest.mark.parametrize("size", [4, 100])
def test_a_ruined_sector_costs_only_its_own_samples_and_gives_no_wrong_one(path, filling, size):
    samples, stamps = record(path, noise(INFO, 8), [(107.0, "late")], size=size)
    content = path.read_bytes()
    for start in range(5000, 7200, 97):
        path.write_bytes(content[:start] + filling * 512 + content[start + 512 :])
        recording = open_recording(path)
        values, times = everything(recording)
        sound = ~np.isnan(values).any(axis=1)
        assert np.array_equal(values[sound], samples[np.searchsorted(stamps, times[sound])])
        assert sound.sum() >= len(stamps) - 2 * size - 32
        assert times[-1] == stamps[-1]
        assert labels(recording)[-1] == "late"
        assert not sound.all() or (warns(recording, "damaged") and "gap" in labels(recording))


def test_zeros_after_a_power_cut_give_no_wrong_sample(path):
    samples, _ = record(path)
    path.write_bytes(path.read_bytes()[:6000] + bytes(4096))
    values = everything(open_recording(path)).samples
    assert len(values) > 150
    assert np.array_equal(values, samples[: len(values)])


def test_any_range_can_be_read_and_any_time_found(path):
    samples, stamps = record(path, size=7)
    source = open_recording(path).samples
    for start, stop in np.random.default_rng(0).integers(0, 530, (40, 2)):
        assert np.array_equal(source.read(start, stop).samples, samples[start:stop])
    for time in [0.0, 1e6, *stamps[::13], *(stamps[::11] + 1e-4)]:
        assert source.index_at(time) == np.searchsorted(stamps, time)


def test_a_gap_is_found_inside_a_chunk_and_left_out_of_the_measured_rate(path):
    samples, stamps = noise(INFO, 10)
    stamps[500:] += 3.0
    record(path, Chunk(samples, stamps), size=64)
    recording = open_recording(path)
    assert recording.gaps == [(stamps[499], stamps[500])]
    assert recording.measured_rate == pytest.approx(128)
    assert recording.warnings == ["There is a gap of 3.01 s at 3.9 s; trials across it are dropped."]


def test_stamps_in_bursts_are_no_gaps_and_missing_samples_show_in_the_rate(path):
    samples, stamps = noise(INFO, 20)
    record(path, Chunk(samples, np.floor(4 * stamps) / 2), size=5)
    recording = open_recording(path)
    assert recording.gaps == []
    assert recording.measured_rate == pytest.approx(64, rel=0.02)
    assert warns(recording, "not the nominal 128")


def eeg(count, dtype="<f4"):
    return np.random.default_rng(count).normal(0, 20, (count, 2)).astype(dtype)


def foreign(channel_format="float32", desc=""):
    return ForeignXdf().stream(9, "Amp", "EEG", 2, 10, channel_format, desc)


def test_stamps_that_are_left_out_are_deduced_within_and_across_chunks(path):
    values = eeg(9, "<i2")
    file = foreign("int16").samples(9, values[:3], [5.0, None, 5.25]).samples(9, values[3:6], [None] * 3)
    read = everything(open_recording(file.samples(9, values[6:], [None, 5.8, None]).save(path)))
    assert np.array_equal(read.samples, values)
    assert read.stamps == pytest.approx([5.0, 5.1, 5.25, 5.35, 5.45, 5.55, 5.65, 5.8, 5.9])


def test_clock_offsets_are_applied_through_drift_an_outlier_and_a_reset(path):
    file = foreign().stream(2, "Cues", "Markers", 1, 0, "string").offset(2, 0.0, -400.0)
    for second in range(40):
        true = 100.0 + second + np.arange(10) / 10
        offsets = (-5000.0 if second < 20 else 90.0) + 1e-4 * true
        file.samples(9, eeg(10), true - offsets)
        file.offset(9, (true - offsets)[-1], offsets[-1] + {5: 0.2, 30: 50.0}.get(second, 0.0))
    recording = open_recording(file.samples(2, ["769"], [525.0]).save(path))
    assert everything(recording).stamps == pytest.approx(100 + np.arange(400) / 10, abs=1e-5)
    assert recording.events == [Event(125.0, "cue/left_hand")]
    assert warns(recording, "was reset")


def test_numeric_marker_streams_become_events(path):
    file = foreign().samples(9, eeg(30), np.arange(30) / 10)
    file.stream(1, "Codes", "stim", 1, 0, "float32").samples(1, np.float32([770, 2.5, 7]), [0.1, 0.2, 0.3])
    file.stream(2, "Line", "Markers", 1, 10, "int32").samples(2, np.int32([0, 4, 4, 0, 4]), 1 + np.arange(5) / 10)
    recording = open_recording(file.save(path), events={"7": "feet"})
    assert labels(recording) == ["cue/right_hand", "2.5", "cue/feet", "4", "4"]


def test_the_eeg_stream_is_chosen_and_the_others_are_named(path):
    file = ForeignXdf().stream(1, "Tracker", "Gaze", 2, 10, "float32").samples(1, eeg(50), np.arange(50) / 10)
    recording = open_recording(file.stream(2, "Amp", "EEG", 2, 10, "float32").samples(2, eeg(5), range(5)).save(path))
    assert recording.info.name == "Amp"
    assert warns(recording, "Tracker is left out")


def test_markers_on_another_clock_are_pointed_out(path):
    file = foreign().samples(9, eeg(5), np.arange(5) / 10).stream(2, "Cues", "Markers", 1, 0, "string")
    assert warns(open_recording(file.samples(2, ["go"], [1.7e9]).save(path)), "another clock")


@pytest.mark.parametrize(("unit", "factor"), [("volts", 1.0), ("microvolts", 1e-6), ("", 1e-6), ("mV", 1e-3)])
def test_a_wrong_unit_is_corrected_with_a_warning(path, unit, factor):
    desc = f"<channels>{f'<channel><unit>{unit}</unit></channel>' * 2}</channels>"
    recording = open_recording(foreign(desc=desc).samples(9, eeg(40) * factor, np.arange(40) / 10).save(path))
    assert recording.info.to_microvolts(everything(recording).samples) == pytest.approx(eeg(40), rel=1e-5)
    assert warns(recording, "make sense as EEG only") == (unit != "mV")


def test_our_own_implausible_recording_is_reported_but_read_as_it_was_live(path):
    samples, stamps = noise(INFO, 2)
    record(path, Chunk(samples * 1e-6, stamps))
    recording = open_recording(path)
    assert recording.info == INFO
    assert warns(recording, "not plausible")


def test_a_file_with_only_headers_names_the_likely_cause(path):
    with pytest.raises(BcideskError, match=r"no samples of Amp.*firewall"):
        open_recording(foreign().save(path))


@pytest.mark.parametrize("own", [True, False])
def test_random_damage_gives_a_recording_or_a_clear_refusal(path, own):
    if own:
        record(path, noise(INFO, 1), [(100.5, "cue/feet")], header={"subject": "x"}, size=8)
    else:
        file = foreign().stream(2, "Cues", "Markers", 1, 0, "string").offset(9, 0.0, 1.0).offset(9, 5.0, 1.1)
        for second in range(6):
            file.samples(9, eeg(10), [second or None, *[None] * 9]).samples(2, ["a", "b"], [second, None])
        file.save(path)
    content, generator, opened = path.read_bytes(), np.random.default_rng(0), 0
    for _ in range(200):
        path.write_bytes(mutated(content, generator))
        try:
            recording = open_recording(path)
        except BcideskError:
            continue
        assert np.isfinite(everything(recording).stamps).sum() == len(recording.samples) > 0
        opened += 1
    assert opened > 50
