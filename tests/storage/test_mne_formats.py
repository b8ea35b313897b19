"""The rarer formats that MNE reads for us, in files that are built from their layout."""

import struct
from datetime import UTC, datetime

import numpy as np
import pytest
import scipy.io

from bcidesk.storage.reader import find_recordings, open_recording
from tests.storage.field import (
    CODES,
    CUES,
    EEG,
    HANDS,
    NAMES,
    RATE,
    TIMES,
    check,
    pulses,
)


def nedf(folder):
    montage = "".join(f"<Channel{n}>{name}</Channel{n}>" for n, name in enumerate(NAMES, 1))
    header = (
        "<nedf><NEDFversion>1.4</NEDFversion><NumberOfChannelsOfAccelerometer>3</NumberOfChannelsOfAccelerometer>"
        "<EEGSettings><TotalNumberOfChannels>3</TotalNumberOfChannels>"
        f"<EEGSamplingRate>{RATE}</EEGSamplingRate><NumberOfRecordsOfEEG>1278</NumberOfRecordsOfEEG>"
        f"<EEGMontage>{montage}</EEGMontage></EEGSettings></nedf>"
    )
    counts = (EEG[:1278, :3] / (2.4e6 / 6 / 8388607)).round().astype(">i4", order="C").view("u1").reshape(-1, 3, 4)
    rows = np.hstack([counts[:, :, 1:].reshape(-1, 9), CODES[:1278, None].astype(">i4").view("u1")])
    blocks = [bytes(6) + rows[start : start + 5].tobytes() for start in range(0, 1278, 5)]
    (folder / "x.nedf").write_bytes(header.encode().ljust(10240, b"\0") + b"".join(blocks))
    return {"markers": CUES, "expected": EEG[:1278]}


def nicolet(folder):
    header = "elec_names=[C3,Cz,C4]\nconversion_factor=0.1\nnum_channels=3\nnum_samples=1280\nsample_freq=128\n"
    (folder / "x.head").write_text(header + "start_ts=2020-01-01 10:00:00.000\n")
    (folder / "x.data").write_bytes((EEG[:, :3] * 10).round().astype("<i2").tobytes())
    return {"markers": []}


def nihon_kohden(folder):
    header = bytearray(0x1800 + 0x27)
    header[:16] = header[0x81:0x91] = b"EEG-1100A V01.00"
    header[0x17FE] = 1
    for place, form, *values in ((0x91, "BI", 1, 0x400), (0x411, "BI", 1, 0x1800), (0x181A, "HI6xB", RATE, 100, 3)):
        struct.pack_into(f"<{form}", header, place, *values)
    counts = np.column_stack([EEG[:, :3] / (3200 / 32768), np.zeros(1280)]).round() + 32768
    inputs = b"".join(bytes([number]).ljust(10, b"\0") for number in (4, 17, 5))
    (folder / "x.EEG").write_bytes(header + inputs + counts.astype("<u2").tobytes())
    return {"markers": []}


def curry(folder):
    pytest.importorskip("curryreader")
    facts = {"FileVersion": 804, "NumSamples": 1280, "NumChannels": 3, "NumTrials": 1, "SampleFreqHz": RATE}
    facts |= {"TriggerOffsetUsec": 0, "DataFormat": 6, "DataSampOrder": 0, "SampleTimeUsec": 1e6 / RATE}
    facts |= {f"Start{unit}": 1 for unit in ("Month", "Day", "Hour", "Min", "Sec", "Millisec")} | {"StartYear": 2020}
    lines = [f"{key} = {value}" for key, value in facts.items()] + ['AmplifierInfo = ""', "DataByteOrder = INTEL"]
    lines += ["DEVICE_PARAMETERS START", "DataUnit = uV", "NumChanThisGroup = 3", "DEVICE_PARAMETERS END"]
    for title, rows in (("LABELS", NAMES), ("SENSORS", ["60\t0\t60", "0\t0\t90", "-60\t0\t60"])):
        lines += [
            f"{title} START",
            "ListDescription = x",
            f"{title} END",
            f"{title} START_LIST",
            *rows,
            f"{title} END_LIST",
        ]
    (folder / "x.cdt.dpa").write_text("\n".join(["", *lines, ""]))
    (folder / "x.cdt").write_bytes(EEG[:, :3].astype("<f4").tobytes())
    return {"markers": []}


@pytest.mark.parametrize("write", [nedf, nicolet, nihon_kohden, curry])
def test_it_is_found_and_read_from_any_sample(tmp_path, write):
    expected = write(tmp_path)
    recording = open_recording(*find_recordings([tmp_path]), events=HANDS)
    check(recording, **expected)
    for start, stop in ((3, 503), (1274, 1277), (1276, 1278)):
        np.testing.assert_allclose(recording.samples.read(start, stop).samples[:, :3], EEG[start:stop, :3], atol=0.11)


def test_eximias_analog_trigger_gives_its_pulses(tmp_path):
    counts = np.random.default_rng(0).normal(0, 200, (1280, 64)).round()
    counts[:, :3] = np.rint(counts[:, :3] / 100)
    counts[:, 1] += 3000 * (CODES > 0)
    (tmp_path / "x.nxe").write_bytes(counts.astype("<i2").tobytes())
    recording = open_recording(tmp_path / "x.nxe")
    assert [round(1450 * event.time) for event in recording.events] == [128, 640]
    assert recording.samples.read(0, 1280).samples[:, 4:].std() == pytest.approx(200 * 0.0763, rel=0.02)


def test_egis_folder_opens(tmp_path):
    mffpy = pytest.importorskip("mffpy")
    writer, signals = mffpy.Writer(str(tmp_path / "x.mff")), mffpy.bin_writer.BinWriter(250)
    signals.add_block(np.tile(EEG.T, (3, 1))[:33].astype("f4"))
    writer.addxml("fileInfo", recordTime=datetime(2020, 1, 1, tzinfo=UTC))
    writer.add_coordinates_and_sensor_layout("HydroCel GSN 32 1.0")
    writer.addbin(signals)
    writer.write()
    recording = open_recording(*find_recordings([tmp_path]))
    assert len(recording.info.indices("eeg")) >= 32
    np.testing.assert_allclose(recording.samples.read(3, 503).samples[:, :3], EEG[3:503, :3], atol=0.01)


def neuroscan(folder):
    setup = bytearray(b"Version 3.0".ljust(900, b"\0"))
    data = (EEG[:, :3] * 10).round().astype("<i2").tobytes()
    for place, form, value in ((370, "H", 3), (376, "H", RATE), (864, "i", 1280), (886, "i", 1125 + len(data))):
        struct.pack_into(f"<{form}", setup, place, value)
    channels = [name.encode().ljust(59, b"\0") + struct.pack("<f8xf", 20.48, 1) for name in NAMES]
    events = [struct.pack("<HBBi", code, 0, 0, 1125 + 6 * (row + 1)) for code, row in ((1, 128), (2, 640))]
    (folder / "x.cnt").write_bytes(b"".join([setup, *channels, data, struct.pack("<Bii", 1, 16, 0), *events]))
    return CUES


def egi(folder):
    header = struct.pack(">i6hi5hih", 4, 2020, 1, 1, 0, 0, 0, 0, RATE, 3, 1, 0, 0, 1280, 1) + b"DIN1"
    (folder / "x.raw").write_bytes(header + np.column_stack([EEG[:, :3], pulses({128: 1})]).astype(">f4").tobytes())
    (folder / "cap.txt").write_text("E1,C3\nE2,Cz\nE3,C4\n")
    return [("DIN1", 128)]


def persyst(folder):
    lines = [
        "[FileInfo]",
        "File=x.dat",
        "FileType=Interleaved",
        "SamplingRate=128",
        "HeaderLength=0",
        "Calibration=0.1",
    ]
    lines += [
        "WaveformCount=3",
        "DataType=0",
        "[Patient]",
        "BirthDate=-",
        "Sex=",
        "Hand=",
        "TestDate=2020.01.01",
        "TestTime=10:00:00",
        "[ChannelMap]",
    ]
    lines += ["C3-Ref=1", "Cz-Ref=2", "C4-Ref=3", "[Comments]", "1.0,0,0,65542,1", "5.0,0,0,65542,2", ""]
    (folder / "x.lay").write_text("\n".join(lines))
    (folder / "x.dat").write_bytes((EEG[:, :3] * 10).round().astype("<i2").tobytes())
    return CUES


def fieldtrip(folder):
    data = {"label": np.array(NAMES, object), "trial": EEG[:, :3].T, "time": TIMES, "fsample": float(RATE)}
    scipy.io.savemat(folder / "x.mat", {"data": data})
    return []


@pytest.mark.parametrize("write", [neuroscan, egi, persyst, fieldtrip])
def test_the_other_formats_of_mne_open(tmp_path, write):
    markers, cap = write(tmp_path), tmp_path / "cap.txt"
    check(open_recording(next(tmp_path.glob("x.*")), str(cap) if cap.exists() else None, HANDS), markers=markers)
