"""Tables in the shapes that users of headsets have published, with the quirks of their programs' older versions."""

import edfio
import numpy as np
import pytest

from bcidesk.errors import BcideskError
from bcidesk.storage.reader import find_recordings, open_recording
from tests.storage.field import (
    AT_250,
    CODES,
    COUNTER,
    EEG,
    NAMES,
    NUMBERED,
    NUMBERS,
    TIMES,
    UNIX,
    check,
    clock,
    named,
    pulses,
    table,
)
from tests.storage.files import warns

OPENBCI = "%OpenBCI Raw EEG Data\n%Sample Rate = 250.0 Hz"
INDEX, EIGHT = np.arange(1280) % 256, EEG.T[:8]
UNICORN = ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")
INPUTS = named([f"EEG {number}" for number in range(1, 9)])
TRIGGERS = [("trigger/1", 128), ("trigger/2", 640)]


@pytest.fixture
def csv(tmp_path):
    return tmp_path / "x.csv"


def check_cyton(path, markers=()):
    recording = open_recording(path)
    check(recording, NUMBERED[:8], 250, list(markers))
    return recording


@pytest.mark.parametrize("top", [OPENBCI, "%OBCI SD Convert\n%Sample Rate = 250.0 Hz"])
def test_openbci_rows_may_have_an_accelerometer_or_not(csv, top):
    last = [f"{value}, 0.1, 0.2, 0.9" if row % 10 == 3 else value for row, value in enumerate(EIGHT[7])]
    table(csv, [INDEX, *EIGHT[:7], last], top, ", ")
    csv.write_text(csv.read_text() + "%Total time mS:\n0001ADE2\n%min Write time uS:\n00000102\n")
    check_cyton(csv)


def test_openbcis_example_has_zeros_for_headings(csv):
    top = f"{OPENBCI}\n%Number of channels = 8\n%Board = OpenBCI_GUI$BoardCytonSerial\n" + ",".join(["0.0"] * 24)
    check_cyton(table(csv, [INDEX, *EIGHT, *[0.0] * 13, 1000 * (UNIX + AT_250), clock(AT_250)], top))


def test_openbci_is_known_without_its_comments(csv):
    check_cyton(table(csv, [INDEX, *EIGHT, *EEG.T[8:11], clock(AT_250)]))
    check_cyton(table(csv, [INDEX, *EIGHT, *[0] * 13, UNIX + AT_250, CODES, clock(AT_250)]), NUMBERS)


def test_codes_in_openbcis_spare_inputs_are_pointed_out(csv):
    assert warns(check_cyton(table(csv, [INDEX, *EIGHT, CODES, 0, 0, clock(AT_250)], OPENBCI)), "Aux 1=trigger")
    check(open_recording(csv, roles={"Aux 1": "trigger"}), NUMBERED[:8], 250, TRIGGERS)


def test_a_last_line_that_is_cut_within_its_time_costs_nothing_else(csv):
    table(csv, [INDEX, *EIGHT, 0, 0, 0, UNIX + AT_250, clock(AT_250)], OPENBCI)
    csv.write_text(csv.read_text() + "0," * 12 + "1.7E")
    assert warns(check_cyton(csv), "cut short")


def test_a_unicorn_is_known_by_its_files_name_or_its_other_columns(tmp_path, csv):
    path = tmp_path / "UnicornRecorder_20220101_101010.csv"
    check(open_recording(table(path, [*EIGHT, CODES])), UNICORN, 250, TRIGGERS)
    check(open_recording(table(path, INPUTS)), UNICORN, 250, [])
    others = {"ACC X": EEG[:, 9], "CNT": COUNTER, "BAT": 90, "VALID": 1, "DT": EEG[:, 10], "STATUS": CODES}
    check(open_recording(table(csv, INPUTS | others)), UNICORN, 250, TRIGGERS)


def test_a_counter_that_skips_is_a_gap(csv):
    rows = np.arange(1280)
    recording = open_recording(table(csv, INPUTS | {"BatteryLevel": 90, "Counter": rows + 100 * (rows >= 500)}))
    check(recording, UNICORN, 250, [("BAD_gap", 499)])
    assert warns(recording, "100 samples were lost")


def test_the_end_of_an_emotiv_interval_is_no_second_cue(csv):
    columns = {"Timestamp": UNIX + TIMES, "EEG.Counter": INDEX % 128, "EEG.Interpolated": 0} | named()
    columns |= {"MarkerIndex": pulses({128: 1, 640: -1}), "MarkerValueInt": pulses({128: 7, 640: 7})}
    check(open_recording(table(csv, columns)), markers=[("7", 128), ("end/7", 640)])


def test_an_edf_file_has_such_ends_too_and_a_clinics_spare_inputs_are_no_eeg(tmp_path):
    columns = named([*NAMES, "POL BN1", "POL BP1", "POL 0V", "DIF1", "LAT1", "EEG LUC-REF"])
    columns |= {"MarkerIndex": pulses({128: 1, 640: -1}), "MarkerValueInt": pulses({128: 7, 640: 7})}
    edfio.Edf([edfio.EdfSignal(values, 128, label=name) for name, values in columns.items()]).write(tmp_path / "x.edf")
    check(open_recording(tmp_path / "x.edf"), markers=[("trigger/7", 128), ("end/7", 640)])


def test_emotivs_motion_and_marker_files_are_no_recordings(tmp_path):
    for name in ("a.edf", "a.md.edf", "b.md.edf", "a_intervalMarker.csv"):
        (tmp_path / name).touch()
    assert [path.name for path in find_recordings([tmp_path])] == ["a.edf", "b.md.edf"]


@pytest.mark.parametrize("nothing", ["-Infinity", "#NAME?"])
def test_band_powers_of_nothing_do_not_hide_the_first_rows(csv, nothing):
    bands = {f"Delta_{number}": [nothing] * 30 + [0.5] * 1250 for number in range(8)}
    check(open_recording(table(csv, {"time": TIMES} | bands | named())), markers=[])


@pytest.mark.parametrize(("heading", "code", "rest"), [("Trigger", "1", ""), ("Marker0", "[1]", "0")])
def test_a_code_may_stand_among_empty_cells_or_in_brackets(csv, heading, code, rest):
    columns = {"time": TIMES} | named() | {heading: [code if value else rest for value in CODES]}
    check(open_recording(table(csv, columns), events={"1": "feet"}), markers=[("cue/feet", 128), ("cue/feet", 640)])


def test_a_spreadsheets_errors_units_and_total_move_no_sample(csv):
    times = ["#DIV/0!" if row == 50 else time for row, time in enumerate(TIMES)]
    check(open_recording(table(csv, {"time": times} | named() | {"Marker Value Int": CODES})), markers=NUMBERS)
    table(csv, [CODES, TIMES, *EIGHT[:3], 90], "marker,time,C3,Cz,C4,Battery\n-,s,uV,uV,uV,%")
    csv.write_text(csv.read_text() + "Total,1,2,3,4,5\n")
    check(open_recording(csv), markers=NUMBERS)


def test_a_starstims_stimulating_channel_and_accelerometer_are_no_eeg(tmp_path):
    signals = [*(1000 * EIGHT[:6]).round().astype(int), -1]
    path = table(tmp_path / "x.easy", [*signals, 10, 20, 9800, CODES, 1000 * UNIX + 2 * np.arange(1280)], "", "\t")
    check(open_recording(path), NUMBERED[:6], 500, NUMBERS)
    listed = "".join(f"\tChannel {number}: {name}\n" for number, name in enumerate(UNICORN[:7], 1))
    path.with_suffix(".info").write_text(listed + "Stimulation\n\tChannel 7:\n\t\tPosition: Oz\n")
    check(open_recording(path), UNICORN[:6], 500, NUMBERS)


def test_openvibes_unnamed_channels_are_numbered_and_its_other_tables_refused(csv):
    top = "Time:128Hz,Epoch,,,,Event Id,Event Date,Event Duration"
    check(open_recording(table(csv, [TIMES, 0, *EIGHT[:3], "", "", ""], top)), NUMBERED[:3], markers=[])
    with pytest.raises(BcideskError, match="spectra"):
        open_recording(table(csv, {"Time:1x2:128": TIMES, "End Time": TIMES} | named() | {"Event Id": ""}))
    with pytest.raises(BcideskError, match="stimulations"):
        open_recording(table(csv, {"Time (s)": TIMES, "Identifier": 769, "Duration": 0}, "", ";"))
