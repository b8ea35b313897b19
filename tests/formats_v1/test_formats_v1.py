"""Files saved in format version 1, from the simulator. Every later release must open them, so never remake them."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import pyxdf

from bcidesk.analysis.replay.decoding import decode
from bcidesk.errors import BcideskError
from bcidesk.folders import settings_folder
from bcidesk.sources.profiles import load_profile
from bcidesk.stage.presets import load_preset
from bcidesk.stage.registry import load_paradigm, parse_settings
from bcidesk.storage.model_file import load_model
from bcidesk.storage.reader import open_recording

HERE = Path(__file__).parent


@pytest.fixture
def unmarked(tmp_path):
    return Path(shutil.copy(HERE / "recording.xdf", tmp_path))


def test_the_recording_opens_with_its_samples_markers_and_log(unmarked):
    recording = open_recording(unmarked)
    samples, stamps = recording.samples.read(0, len(recording.samples))
    signal = pyxdf.load_xdf(unmarked, select_streams=[{"type": "EEG"}])[0][0]
    assert np.array_equal(samples, signal["time_series"])
    assert np.array_equal(stamps, signal["time_stamps"])
    assert (recording.info.rate, len(recording.info.indices("eeg")), recording.subject) == (128, 32, "01")
    assert sorted(event.value for event in recording.events if event.kind == "cue") == ["left_hand", "right_hand"]
    assert recording.log("end")[0].record["samples"] == len(stamps)
    assert recording.outputs()[0] == ("left_hand", "right_hand")
    assert recording.log("scene")[0].record["whole"]
    assert recording.warnings == ["This recording is simulated."]
    assert parse_settings(load_paradigm(recording.header["paradigm"]), recording.header["settings"]).trials == 2


def test_the_model_makes_the_recorded_decisions_again(unmarked):
    recording, model = open_recording(unmarked), load_model(HERE / "model.zip")
    assert (model.digest, model.card.simulated) == (recording.header["model"]["digest"], True)
    again = [decision.probabilities for decision in decode([recording], model).decisions]
    assert len(again) == 2
    assert again == [pytest.approx(decision.probabilities, abs=1e-3) for decision in recording.decisions()]


def test_the_marks_apply():
    recording = open_recording(HERE / "recording.xdf")
    assert recording.bad_spans == [(recording.start + 0.25, recording.start + 0.5)]
    assert (recording.start, "channel/bad/O1") in recording.events


def test_the_preset_loads():
    settings = parse_settings(load_paradigm("motor-imagery"), load_preset("motor-imagery", str(HERE / "preset.json")))
    assert (settings.trials, settings.classes) == (10, ("hands", "feet"))


def test_the_amplifier_profile_loads():
    (settings_folder() / "profiles").mkdir(parents=True)
    shutil.copy(HERE / "profile.json", settings_folder() / "profiles" / "amplifier-lab.json")
    profile = load_profile("lab")
    assert (profile.cap, profile.rate, profile.roles) == ("biosemi32", 2048, {"EX1": "eog"})


def test_a_newer_recording_is_refused(unmarked):
    unmarked.write_bytes(unmarked.read_bytes().replace(b"<format_version>1<", b"<format_version>9<"))
    with pytest.raises(BcideskError, match=r"format version 9.*Update bcidesk"):
        open_recording(unmarked)


def test_newer_settings_are_refused(tmp_path):
    newer = (HERE / "preset.json").read_text(encoding="utf-8").replace('"format_version": 1', '"format_version": 9')
    (tmp_path / "preset.json").write_text(newer, encoding="utf-8")
    with pytest.raises(BcideskError, match=r"format version 9.*Update bcidesk"):
        load_preset("motor-imagery", str(tmp_path / "preset.json"))
