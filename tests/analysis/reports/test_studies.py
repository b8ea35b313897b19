import numpy as np
import pytest

from bcidesk.analysis.reports.kinds import ReportOptions
from bcidesk.analysis.reports.numbers import screening
from bcidesk.analysis.reports.numbers.loc import study_loc
from bcidesk.analysis.reports.numbers.tasks import choose_tasks
from bcidesk.storage.reader import open_recording
from tests.analysis.reports.made import game, imagery
from tests.analysis.reports.reading import read
from tests.cli.shell import bcidesk


def report(kind, folder):
    return bcidesk("report", kind, folder, "--out", folder / "report.html", "--json").json


def test_a_planted_effect_is_found_in_one_player_without_emg(tmp_path):
    game({"normal": 0.9, "loc": 0.4}).save(tmp_path / "game.xdf")
    result = report("loc", tmp_path)
    assert result["conclusion"] == "Loss of control made key presses easier to decode from the brain's rhythms."
    assert any("no usable EMG" in warning for warning in result["warnings"])
    assert result["ratings"]["valence"]["p"] < 0.01
    blocks = read(tmp_path / "report.html").tables["every-block-simulated.csv"][1:]
    assert [row[3] for row in blocks] == ["test", "train", "test"] * 5
    assert all((row[5] == "") == (row[3] == "train") for row in blocks)


def test_harder_presses_are_seen_and_matched_away_but_are_no_effect(tmp_path):
    draft = game({"normal": 0.85, "loc": 0.85}, emg={"normal": 5, "loc": 8})
    study = study_loc([open_recording(draft.save(tmp_path / "game.xdf"))], ReportOptions())
    force, player = study.behaviour["EMG-left (ln µV²)"], study.players["a"]
    assert study.verdict == "no effect"
    assert force.loc - force.normal == pytest.approx(2 * np.log(8 / 5), abs=0.2)
    assert 0 < player.matched < 0.6 * player.tested


def test_a_game_too_short_to_decode_still_shows_its_ratings(tmp_path):
    game({"normal": 1, "loc": 1}, triples=1, presses=2).save(tmp_path / "game.xdf")
    result = report("loc", tmp_path)
    assert (result["verdict"], result["decoding"], list(result["ratings"])) == ("too little data", [], ["valence"])


def test_loc_refuses_a_recording_without_blocks(tmp_path):
    imagery({"left_hand": 1, "right_hand": 1}, 1).save(tmp_path / "run.xdf")
    outcome = bcidesk("report", "loc", tmp_path, "--out", tmp_path / "report.html")
    assert (outcome.code, "block/loc" in outcome.err) == (2, True)


def test_screening_tells_a_person_with_a_signal_from_one_without(tmp_path, monkeypatch):
    monkeypatch.setattr(screening, "FOLDS", 3)
    monkeypatch.setattr(screening, "REPEATS", 1)
    for subject, gain in (("able", 0.4), ("unable", 1)):
        imagery({"left_hand": gain, "right_hand": 1}, 13).save(tmp_path / f"{subject}.xdf", subject)
    able, unable = report("screening", tmp_path)["subjects"].values()
    assert (able["control"], able["trials_needed"], able["channels"][0]) == (True, 26, "C4")
    assert (unable["control"], unable["trials_needed"]) == (False, None)


def test_the_loss_from_keeping_the_first_days_pair_is_measured(tmp_path):
    for day, gains in (("2", (0.5, 0.5, 1)), ("10", (1, 1, 0.5))):
        draft = imagery(dict(zip(("left_hand", "right_hand", "feet"), gains, strict=True)), 6)
        draft.save(tmp_path / f"{day}.xdf", session=day)
    person = report("tasks", tmp_path)["subjects"]["a"]
    assert "feet" in person["best"]
    assert list(person["losses"]) == ["10"]
    assert person["losses"]["10"] > 0.2
    later = {" ".join(row["pair"]): row for row in person["pairs"] if row["session"] == "10"}
    assert later["left_hand right_hand"]["carried_over"] < 0.8 < later["left_hand feet"]["accuracy"]
    assert person["learning"]["10"] == pytest.approx(-person["random_losses"]["10"])
    assert all(row["carried_over"] is None for row in person["pairs"] if row["session"] == "2")


def test_a_pair_from_different_runs_is_not_recommended(tmp_path):
    drafts = imagery({"left_hand": 1, "right_hand": 1}, 5), imagery({"feet": 0.3}, 5, seed=1)
    recordings = [open_recording(draft.save(tmp_path / f"{run}.xdf")) for run, draft in enumerate(drafts)]
    choice = choose_tasks(recordings, ReportOptions())
    assert (choice.accuracy(("left_hand", "feet")), choice.best) == (1, ("left_hand", "right_hand"))


def test_tasks_explains_itself_when_there_is_only_one_pair(tmp_path):
    imagery({"left_hand": 0.5, "right_hand": 0.5}, 5).save(tmp_path / "run.xdf")
    result = report("tasks", tmp_path)
    assert result["conclusion"].startswith("The only pair recorded, left hand against right hand, reaches 100")
    assert any("nothing to choose from" in warning for warning in result["warnings"])
