import sys
from types import SimpleNamespace

import edfio
import pytest

from tests.cli.shell import bcidesk
from tests.storage.files import record
from tests.storage.test_import import write_edf


@pytest.fixture
def path(tmp_path):
    record(tmp_path / "run.xdf", events=[(101.5, "trigger/3"), (102.0, "\x1b[2Jx")], header={"subject": "Zoë"})
    return tmp_path / "run.xdf"


def test_info_gives_onsets_from_the_first_sample(path):
    summary = bcidesk("info", path, "--events", "3=feet", "--json").json
    assert (summary["rate"], summary["samples"], summary["warnings"]) == (128, 512, [])
    assert summary["channels"][0].items() >= {"name": "C3", "type": "eeg"}.items()
    assert summary["events"][0] == {"onset": 1.5, "label": "cue/feet"}


def test_info_prints_facts_and_keeps_control_characters_from_the_terminal(path):
    path.write_bytes(path.read_bytes()[:-1000])
    outcome = bcidesk("info", path.parent)
    assert all(words in outcome.out for words in ("Zoë", "128 Hz", "C3, Cz, C4", "trigger/3"))
    assert "\x1b" not in outcome.out
    assert "cut short" in outcome.err


@pytest.mark.parametrize("command", [["info"], ["replay"], ["export", "--bids", "unused"]])
def test_a_missing_file_is_the_users_mistake(tmp_path, command):
    outcome = bcidesk(*command, tmp_path / "none.xdf")
    assert (outcome.code, "does not exist" in outcome.err) == (2, True)


def test_a_wrong_role_is_refused(path):
    outcome = bcidesk("info", path, "--roles", "C3=nose")
    assert (outcome.code, "eog" in outcome.err) == (2, True)


def test_replay_opens_the_console_on_the_file(path, monkeypatch):
    console = SimpleNamespace(open_console=lambda replay: 7 if replay == path else 1)
    monkeypatch.setitem(sys.modules, "bcidesk.console.app", console)
    assert bcidesk("replay", path).code == 7


def test_export_prints_only_json(path, tmp_path):
    (header,) = bcidesk("export", path, "--bids", tmp_path / "set", "--json").json["files"]
    assert bcidesk("info", header, "--json").json["samples"] == 512


@pytest.mark.parametrize(("name", "warned"), [("rest.edf", True), ("sub-01_task-rest.edf", False)])
def test_export_warns_of_a_subject_from_a_foreign_header(tmp_path, name, warned):
    edf = edfio.read_edf(write_edf(tmp_path / "plain.edf"))
    edf.patient = edfio.Patient(code="Surname")
    edf.write(tmp_path / name)
    result = bcidesk("export", tmp_path / name, "--bids", tmp_path / "set", "--json").json
    assert ("sub-Surname" in result["files"][0]) == warned
    assert any("Surname, comes from the file's header" in text for text in result["warnings"]) == warned
