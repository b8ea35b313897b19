"""Files as real programs write them. Each was once misread in silence."""

import struct

import edfio
import numpy as np
import pybv
import pytest
import scipy.io

from bcidesk.dsp.stream import Channel, Chunk, StreamInfo
from bcidesk.errors import BcideskError
from bcidesk.storage.export.annotations import annotate
from bcidesk.storage.export.mne_raw import to_raw
from bcidesk.storage.reader import find_recordings, open_recording
from tests.cli.shell import bcidesk
from tests.storage.files import ForeignXdf, everything, labels, record, warns

NAMES, RATE = ("C3", "Cz", "C4"), 128
EEG = np.random.default_rng(0).normal(0, 14, (1280, 16)).round(2)
TIMES = np.arange(1280) / RATE
CUES = [("cue/left_hand", 128), ("cue/right_hand", 640)]
HANDS = {"1": "left_hand", "2": "right_hand"}
UNIX = 1_700_000_000
NUMBERED = tuple(f"Ch{n}" for n in range(1, 17))


def check(recording, names=NAMES, rate=RATE, markers=CUES, expected=EEG):
    """Rate, EEG channels, microvolts, and markers with their samples, as MNE's users get them."""
    eeg = recording.info.indices("eeg")
    assert (recording.info.rate, tuple(recording.info.names[index] for index in eeg)) == (rate, tuple(names))
    np.testing.assert_allclose(to_raw(recording).get_data(eeg).T * 1e6, expected[:, : len(names)], atol=0.11)
    assert [(note.label, note.sample) for note in annotate(recording)] == markers


def pulses(codes, rest=0, length=1):
    line = np.full(1280, float(rest))
    for row, code in codes.items():
        line[row : row + length] = code
    return line


CODES = pulses({128: 1, 640: 2})
NUMBERS = [("1", 128), ("2", 640)]


def table(path, columns, top="", separator=","):
    """`columns` is a list, or a dictionary if they have headings. A number stands for a column of it."""
    headings = [separator.join(columns)] if isinstance(columns, dict) else []
    values = [[c] * 1280 if np.isscalar(c) else c for c in (columns.values() if headings else columns)]
    rows = [separator.join(map(str, row)) for row in zip(*values, strict=True)]
    path.write_text("\n".join([*top.splitlines(), *headings, *rows, ""]))
    return path


def named(names=NAMES):
    return dict(zip(names, EEG.T, strict=False))


def clock(seconds):
    return [f"10:00:{second:06.3f}" for second in seconds]


def bursts(rate, size):
    """Each sample is stamped when its packet is unpacked."""
    rows = np.arange(1280)
    return (rows // size + 1) * size / rate + rows % size * 1e-5


def texts(cells):
    return [cells.get(row, "") for row in range(1280)]


COUNTER = np.arange(1280) % 256
AT_250 = np.arange(1280) / 250


@pytest.fixture
def csv(tmp_path):
    return tmp_path / "run.csv"


@pytest.mark.parametrize("top", ["%Sample Rate = 250 Hz", ""])
def test_times_in_bursts_give_the_rate_and_leave_markers_on_their_rows(csv, top):
    columns = named() | {"Timestamp": UNIX + bursts(250, 120), "Marker Channel": pulses({245: 1, 955: 2})}
    recording = open_recording(table(csv, columns, top))
    check(recording, rate=250, markers=[("1", 245), ("2", 955)])
    assert [event.time - recording.start for event in recording.events] == pytest.approx([0.98, 3.82], abs=1e-5)
    assert recording.warnings == []


@pytest.mark.parametrize("jitter", [0.0005, 0.004])
def test_jitter_moves_no_marker_off_its_row(csv, jitter):
    times = np.maximum.accumulate(AT_250 + np.random.default_rng(0).exponential(jitter, 1280)).round(4)
    rows = range(5, 1280, 25)
    recording = open_recording(table(csv, named() | {"time": times, "marker": pulses(dict.fromkeys(rows, 1))}))
    check(recording, rate=250, markers=[("1", row) for row in rows])


def test_a_true_gap_among_bursts_is_found(csv):
    recording = open_recording(table(csv, named() | {"time": UNIX + bursts(250, 30) + 3 * (np.arange(1280) >= 600)}))
    check(recording, rate=250, markers=[("BAD_gap", 599)])


def test_mind_monitor(csv):
    muse = ("TP9", "AF7", "AF8", "TP10")
    columns = {"TimeStamp": [f"2023-01-01 {time}" for time in clock(bursts(256, 12))], "Delta_TP9": EEG[:, 9] / 9}
    columns |= named([f"RAW_{name}" for name in muse]) | {"AUX_RIGHT": EEG[:, 8], "HeadBandOn": 1, "HSI_TP9": 1.0}
    lines = table(csv, columns | {"Battery": 80, "Elements": ""}).read_text().splitlines()
    lines[121:121] = ["2023-01-01 10:00:00.468,,,,,,,,,,/Marker/1"]
    csv.write_text("\n".join(lines))
    check(open_recording(csv), muse, 256, [("/Marker/1", 120)])
    csv.write_text("\n".join([lines[0], *lines[1::256]]))
    assert warns(open_recording(csv), "interval to Constant")


def test_openvibe_joins_the_events_of_a_row(csv):
    columns = {"Time:128Hz": TIMES, "Epoch": np.arange(1280) // 32} | named()
    columns["Event Id"] = texts({128: "786:769", 640: "770", 641: "770"})
    columns["Event Date"] = texts({128: "1.0000:1.0000", 640: "5.0000", 641: "5.0078"})
    recording = open_recording(table(csv, columns | {"Event Duration": texts({128: "0:0", 640: "0", 641: "0"})}))
    check(recording, markers=[("786", 128), *CUES, ("cue/right_hand", 641)])


def test_openvibes_first_writer_gives_the_rate_in_one_row(csv):
    table(csv, {"Time (s)": TIMES} | named() | {"Sampling Rate": texts({0: "128"})}, separator=";")
    csv.write_text(csv.read_text().replace(";\n", "\n"))
    check(open_recording(csv), markers=[])


@pytest.mark.parametrize("first", [128, 0])
def test_a_marker_column_may_come_first(csv, first):
    columns = {"marker": texts({first: "left_hand", 640: "right_hand"}), "time": TIMES} | named()
    check(open_recording(table(csv, columns)), markers=[("cue/left_hand", first), CUES[1]])


@pytest.mark.parametrize(("word", "encoding"), [("левая", "cp1251"), ("左手", "gbk"), ("ひだり", "cp932")])
def test_a_code_page_is_pointed_out_in_tables_and_caps(csv, word, encoding):
    text = table(csv, {"time": TIMES, "Ch1": EEG[:, 0], "marker": texts({128: "X"})}).read_text()
    (cap := csv.with_name("cap.txt")).write_bytes(f"Ch1,{word}\n".encode(encoding))
    assert warns(open_recording(csv, cap=str(cap)), "cap.txt is not in UTF-8")
    csv.write_bytes(text.replace("X", word).encode(encoding))
    assert warns(open_recording(csv), "The file is not in UTF-8")


@pytest.mark.parametrize(
    ("line", "codes"),
    [
        (pulses({128: 1, 640: -1}, length=20), (1, -1)),
        (pulses({0: 0, 128: 5, 140: 0, 640: 5, 650: 0}, rest=-1), (5, 5)),
        (pulses({128: 70_000, 640: 2}), (70_000, 2)),
        (pulses({128: 3, 640: 40}, length=4) * 1e-6, (3, 40)),
        (pulses({128: 3, 640: 40}, length=4) / 32, (3, 40)),
    ],
)
def test_a_column_of_triggers_is_no_biosemi_word(csv, line, codes):
    recording = open_recording(table(csv, {"time": TIMES} | named() | {"trig": line}))
    check(recording, markers=[(f"trigger/{codes[0]}", 128), (f"trigger/{codes[1]}", 640)])


def test_emotivpro(csv):
    columns = {"Timestamp": UNIX + TIMES, "OriginalTimestamp": UNIX + TIMES, "EEG.Counter": COUNTER % 128}
    columns |= {"EEG.Interpolated": 0} | named([f"EEG.{name}" for name in NAMES]) | {"EEG.RawCq": 500, "EEG.Battery": 4}
    columns |= {"MarkerIndex": texts({128: 1, 640: 2}), "MarkerType": texts({128: 1, 640: 1})}
    columns |= {"MarkerValueInt": texts({128: 1, 640: 2}), "EEG.MarkerHardware": 0, "CQ.C3": 4, "EQ.C3": texts({0: 4})}
    columns |= {"MOT.Q0": EEG[:, 7], "PM.Stress.Raw": EEG[:, 8], "POW.C3.Alpha": EEG[:, 9]}
    recording = open_recording(
        table(csv, columns, "title:run, channels:19, sampling rate:eeg_128;mot_32, samples:1280")
    )
    check(recording, markers=NUMBERS)
    assert recording.warnings == []


def test_emotivs_testbench_lists_its_columns_in_the_title(csv):
    top = "title:a, sampling:128, labels:COUNTER INTERPOLATED C3 Cz C4 RAW_CQ GYROX MARKER, chan:8, units:emotiv"
    columns = [COUNTER % 129, 0, *EEG.T[:3], EEG[:, 4], 1650, CODES]
    check(open_recording(table(csv, columns, top)), markers=NUMBERS)


@pytest.mark.parametrize("times", [0, 1, 2])
@pytest.mark.parametrize(("count", "stated"), [(8, True), (4, False), (16, False)])
def test_openbci_up_to_version_4_has_no_headings(csv, times, count, stated):
    top = (
        "%OpenBCI Raw EEG Data\n" + (f"%Number of channels = {count}" if stated else "%") + "\n%Sample Rate = 250.0 Hz"
    )
    stamps = [clock(AT_250), (1000 * UNIX + 4 * np.arange(1280))][:times]
    table(
        csv, [COUNTER, *EEG.T[:count], 0.01, 0.02, EEG[:, 0] / 50, *stamps], top + "\n%First Column = SampleIndex", ", "
    )
    check(open_recording(csv), NUMBERED[:count], 250, [])


def test_openbci_with_decimal_commas_and_a_railed_electrode(csv):
    values = np.column_stack([EEG[:, :7], np.full(1280, -187500.0)])
    cells = [[f"{value:.2f}".replace(".", ",") for value in column] for column in values.T]
    table(csv, [COUNTER, *cells, "0,00", "0,00", "0,00"], "%OpenBCI Raw EEG Data\n%Sample Rate = 250.0 Hz", ", ")
    check(open_recording(csv), NUMBERED[:8], 250, [], values)


@pytest.mark.parametrize(("spare", "marker"), [("Other", "Other"), ("Not Used", "Marker Channel")])
def test_openbci_versions_5_and_6(tmp_path, spare, marker):
    names = [f"EXG Channel {n}" for n in range(8)]
    columns = {"Sample Index": COUNTER} | named(names) | {"Accel Channel 0": EEG[:, 9], f"{spare} ": 192}
    columns |= {"Digital Channel 0 (D11)": 0, "Analog Channel 0": EEG[:, 10], "Timestamp": UNIX + AT_250, marker: CODES}
    columns["Timestamp (Formatted)"] = [f"2023-01-01 {time}" for time in clock(AT_250)]
    table(tmp_path / "OpenBCI-RAW.txt", columns, "%OpenBCI Raw EXG Data\n%Sample Rate = 250 Hz", ", ")
    check(open_recording(*find_recordings([tmp_path])), names, 250, NUMBERS)


@pytest.mark.parametrize(("count", "others", "rate"), [(8, 13, 250), (4, 8, 200), (16, 13, 125)])
@pytest.mark.parametrize("saved_by_pandas", [False, True])
def test_brainflow(csv, count, others, rate, saved_by_pandas):
    columns = [COUNTER * 1.0, *EEG.T[:count], *EEG.T[:others] / 9, UNIX + bursts(rate, 10), CODES]
    if saved_by_pandas:
        table(csv, {"": np.arange(1280)} | {str(number): column for number, column in enumerate(columns)})
    else:
        table(csv, columns, separator="\t")
    check(open_recording(csv), NUMBERED[:count], rate, NUMBERS)


def test_neuroelectrics_is_in_nanovolts_and_named_by_its_info_file(tmp_path):
    columns = [
        *(EEG.T[:8] * 1000).round().astype(int),
        10,
        20,
        9800,
        CODES.astype(int),
        1000 * UNIX + 2 * np.arange(1280),
    ]
    path = table(tmp_path / "run.easy", columns, separator="\t")
    check(open_recording(path), NUMBERED[:8], 500, NUMBERS)
    names = ("P7", "P4", "Cz", "Pz", "P3", "P8", "O1", "O2")
    path.with_suffix(".info").write_text("".join(f"\tChannel {n}: {name}\n" for n, name in enumerate(names, 1)))
    check(open_recording(path), names, 500, NUMBERS)


UNICORN = np.column_stack([EEG[:, :8], EEG[:, 8:14] / 999, np.full(1280, 80), np.arange(1280), np.ones(1280)])
UNICORN_NAMES = ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")


@pytest.mark.parametrize("headed", [False, True])
def test_unicorns_recorder_states_no_rate(csv, headed):
    headings = [f"EEG {n}" for n in range(1, 9)] + [f"{s} {a}" for s in ("Accelerometer", "Gyroscope") for a in "XYZ"]
    headings += ["Battery Level", "Counter", "Validation Indicator"]
    columns = dict(zip(headings, UNICORN.T, strict=True)) if headed else list(UNICORN.T)
    check(open_recording(table(csv, columns)), UNICORN_NAMES, 250, [])


def test_the_samples_of_an_unknown_writer_show_what_is_no_eeg_and_the_user_overrules_them(csv):
    table(csv, [COUNTER, *EEG.T[:3], EEG[:, 4] / 999, 80, CODES, np.repeat(EEG[:20, 5], 64), UNIX + TIMES])
    recording = open_recording(csv)
    check(recording, NUMBERED[1:4], markers=[("trigger/1", 128), ("trigger/2", 640)])
    assert all(warns(recording, words) for words in ("counter or a clock: Ch1", "never changing: Ch6", "Ch7=eeg"))
    overruled = open_recording(csv, roles={"Ch6": "eeg", "Ch7": "misc"})
    assert (overruled.info.indices("eeg"), overruled.events) == ([1, 2, 3, 5], [])
    assert not warns(overruled, "Ch6=") and not warns(overruled, "Ch7=")
    (cap := csv.with_name("cap.txt")).write_text("C3\nCz\nC4\n")
    check(open_recording(csv, cap=str(cap), events=HANDS))


@pytest.mark.parametrize(("unit", "factor"), [("mV", 1e-3), ("0.02uV", 50)])
def test_the_user_overrules_the_unit(csv, unit, factor):
    table(csv, {"time": TIMES} | dict(zip(NAMES, EEG.T * factor, strict=False)))
    check(open_recording(csv, unit=unit), markers=[])
    with pytest.raises(BcideskError, match="no unit of EEG"):
        open_recording(csv, unit="furlongs")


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


def described(names=NAMES, tag="label", more=""):
    return "<channels>" + "".join(f"<channel><{tag}>{name}</{tag}>{more}</channel>" for name in names) + "</channels>"


def signal(file=None, key=1, name="Amp", values=EEG[:, :3], stamps=100 + TIMES, desc=None, kind="EEG", rate=RATE):
    values = values if values.dtype == "<i2" else values.astype("<f4")
    file = file or ForeignXdf()
    form = "int16" if values.dtype == "<i2" else "float32"
    file.stream(key, name, kind, values.shape[1], rate, form, described() if desc is None else desc)
    for start in range(0, len(values), 640):
        file.samples(key, values[start : start + 640], stamps[start : start + 640])
    return file


def cues(file, key=2, name="Cues", values=("left_hand", "right_hand"), stamps=(101, 105)):
    return file.stream(key, name, "Markers", 1, 0, "string").samples(key, values, stamps)


@pytest.fixture
def xdf(tmp_path):
    return lambda file, **options: open_recording(file.save(tmp_path / "x.xdf"), **options)


@pytest.mark.parametrize("unit", [1, 1000])
def test_clock_drift_is_not_followed_to_unix_stamps(xdf, unit):
    file = cues(signal(stamps=unit * (UNIX + TIMES)), stamps=(unit * (UNIX + 1), unit * (UNIX + 5)))
    check(xdf(file.offset(1, 100, 0).offset(1, 105, 0).offset(2, 100, 0).offset(2, 105, 5e-9)))


def test_markers_on_lsls_clock_are_brought_to_a_signal_in_unix_time(xdf):
    file = ForeignXdf().stream(1, "Amp", "EEG", 3, RATE, "float32", described())
    for start in range(0, 1280, 64):
        file.samples(1, EEG[start : start + 64, :3].astype("<f4"), UNIX + TIMES[start : start + 64])
        if start % 256 == 0:
            file.offset(1, 40.5 + TIMES[start] + start / 2200, 60)
    recording = xdf(cues(file))
    assert [event.time - recording.start for event in recording.events] == pytest.approx([1, 5], abs=0.05)
    assert warns(recording, "may be off by")


@pytest.mark.parametrize("row", [0, 300, 639, 640])
def test_one_stray_stamp_hides_no_gap_and_makes_none(xdf, row):
    stamps = UNIX + TIMES + 20 * (TIMES >= 5)
    stamps[row] = 125
    recording = xdf(cues(signal(stamps=stamps), stamps=(UNIX + 1, UNIX + 27)))
    assert [(note.label, note.sample) for note in annotate(recording)] in (
        [CUES[0], ("BAD_gap", join), ("cue/right_hand", 896)] for join in (638, 639)
    )
    assert warns(recording, "gap of 20.0")


def test_a_marker_stream_that_was_recorded_twice_counts_once(xdf):
    check(recording := xdf(cues(cues(signal()), key=3)))
    assert not warns(recording, "Both")


def test_a_marker_of_three_numbers_is_its_value(xdf):
    file = signal().stream(
        2, "Cues", "Markers", 3, 0, "double64", described(("MarkerTime", "MarkerValue", "CurrentTime"))
    )
    check(xdf(file.samples(2, [[UNIX + 1.25, 1, UNIX + 1.3], [UNIX + 5.25, 2, UNIX + 5.3]], (101, 105)), events=HANDS))


def test_the_user_names_the_channel_of_a_marker_stream(xdf):
    file = signal().stream(2, "Cues", "Markers", 2, 0, "double64").samples(2, [[7.0, 1], [8.0, 2]], (101, 105))
    assert (labels(xdf(file)), warns(xdf(file), "Cues:2")) == (["7/1", "8/2"], True)
    check(xdf(file, markers="Cues:2", events=HANDS))


def test_streams_that_share_codes_are_pointed_out_and_can_be_chosen(xdf, tmp_path):
    file = cues(cues(signal(), values=("1", "2")), 3, "Buttons", ("1", "2"), (102, 106))
    assert warns(xdf(file, events=HANDS), "Both the stream Cues and the stream Buttons")
    check(xdf(file, events=HANDS, markers=["Cues"]))
    shown = bcidesk("info", tmp_path / "x.xdf", "--markers", "Buttons", "--json").json
    assert [event["onset"] for event in shown["events"]] == [2, 6]
    assert "The marker stream Cues is left out." in shown["reading"]
    with pytest.raises(BcideskError, match=r"no stream called Keys.*Amp, Cues, Buttons"):
        xdf(file, markers=["Keys"])


@pytest.mark.parametrize(("name", "kind"), [("UN-2000.00.00", "Data"), ("Mine", "EEG")])
def test_a_unicorn_stream_has_no_labels(xdf, name, kind):
    file = signal(name=name, values=UNICORN, stamps=100 + AT_250, desc="", kind=kind, rate=250)
    check(xdf(file), UNICORN_NAMES, 250, [])


@pytest.mark.parametrize(
    ("desc", "values"),
    [
        (described(tag="name"), EEG[:, :3]),
        (described(more="<type>signal</type><unit>unknown</unit>"), EEG[:, :3]),
        (
            described(more="<unit>INT_16</unit><scalingfactor>0.1</scalingfactor>"),
            (EEG[:, :3] * 10).round().astype("<i2"),
        ),
    ],
    ids=["name", "openvibe", "brainamp"],
)
def test_a_streams_description_is_understood_as_it_is_live(xdf, desc, values):
    check(xdf(cues(signal(desc=desc, values=values))))


def test_either_of_two_people_can_be_read(xdf):
    file = cues(signal(signal(name="A"), 3, "B", 2 * EEG[:, :3]))
    assert warns(xdf(file), "B is left out")
    check(xdf(file, stream="A"))
    check(xdf(file, stream="B"), expected=2 * EEG)


def test_namesakes_are_chosen_by_number(xdf):
    file = cues(signal(signal(), 3, "Amp", 2 * EEG[:, :3]))
    with pytest.raises(BcideskError, match="Amp#1, Amp#2"):
        xdf(file, stream="Amp")
    check(xdf(file, stream="Amp#2"), expected=2 * EEG)


def test_a_larger_spectrum_that_calls_itself_eeg_is_passed_over(xdf):
    spectra = np.random.default_rng(0).uniform(0, 9, (250, 125))
    check(xdf(cues(signal(signal(), 3, "fft", spectra, 100 + np.arange(250) / 25, "", rate=25))))


def test_a_trigger_channel_keeps_its_rows_among_stamps_in_bursts(xdf):
    values, desc = np.column_stack([EEG[:, :3], pulses({250: 1, 641: 2})]), described((*NAMES, "Marker"))
    found = annotate(xdf(signal(values=values, stamps=100 + bursts(RATE, 16), desc=desc)))
    assert [note.sample for note in found] == pytest.approx([250, 641], abs=1)


@pytest.mark.parametrize("own", [False, True])
def test_samples_zeroed_inside_a_chunk_are_counted(tmp_path, own):
    path = tmp_path / "x.xdf"
    record(path, size=256) if own else signal().save(path)
    content = path.read_bytes()
    path.write_bytes(content[:4000] + bytes(300) + content[4300:])
    recording = open_recording(path)
    damaged = np.isnan(everything(recording).samples[:, 0]).sum()
    assert damaged in (15, 16) and warns(recording, f"{damaged} samples are damaged")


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


def test_a_spreadsheet_may_cut_times_to_tenths_within_the_hour(csv):
    moments = (3597 + TIMES) % 3600
    columns = {"TimeStamp": [f"{int(t // 60):02}:{int(t % 60 * 10) / 10:04.1f}" for t in moments]} | named()
    check(open_recording(table(csv, columns | {"Marker": CODES})), markers=NUMBERS)


def test_trials_that_were_saved_without_the_time_between_them_are_no_bursts(csv):
    recording = open_recording(table(csv, {"time": (TIMES + 600 * (TIMES // 1)).round(3)} | named()))
    assert (recording.info.rate, len(recording.gaps)) == (RATE, 9)


def test_our_own_recording_of_an_unknown_unit_and_an_overlooked_trigger_channel(tmp_path):
    info = StreamInfo("Amp", RATE, (*(Channel(name, unit="unknown") for name in NAMES), Channel("Ch4", "misc")))
    record(tmp_path / "x.xdf", Chunk(np.column_stack([EEG[:, :3], CODES]).astype("float32"), 100 + TIMES), info=info)
    check(open_recording(tmp_path / "x.xdf"), markers=[])
    check(open_recording(tmp_path / "x.xdf", roles={"Ch4": "trigger"}, events=HANDS))
