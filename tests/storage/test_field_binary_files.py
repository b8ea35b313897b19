"""EDF, BDF, BrainVision, GDF and BCI2000 files as real programs write them. Each was once misread in silence."""

import struct

import edfio
import numpy as np
import pybv
import pytest

from bcidesk.errors import BcideskError
from bcidesk.storage.reader import find_recordings, open_recording
from tests.storage.field import (
    CODES,
    COUNTER,
    CUES,
    EEG,
    HANDS,
    NAMES,
    RATE,
    TIMES,
    check,
    named,
    pulses,
)
from tests.storage.files import warns


def edf(path, extra, notes=None):
    """Every channel gets the EEG's range and unit, as from many writers."""
    signal, file = (edfio.BdfSignal, edfio.Bdf) if path.suffix == ".bdf" else (edfio.EdfSignal, edfio.Edf)
    shared = {"physical_dimension": "uV", "physical_range": (-3276.8, 3276.7)}
    signals = [signal(np.broadcast_to(x, 1280), RATE, label=name, **shared) for name, x in (named() | extra).items()]
    file(signals, annotations=notes).write(path)
    return path


def status(path, words):
    signals = [edfio.BdfSignal(x, RATE, label=name, physical_dimension="uV") for name, x in named().items()]
    edfio.Bdf([*signals, edfio.BdfSignal(words, RATE, label="Status", physical_range=(-(2**23), 2**23 - 1))]).write(
        path
    )
    return open_recording(path)


def test_nihon_kohden_does_not_end_its_record_stamps(tmp_path):
    path = edf(
        tmp_path / "x.edf", {}, [edfio.EdfAnnotation(1.5, None, "left_hand"), edfio.EdfAnnotation(5, None, "+1")]
    )
    path.write_bytes(path.read_bytes().replace(b"\x14\x14\0+1.5\x14left_hand\x14", b"\x14\x14+1.5\x14left_hand\x14\0"))
    assert b"\x14\x14+1.5" in path.read_bytes()
    check(open_recording(path), markers=[("cue/left_hand", 192), ("+1", 640)])


def test_held_codes_are_read_as_they_stand(tmp_path):
    recording = status(tmp_path / "x.bdf", 0x180000 + np.repeat([2.0, 1, 2, 3, 1], 256))
    check(recording, markers=[("trigger/1", 256), ("trigger/2", 512), ("trigger/3", 768), ("trigger/1", 1024)])
    assert warns(recording, "do not return to an idle level")


def test_a_pause_of_actiview_is_a_gap(tmp_path):
    recording = status(tmp_path / "x.bdf", 0x980000 - 2**24 + pulses({0: 1 << 16, 700: 1 << 16}, length=128))
    check(recording, markers=[("BAD_gap", 699), ("gap", 700)])
    assert warns(recording, "paused once, first at 5.5 s")


@pytest.mark.parametrize(("height", "found"), [(900, 2), (-900, 2), (0, 0)])
def test_an_analog_trigger_gives_its_pulses_or_nothing(tmp_path, height, found):
    line = 40 + EEG[:, 5] / 5 + pulses({128: height, 384: height}, length=20)
    recording = open_recording(edf(tmp_path / "x.bdf", {"Trigger": line}))
    check(recording, markers=[("trigger/1", 128), ("trigger/1", 384)][:found])
    assert warns(recording, "analog input")


@pytest.mark.parametrize("step", [0.1, 1])
def test_a_status_channel_with_the_eegs_range_keeps_its_codes(tmp_path, step):
    path = edf(tmp_path / "x.edf", {"Status": step * pulses({128: 1, 384: 2, 640: 3}, length=6)})
    check(open_recording(path), markers=[("trigger/1", 128), ("trigger/2", 384), ("trigger/3", 640)])


def test_a_headsets_bookkeeping_in_an_edf_file(tmp_path):
    extra = {"TIME_STAMP_s": TIMES // 1, "COUNTER": COUNTER, "INTERPOLATED": 0.0, "RAW_CQ": 500.0, "BATTERY": 4.0}
    extra |= {"MarkerIndex": CODES, "MarkerType": CODES, "MarkerValueInt": CODES * 7, "MARKER_HARDWARE": 0.0}
    check(open_recording(edf(tmp_path / "x.edf", extra), events={"7": "left_hand", "14": "right_hand"}))


def test_clinical_inputs_are_no_eeg(tmp_path):
    others = ("POL DC01", "POL $A1", "EEG EKG1-REF", "PHOTIC-REF", "EEG LOC-REF", "IBI", "POL E", "Leg", "EEG Mark1")
    recording = open_recording(edf(tmp_path / "x.edf", named((*NAMES, "EEG T1-REF", "Fp1-F7", *others))))
    check(recording, (*NAMES, "EEG T1-REF", "Fp1-F7"), markers=[])
    assert warns(recording, "no electrode's name, where others do: POL E, Leg.")


@pytest.fixture
def brainvision(tmp_path):
    given = {"data": EEG.T[:3] * 1e-6, "sfreq": RATE, "ch_names": list(NAMES), "events": np.array([[128, 1], [640, 2]])}
    pybv.write_brainvision(fname_base="x", folder_out=tmp_path, **given)
    return tmp_path / "x.vhdr"


def test_a_lost_marker_file_is_pointed_out(brainvision):
    brainvision.with_suffix(".vmrk").unlink()
    check(recording := open_recording(brainvision), markers=[])
    assert warns(recording, "x.vmrk, which the header names, is missing")


def test_renamed_brainvision_files_find_each_other(brainvision):
    for path in list(brainvision.parent.glob("x.*")):
        path.rename(path.with_stem("y"))
    check(open_recording(brainvision.with_stem("y"), events=HANDS))


def test_a_gdf_file_needs_no_table_of_events(tmp_path):
    fixed = b"GDF 1.25".ljust(168) + b"2000010100000000" + struct.pack("<q44xqIII", 1024, 10, 1, 1, 3)
    fields = [name.encode().ljust(16) for name in NAMES] + [bytes(240), b"uV".ljust(8) * 3]
    fields += [struct.pack("<3d3d3q3q", *[-3276.8] * 3, *[3276.7] * 3, *[-32768] * 3, *[32767] * 3), b" " * 240]
    records = (EEG[:, :3] * 10).round().astype("<i2").reshape(10, RATE, 3).transpose(0, 2, 1).tobytes()
    (tmp_path / "x.gdf").write_bytes(fixed + b"".join(fields) + struct.pack("<6i96x", *[RATE] * 3, *[3] * 3) + records)
    check(open_recording(tmp_path / "x.gdf"), markers=[])
    content = (tmp_path / "x.gdf").read_bytes()
    for place in (237, 253):
        (tmp_path / "x.gdf").write_bytes(content[:place] + b"\x10" + content[place + 1 :])
        with pytest.raises(BcideskError, match="it announces"):
            open_recording(tmp_path / "x.gdf")


def test_bci2000_has_gains_names_and_states(tmp_path):
    lines = ["[ State Vector Definition ]", "Running 1 0 0 0", "StimulusCode 8 0 0 5", "StimulusType 1 0 1 5"]
    lines += ["[ Parameter Definition ]", "Source int SamplingRate= 128Hz 256Hz 1 % // rate"]
    lines += ["Source floatlist SourceChGain= 3 0.1 0.1muV 1e-4mV 0 % %", "Source floatlist SourceChOffset= 3 0 0 5"]
    lines += ["Source list ChannelNames= 3 C3 Cz C4 % % % // names", "", ""]
    first = "BCI2000V= 1.1 HeaderLen= 1000 SourceCh= 3 StatevectorLen= 2 DataFormat= int16"
    states = 1 + 32 * pulses({128: 1, 640: 2 + 256}, length=9)
    rows = np.column_stack([(EEG[:, :3] * 10).round() + [0, 0, 5], states]).astype("<i2")  # noqa: RUF005
    (tmp_path / "x.dat").write_bytes("\r\n".join([first, *lines]).encode().ljust(1000) + rows.tobytes())
    (tmp_path / "notes.dat").write_text("not a recording")
    recording = open_recording(*find_recordings([tmp_path]), events=HANDS)
    check(recording, markers=[*CUES, ("StimulusType/1", 640)])


def test_openvibes_own_file_is_refused_with_the_way_to_convert_it(tmp_path):
    (tmp_path / "x.ov").write_bytes(b"\x01\x02")
    with pytest.raises(BcideskError, match=r"Generic stream reader.*GDF file writer"):
        open_recording(tmp_path / "x.ov")
