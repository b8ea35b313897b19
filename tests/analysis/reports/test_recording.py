import numpy as np
import pytest

from bcidesk.learn.results import Decision
from bcidesk.storage.model_file import save_model
from tests.analysis.reports.made import CHANNELS, Draft, imagery
from tests.analysis.reports.reading import read
from tests.builders import toy_model
from tests.cli.shell import bcidesk


def report_on(path, *options):
    out = path.with_suffix(".html")
    return bcidesk("report", "recording", path, "--out", out, "--json", *options).json, read(out)


def test_faults_gaps_and_a_missing_end_lead_the_report(tmp_path):
    draft = Draft(40)
    draft.scale("C3", 20, 40, 0)
    draft.samples[:10, 1] = np.nan
    draft.stamps[2000:] += 3
    draft.logs.append((5.0, {"kind": "note", "text": "=1+1"}))
    result, reading = report_on(draft.save(tmp_path / "run.xdf", subject="<b>x</b>", end=False))
    assert result["conclusion"] == (
        "This recording needs a look: electrode C3 is bad, it has 1 break in time, with 3.0 s missing and it was cut "
        "off before its end."
    )
    assert reading.tables["electrodes-with-faults-simulated.csv"][1][:4] == ["C3", "bad", "0.0", "0.5"]
    assert reading.tables["notes-and-alarms-simulated.csv"][1] == ["5.0", "note", "'=1+1", "simulated"]
    assert "subject <b>x</b>" in reading.text
    assert "b" not in reading.tags
    assert all("simulated" in words for words in reading.figures)


def test_a_passing_fault_or_a_marked_electrode_is_not_called_sound(tmp_path):
    draft = Draft(40)
    draft.scale("C3", 20, 24, 0)
    assert "1 doubtful electrode" in report_on(draft.save(tmp_path / "passing.xdf"))[0]["conclusion"]
    draft.events.append((1.0, "channel/bad/Cz"))
    assert "Cz was marked bad" in report_on(draft.save(tmp_path / "marked.xdf"))[0]["conclusion"]


def test_scripted_verdicts_are_never_an_accuracy(tmp_path):
    draft = Draft(10)
    draft.events = [(float(time), "feedback/correct") for time in range(8)]
    draft.logs = [(float(time), {"kind": "verdict", "verdict": "correct", "scripted": True}) for time in range(8)]
    result, reading = report_on(draft.save(tmp_path / "run.xdf"))
    assert result["conclusion"].startswith("This recording is sound")
    assert result["recordings"][0]["accuracy"] is None
    assert reading.tables["verdicts-shown-simulated.csv"][1][:2] == ["Scripted: not an accuracy", "8"]


def test_a_cursors_hits_misses_and_timeouts_stand_beside_its_accuracy(tmp_path):
    draft = imagery({"left_hand": 1, "right_hand": 1}, 3)
    draft.decisions = [
        Decision(time, time + 4, label[4:], {"left_hand": 0.9, "right_hand": 0.1}) for time, label in draft.events
    ]
    draft.logs = [(1.0, {"kind": "cursor", "verdict": v}) for v in ["correct"] * 3 + ["error"] * 2 + ["none"]]
    result, reading = report_on(draft.save(tmp_path / "run.xdf"))
    assert [result["recordings"][0][key] for key in ("hits", "misses", "timeouts")] == [3, 2, 1]
    assert "The cursor's trials: 3 hit, 2 missed, 1 out of time." in result["findings"]
    assert reading.tables["the-cursor-simulated.csv"][1][:3] == ["3", "2", "1"]


def test_a_rare_class_is_judged_by_auc_and_a_movement_detector_by_its_false_alarms(tmp_path):
    draft = Draft(10)
    names = ["target", *["nontarget"] * 5] * 10
    draft.decisions = [
        Decision(at / 10, at / 10, name, {"nontarget": 0.9, "target": 0.1}) for at, name in enumerate(names)
    ]
    draft.logs = [(9.0, {"kind": "detections", "presses": 9, "hits": 6, "false_alarms": 2, "rest_seconds": 40})]
    decoding, detecting = report_on(draft.save(tmp_path / "run.xdf"))[0]["findings"][2:]
    assert decoding.endswith("AUC 0.50 over 60 trials, which could be luck.")
    assert detecting.endswith("6 of 9 presses, with 2 false alarms in 40 s of rest: 3.0 a minute.")


def test_live_decisions_are_scored_beside_a_named_model(tmp_path):
    draft = imagery({"left_hand": 0.3, "right_hand": 0.3}, 12)
    always_left = {"left_hand": 0.9, "right_hand": 0.1}
    draft.decisions = [Decision(time, time + 4, label[4:], always_left) for time, label in draft.events]
    save_model(toy_model(CHANNELS), tmp_path / "toy.zip")
    result, _ = report_on(draft.save(tmp_path / "run.xdf"), "--model", tmp_path / "toy.zip")
    assert [scores["accuracy"] for scores in result["recordings"][0]["decoding"].values()] == [0.5, 1.0]


@pytest.mark.parametrize("name", ["xdf/minimal.xdf", "bdf/Newtest17-256.bdf"])
def test_foreign_files_get_a_report(real_data, tmp_path, name):
    result = bcidesk("report", "recording", real_data / "formats" / name, "--out", tmp_path / "r.html", "--json").json
    assert result["conclusion"] in read(tmp_path / "r.html").text
    assert not result["simulated"]


def test_late_frames_are_counted_in_a_run_that_was_cut_off(tmp_path):
    draft = Draft(10)
    draft.logs = [(float(time), {"kind": "late_frame"}) for time in range(3)]
    _, reading = report_on(draft.save(tmp_path / "run.xdf", end=False))
    assert ["Late frames", "3", "simulated"] in reading.tables["timing-simulated.csv"]
