import edfio
import mne
import numpy as np
import pybv
import pytest
import scipy.io

from bcidesk.errors import BcideskError
from bcidesk.storage.reader import find_recordings, open_recording
from tests.storage.files import everything, labels, mutated, warns

VALUES = np.random.default_rng(0).normal(0, 20, (400, 2))


def write_edf(path, notes=((0.5, "T0"), (1.25, "T1"), (2.5, "T2")), extra=(), names=("EEG C3-REF", "T4..")):
    signals = [
        edfio.EdfSignal(x / 1e3, 100, label=n, physical_dimension="mV") for n, x in zip(names, VALUES.T, strict=True)
    ]
    edfio.Edf([*signals, *extra], annotations=[edfio.EdfAnnotation(t, None, text) for t, text in notes]).write(path)
    return path


def microvolts(recording):
    return recording.info.to_microvolts(everything(recording).samples)


def test_an_edf_file_gives_standard_names_microvolts_and_mapped_events(tmp_path):
    path = write_edf(tmp_path / "sub-07_ses-b_task-x_eeg.edf")
    recording = open_recording(path, events={"T1": "feet", "T2": "feedback/error"})
    assert (recording.info.names, recording.subject, recording.session) == (("C3", "T8"), "07", "b")
    assert microvolts(recording) == pytest.approx(VALUES, abs=0.01)
    assert recording.events == [(0.5, "T0"), (1.25, "cue/feet"), (2.5, "feedback/error")]
    assert np.array_equal(recording.samples.read(95, 210).samples, everything(recording).samples[95:210])
    assert [recording.samples.index_at(time) for time in (-1, 1.234, 99)] == [0, 124, 400]


@pytest.mark.parametrize(
    ("run", "expected"),
    [
        ("02", ["eyes/closed", "T1", "T2"]),
        ("03", ["rest", "cue/left_hand", "cue/right_hand"]),
        ("12", ["rest", "cue/left_hand", "cue/right_hand"]),
        ("14", ["rest", "cue/hands", "cue/feet"]),
    ],
)
def test_physionet_runs_are_known_by_their_names(tmp_path, run, expected):
    recording = open_recording(write_edf(tmp_path / f"S042R{run}.edf"))
    assert (recording.subject, labels(recording), warns(recording, "executed")) == ("S042", expected, run == "03")


def test_the_users_mapping_overrides_physionets(tmp_path):
    recording = open_recording(write_edf(tmp_path / "S042R04.edf"), events={"T1": "tongue"})
    assert labels(recording) == ["rest", "cue/tongue", "cue/right_hand"]


def test_a_slower_channel_is_held_at_the_eegs_rate(tmp_path):
    slow = edfio.EdfSignal(np.arange(8.0), 2, label="Resp")
    recording = open_recording(write_edf(tmp_path / "x.edf", extra=[slow]))
    assert everything(recording).samples[:, 2] == pytest.approx(np.arange(400) // 50, abs=1e-3)
    assert warns(recording, "another rate")


def test_a_discontinuous_edf_file_keeps_its_gap(tmp_path):
    path = write_edf(tmp_path / "x.edf", notes=[(0.5, "a")])
    path.write_bytes(path.read_bytes().replace(b"EDF+C", b"EDF+D").replace(b"+3\x14\x14", b"+9\x14\x14"))
    assert open_recording(path).gaps == [pytest.approx((2.99, 9.0))]


def test_a_cut_edf_file_gives_its_whole_records(tmp_path):
    path = write_edf(tmp_path / "x.edf")
    path.write_bytes(path.read_bytes()[:-10])
    recording = open_recording(path)
    assert microvolts(recording) == pytest.approx(VALUES[:300], abs=0.01)
    assert warns(recording, "3 of the 4 records")


def test_a_bdf_file_gives_negative_counts_triggers_and_a_cap(tmp_path):
    counts, ranges = (-(2**23), 2**23 - 1), {"physical_range": (-262144, 262143), "physical_dimension": "uV"}
    status = np.full(400, -8191745)
    status[150:160] -= 2
    signals = [edfio.BdfSignal(VALUES[:, 0] - 30_000, 100, label=f"A{n}", **ranges) for n in range(1, 33)]
    edfio.Bdf([*signals, edfio.BdfSignal(status, 100, label="Status", physical_range=counts)]).write(tmp_path / "x.bdf")
    assert warns(open_recording(tmp_path / "x.bdf"), "Choose a cap")
    recording = open_recording(tmp_path / "x.bdf", cap="biosemi32", events={"2": "feet"})
    assert microvolts(recording)[:, recording.info.names.index("C3")] == pytest.approx(VALUES[:, 0] - 30_000, abs=0.03)
    assert (recording.events, recording.warnings) == ([(1.5, "cue/feet")], [])


def test_random_damage_to_an_edf_file_gives_a_recording_or_a_clear_refusal(tmp_path):
    path, generator, opened = write_edf(tmp_path / "x.edf"), np.random.default_rng(0), 0
    content = path.read_bytes()
    for _ in range(150):
        path.write_bytes(mutated(content, generator))
        try:
            recording = open_recording(path)
        except BcideskError:
            continue
        assert len(everything(recording).stamps) == len(recording.samples) > 0
        opened += 1
    assert opened > 20


def test_fif_keeps_meg_and_ecog_types_bad_channels_and_onsets_after_cropping(tmp_path):
    info = mne.create_info(["C3", "G1", "MEG 0111", "MEG 0112"], 100.0, ["eeg", "ecog", "mag", "grad"])
    raw = mne.io.RawArray(VALUES[:, [0] * 4].T * [[1e-6], [1e-6], [1e-15], [1e-13]], info, 500, verbose="error")
    raw.set_annotations(mne.Annotations([1.0, 2.0], [0, 0.5], ["left_hand", "BAD_blink"])).info["bads"] = ["G1"]
    raw.save(tmp_path / "x_raw.fif", verbose="error")
    recording = open_recording(tmp_path / "x_raw.fif")
    assert [channel.type for channel in recording.info.channels] == ["eeg", "ecog", "meg", "meg"]
    assert microvolts(recording) == pytest.approx(VALUES[:, [0] * 4], rel=1e-5)
    assert recording.events[:2] == [(0.0, "channel/bad/G1"), (1.0, "cue/left_hand")]
    assert recording.bad_spans == [(2.0, 2.5)]


def test_brainvision_opens_by_any_of_its_files_and_notices_a_cut_or_missing_one(tmp_path):
    given = {"data": VALUES.T * 1e-6, "sfreq": 100, "ch_names": ["FPz", "Cz"], "events": np.array([[120, 3]])}
    pybv.write_brainvision(fname_base="x", folder_out=tmp_path, **given)
    recording = open_recording(tmp_path / "x.eeg", events={"S3": "feet"})
    assert (recording.info.names, recording.events) == (("Fpz", "Cz"), [(1.2, "cue/feet")])
    assert microvolts(recording) == pytest.approx(VALUES, abs=1e-3)
    assert recording.warnings == []
    for size in (1603, 800):
        (tmp_path / "x.eeg").write_bytes((tmp_path / "x.eeg").read_bytes()[:size])
        assert warns(open_recording(tmp_path / "x.vhdr"), "cut short")
    (tmp_path / "x.eeg").unlink()
    with pytest.raises(BcideskError, match=r"x\.eeg.*together"):
        open_recording(tmp_path / "x.vhdr")


def test_eeglab_gives_its_events_and_a_boundary_as_a_gap(tmp_path):
    events = np.rec.fromarrays([["770", "boundary"], [101.0, 201.0], [0.0, 0.0]], names="type,latency,duration")
    content = {"data": VALUES.T, "nbchan": 2.0, "pnts": 400.0, "trials": 1.0, "srate": 100.0, "xmin": 0.0}
    content |= {"chanlocs": np.rec.fromarrays([["C3", "C4"]], names="labels"), "event": events}
    scipy.io.savemat(tmp_path / "x.set", {"EEG": content}, appendmat=False)
    recording = open_recording(tmp_path / "x.set")
    assert microvolts(recording) == pytest.approx(VALUES, abs=1e-3)
    assert recording.events == [(1.0, "cue/right_hand"), (2.0, "gap")]


@pytest.mark.parametrize(
    ("name", "content", "reason"),
    [
        ("x.edf", None, "cannot be read: No such file"),
        ("x.xdf", b"", "is empty"),
        ("x.xdf", b"<html>Not found</html>", "does not begin as XDF"),
        ("x.edf", b"0       and no more", "header .* is damaged"),
        ("x.xlsx", b"PK\3\4", "no format that bcidesk reads"),
        ("x.gdf", b"GDF 2.20 and no more", "cannot be read as GDF"),
        ("x.set", b"junk", "cannot be read as EEGLAB"),
        ("x.fif", b"junk", "cannot be read as FIF"),
    ],
)
def test_an_unreadable_file_names_the_cause(tmp_path, name, content, reason):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(BcideskError, match=reason):
        open_recording(tmp_path / name)


def test_a_folder_stands_for_its_recordings_in_natural_order(tmp_path):
    (tmp_path / "b").mkdir()
    for name in ("b/run10.xdf", "b/run2.XDF", "a.vhdr", "a.eeg", "results.csv", "._a.vhdr", "notes.txt"):
        (tmp_path / name).touch()
    assert [path.name for path in find_recordings([tmp_path, tmp_path / "a.eeg"])] == [
        "a.vhdr",
        "run2.XDF",
        "run10.xdf",
    ]


def test_a_folder_without_recordings_is_refused(tmp_path):
    with pytest.raises(BcideskError, match="no recordings under"):
        find_recordings([tmp_path])
