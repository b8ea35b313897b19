"""XDF files as real programs write them. Each was once misread in silence."""

import numpy as np
import pytest

from bcidesk.dsp.stream import Channel, Chunk, StreamInfo
from bcidesk.errors import BcideskError
from bcidesk.storage.export.annotations import annotate
from bcidesk.storage.reader import open_recording
from tests.cli.shell import bcidesk
from tests.storage.field import (
    AT_250,
    CODES,
    CUES,
    EEG,
    HANDS,
    NAMES,
    RATE,
    TIMES,
    UNICORN,
    UNICORN_NAMES,
    UNIX,
    bursts,
    check,
    pulses,
)
from tests.storage.files import ForeignXdf, everything, labels, record, warns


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


def test_our_own_recording_of_an_unknown_unit_and_an_overlooked_trigger_channel(tmp_path):
    info = StreamInfo("Amp", RATE, (*(Channel(name, unit="unknown") for name in NAMES), Channel("Ch4", "misc")))
    record(tmp_path / "x.xdf", Chunk(np.column_stack([EEG[:, :3], CODES]).astype("float32"), 100 + TIMES), info=info)
    check(open_recording(tmp_path / "x.xdf"), markers=[])
    check(open_recording(tmp_path / "x.xdf", roles={"Ch4": "trigger"}, events=HANDS))
