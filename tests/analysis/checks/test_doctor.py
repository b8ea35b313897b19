import json
import os
from pathlib import Path

import pytest

from bcidesk import display
from bcidesk.analysis.checks import doctor
from bcidesk.sources.lsl.configuration import configuration_problem
from tests.cli.shell import bcidesk


@pytest.fixture(autouse=True)
def few_libraries(monkeypatch):
    monkeypatch.setattr(doctor, "_LIBRARIES", ("json",))


def findings(*arguments):
    outcome = bcidesk("doctor", "--json", *arguments)
    return outcome.code, {check["topic"]: check for check in json.loads(outcome.out)["checks"]}


def test_a_sound_installation_passes_without_looking_for_streams(monkeypatch):
    monkeypatch.setattr(display, "missing_qt_packages", list)
    code, found = findings()
    assert code == 0, found
    assert "left-right" in found["Models"]["text"]
    assert "'machine'" in found["LSL"]["text"]
    assert "Streams" not in found


def test_each_problem_is_named_and_the_other_checks_still_run(monkeypatch, tmp_path):
    monkeypatch.setattr(doctor, "_LIBRARIES", ("json", "no_such_library"))
    monkeypatch.setattr(display, "has_display", lambda: True)
    monkeypatch.setattr(display, "missing_qt_packages", lambda: ["libxcb-icccm4"])
    (tmp_path / "file").touch()
    code, found = findings("--out", tmp_path / "file")
    assert code == 1
    assert [topic for topic, check in found.items() if check["level"] == "problem"] == ["Libraries", "Display", "Disk"]
    assert "no_such_library" in found["Libraries"]["text"]
    assert "libxcb-icccm4" in found["Display"]["text"]


@pytest.mark.parametrize(
    ("addition", "words"),
    [
        ("; fine\n", ""),
        ("# note\n", "comment"),
        ("file = x ; note\n", "comment"),
        ("file =\n", "no value"),
        ("level = 1\n", "second"),
    ],
)
def test_what_makes_lsl_ignore_its_configuration_is_found(addition, words, tmp_path):
    path = tmp_path / "copy.cfg"
    path.write_text(Path(os.environ["LSLAPICFG"]).read_text() + addition)
    assert words in configuration_problem(path)
    assert bool(configuration_problem(path)) == bool(words)
