"""Tables as real programs write them. Each was once misread in silence."""

import numpy as np
import pytest

from bcidesk.errors import BcideskError
from bcidesk.storage.reader import find_recordings, open_recording
from tests.storage.field import (
    AT_250,
    CODES,
    COUNTER,
    CUES,
    EEG,
    HANDS,
    NAMES,
    NUMBERED,
    NUMBERS,
    RATE,
    TIMES,
    UNICORN,
    UNICORN_NAMES,
    UNIX,
    bursts,
    check,
    clock,
    named,
    pulses,
    table,
    texts,
)
from tests.storage.files import warns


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


def test_a_spreadsheet_may_cut_times_to_tenths_within_the_hour(csv):
    moments = (3597 + TIMES) % 3600
    columns = {"TimeStamp": [f"{int(t // 60):02}:{int(t % 60 * 10) / 10:04.1f}" for t in moments]} | named()
    check(open_recording(table(csv, columns | {"Marker": CODES})), markers=NUMBERS)


def test_trials_that_were_saved_without_the_time_between_them_are_no_bursts(csv):
    recording = open_recording(table(csv, {"time": (TIMES + 600 * (TIMES // 1)).round(3)} | named()))
    assert (recording.info.rate, len(recording.gaps)) == (RATE, 9)
