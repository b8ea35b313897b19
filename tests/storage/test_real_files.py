"""Files that other software wrote, against what MNE, pyxdf and NumPy make of them."""

from collections import Counter

import mne
import numpy as np
import pytest
import pyxdf

from bcidesk.errors import BcideskError
from bcidesk.storage.reader import open_recording
from tests.storage.files import everything, labels

MK2 = "bdf/MK2_speedmode{}_CMS_not_in_range_battery_charged.bdf"


@pytest.mark.parametrize(
    ("name", "rate", "length", "triggers"),
    [
        ("bdf/Newtest17-256.bdf", 256, 15360, 40),
        (MK2.format(0), 2048, 6144, 1),
        (MK2.format(4), 2048, 6144, 0),
        (MK2.format(6), 8192, 57344, 1),
        ("bdf/test.bdf", 2048, 2048, 1),
        ("edf/S001R04.edf", 160, 20000, 0),
        ("edf/S088R04.edf", 128, 15872, 0),
        ("edf/test.edf", 512, 3072, 13),
        ("edf/duplicate_channel_labels.edf", 250, 2500, 0),
    ],
)
def test_edf_and_bdf_agree_with_mne(real_data, name, rate, length, triggers):
    recording, raw = (
        open_recording(real_data / "formats" / name),
        mne.io.read_raw(real_data / "formats" / name, verbose="error"),
    )
    assert (recording.info.rate, len(recording.samples)) == (rate, length)
    eeg = recording.info.indices("eeg")
    ours = recording.info.to_microvolts(everything(recording).samples)[:, eeg]
    assert np.allclose(ours, raw.get_data(eeg).T * 1e6, rtol=1e-6, atol=1e-6)
    assert sum(event.kind == "trigger" for event in recording.events) == triggers
    assert [e.time for e in recording.events if e.kind != "trigger"] == pytest.approx(raw.annotations.onset)


@pytest.mark.parametrize(
    ("name", "rate", "length", "counts"),
    [
        ("edf/S088R04.edf", 128, 15872, {"cue/left_hand": 10, "cue/right_hand": 9, "rest": 19}),
        ("bdf/test.bdf", 2048, 2048, {"trigger/128": 1}),
        ("brainvision/test.vhdr", 1000, 7900, {"Stimulus/S255": 5, "Stimulus/S253": 2}),
        ("gdf/sample.gdf", 256, 97419, {"cue/left_hand": 20, "cue/right_hand": 20}),
    ],
)
def test_markers_are_named_and_amplitudes_plausible(real_data, name, rate, length, counts):
    recording = open_recording(real_data / "formats" / name)
    assert (recording.info.rate, len(recording.samples)) == (rate, length)
    assert Counter(labels(recording)).items() >= counts.items()
    assert 1 < np.median(recording.info.to_microvolts(everything(recording).samples).std(axis=0)) < 500


@pytest.mark.parametrize(("name", "rate"), [("minimal", 10), ("clock_resets", 100), ("switch_example", 256)])
def test_xdf_agrees_with_pyxdf(real_data, name, rate):
    path = real_data / "formats" / "xdf" / f"{name}.xdf"
    recording, streams = open_recording(path), pyxdf.load_xdf(path, dejitter_timestamps=False)[0]
    signal = next(stream for stream in streams if stream["info"]["type"] == ["EEG"])
    assert recording.info.rate == rate
    assert np.array_equal(everything(recording).samples, signal["time_series"])
    assert np.abs(everything(recording).stamps - signal["time_stamps"]).max() < 1e-3
    times = np.concatenate([stream["time_stamps"] for stream in streams if stream is not signal])
    assert [event.time for event in recording.events] == pytest.approx(np.sort(times), abs=1e-3, rel=0)


def test_gdf_with_mixed_sample_types_is_refused(real_data):
    with pytest.raises(BcideskError, match="mix sample types"):
        open_recording(real_data / "formats" / "gdf" / "alltypes.gdf")


@pytest.mark.parametrize("run", range(1, 7))
def test_muse_csv_agrees_with_numpy(real_data, run):
    path = real_data / "p300" / f"run{run}.csv"
    recording, rows = open_recording(path), np.loadtxt(path, delimiter=",", skiprows=1)
    assert (recording.info.rate, recording.warnings) == (256, [])
    assert np.array_equal(everything(recording).samples, rows[:, 1:6].astype("float32"))
    assert recording.events == [(row[0], f"{row[6]:.0f}") for row in rows[rows[:, 6] > 0]]
