import csv
import json
from dataclasses import replace
from xml.etree import ElementTree

import mne_bids
import numpy as np
import pytest

from bcidesk.codes import CODES
from bcidesk.dsp.stream import Channel, Chunk
from bcidesk.errors import BcideskError
from bcidesk.learn.results import Logged
from bcidesk.storage.export.annotations import nearest_sample
from bcidesk.storage.export.bids import export_bids
from bcidesk.storage.export.bids_streams import omissions
from bcidesk.storage.marks import Marks, save_marks
from bcidesk.storage.reader import open_recording
from bcidesk.storage.recorder import Recorder
from bcidesk.storage.xdf.extras import GAP_KIND, ExtraChunk, ExtraHeader
from tests.builders import noise
from tests.storage.files import INFO, record

MIXED = replace(INFO, channels=(*INFO.channels, Channel("EX,1", "eog"), Channel("Status", "trigger")), simulated=True)
EVENTS = [(100.25, "trigger/4"), (100.5, "cue/left_hand"), (101.0, "=1+1\t,x"), (105.0, "rating/valence/7")]


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bids")
    samples, stamps = noise(MIXED, 4)
    stamps[256:] += 2.0
    samples[:, 4] = 4 * (np.arange(512) == 32)
    for run in (1, 2):
        header = {"subject": "=1+1/<b>é", "session": "1", "task": "demo", "run": run}
        record(folder / f"{run}.xdf", Chunk(samples, stamps), EVENTS, MIXED, header)
    save_marks(folder / "1.xdf", Marks(((1.25, 1.5),), ("Cz",)))
    recordings = [open_recording(folder / f"{run}.xdf") for run in (1, 2)]
    return recordings, samples, export_bids(recordings, folder / "set"), folder / "set"


def sidecar(header, ending):
    text = next(header.parent.glob(f"*{ending}")).read_text(encoding="utf-8-sig")
    return json.loads(text) if ending.endswith("json") else list(csv.DictReader(text.splitlines(), delimiter="\t"))


@pytest.mark.filterwarnings("ignore")
def test_mne_bids_reads_back_the_samples_channels_and_events(exported):
    _, samples, headers, _ = exported
    raw = mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(headers[0]), verbose="error")
    assert np.array_equal((raw.get_data().T * [1e6, 1e6, 1e6, 1e6, 1]).astype("float32"), samples)
    assert (raw.ch_names, raw.info["sfreq"], raw.info["bads"]) == (list(MIXED.names), 128, ["Cz"])
    assert raw.get_channel_types() == ["eeg", "eeg", "eeg", "eog", "stim"]
    assert list(raw.annotations.description) == [
        "channel/bad/Cz",
        "trigger/4",
        "cue/left_hand",
        "_=1+1 ,x",
        "BAD_marked",
        "BAD_gap",
        "rating/valence/7",
    ]
    assert np.rint(raw.annotations.onset * 128).tolist() == [0, 32, 64, 128, 160, 255, 384]


def test_ratings_electrodes_and_simulation_are_in_the_sidecars(exported):
    header = exported[2][0]
    assert sidecar(header, "run-1_events.tsv")[-1].items() >= {"rating_scale": "valence", "rating": "7"}.items()
    places = {row["name"]: row["x"] for row in sidecar(header, "electrodes.tsv")}
    assert float(places["C3"]) < 0 < float(places["C4"])
    assert "Simulated" in sidecar(header, "run-2_eeg.json")["TaskDescription"]


def test_an_exported_file_opens_as_simulated_with_its_markers_and_each_trigger_once(exported):
    recording = open_recording(exported[2][1])
    assert recording.events[:2] == [(0.25, "trigger/4"), (0.5, "cue/left_hand")]
    assert recording.info.simulated
    assert recording.bad_spans == [pytest.approx((255 / 128, 2.0))]


def test_nothing_is_overwritten(exported):
    recordings, _, _, root = exported
    with pytest.raises(BcideskError, match="never overwrites"):
        export_bids(recordings, root)


def test_recordings_that_would_share_a_name_are_refused_before_anything_is_written(tmp_path):
    paths = [tmp_path / day / "run.xdf" for day in ("monday", "tuesday")]
    for path in paths:
        record(path)
    with pytest.raises(BcideskError, match="would both become"):
        export_bids([open_recording(path) for path in paths], tmp_path / "set")
    assert not (tmp_path / "set").exists()


def test_jitter_in_the_stamps_does_not_move_an_event(tmp_path):
    samples, stamps = noise(INFO, 20)
    jitter = np.random.default_rng(0).uniform(-0.02, 0.02, len(stamps))
    record(tmp_path / "x.xdf", Chunk(samples, stamps + jitter))
    recording = open_recording(tmp_path / "x.xdf")
    assert all(abs(nearest_sample(recording, stamps[index]) - index) <= 1 for index in range(100, 2500, 100))


def test_a_marker_has_the_same_value_whatever_else_the_run_holds(exported, tmp_path):
    record(tmp_path / "a.xdf", events=[(101, "rest"), (102, "cue/left_hand"), (103, "=1+1\t,x")])
    (header,) = export_bids([open_recording(tmp_path / "a.xdf")], tmp_path / "set")
    one, other = (
        {row["trial_type"]: int(row["value"]) for row in sidecar(h, "events.tsv")} for h in (exported[2][0], header)
    )
    assert other.pop("rest") == CODES["rest"]
    assert other.items() < one.items()
    assert one["cue/left_hand"] == CODES["cue/left_hand"]


def test_further_streams_stay_beside_the_eeg_through_gaps_in_either(tmp_path):
    def extra(name, rate, kind, values, stamps):
        fields = f"<name>{name}</name><nominal_srate>{rate}</nominal_srate><channel_format>{kind}</channel_format>"
        xml = ElementTree.fromstring(f"<info>{fields}<channel_count>1</channel_count></info>")
        recorder.write_extra(ExtraChunk(ExtraHeader.of(xml), Chunk(values.reshape(-1, 1), stamps)))

    recorder, (samples, stamps) = Recorder(tmp_path / "a.xdf", INFO, {}, (), 100), noise(INFO, 8)
    stamps[512:] += 2
    recorder.write_chunk(Chunk(samples, stamps))
    # The tracker's values are its own stamps. It runs 1% fast, and is away from 107 to 108.
    times = 99.5 + np.arange(660) / 60.6
    times = times[(times < 107) | (times > 108)]
    extra("Eye tracker", 60, "double64", times, times)
    gap = {"kind": GAP_KIND, "stream": "Eye tracker", "start": times[times < 107][-1], "stop": times[times > 108][0]}
    recorder.write_log(Logged(108, gap))
    extra("Door", 0, "string", np.array([b"open"], object), np.array([107.0]))
    extra("Pulse", 0, "double64", np.array([70.0]), np.array([101.0]))
    recorder.close()
    recording = open_recording(tmp_path / "a.xdf")
    (header,) = export_bids([recording], tmp_path / "set")
    about = sidecar(header, "recording-Eyetracker_physio.json")
    stated, taken = np.genfromtxt(next(header.parent.glob("*physio.tsv.gz")), missing_values="n/a").T
    known = np.isfinite(taken)
    assert np.allclose(stated[known], (taken - np.where(taken > 105, 102, 100))[known], atol=0.01)
    assert np.allclose(about["StartTime"] + np.arange(len(taken)) / about["SamplingFrequency"], stated, atol=0.03)
    assert np.allclose(taken[known], times[((times >= 100) & (times < 103.993)) | ((times >= 106) & (times < 109.993))])
    assert [row["onset"] for row in sidecar(header, "events.tsv") if row["trial_type"] == "Door/open"] == ["5.0"]
    assert ["Pulse" in text for text in omissions(recording)] == [True]
