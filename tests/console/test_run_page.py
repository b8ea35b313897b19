"""The Run page against an engine that only takes notes, so that each test decides what it answers."""

from dataclasses import replace
from importlib.metadata import EntryPoint

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from bcidesk.dsp.electrodes import BIOSEMI32
from bcidesk.engine import messages as m
from bcidesk.learn.model import Card
from bcidesk.learn.results import Decision, Logged
from bcidesk.stage import registry
from tests.builders import stream_info
from tests.console.driving import answer_dialog, button, click, open_tab, pick, type_into, visible_text

CLASSES = ("left_hand", "right_hand")
CARD = Card(accuracy=0.74, warnings=("Few trials.",), smaller_caps=(("16 motor", 16, 0.71), ("8 central", 8, 0.66)))
MODEL = m.ModelInfo("left-right", CLASSES, "cue", (0.5, 4.0), CLASSES, CARD)


@pytest.fixture
def sent(state, monkeypatch):
    commands = []
    monkeypatch.setattr(state, "send", commands.append)
    return commands


@pytest.fixture
def page(qtbot, window, state, sent):
    click(window.tabs["Run"])
    state.take([m.Connected(stream_info())])
    qtbot.waitUntil(lambda: sent == [m.UseModel("left-right")])
    state.take([m.ModelReady(MODEL)])
    type_into(window.page("Run").setup.subject, "S01")
    return window.page("Run")


def start(page, state, sent):
    click(page.setup.start_button)
    state.take([m.RecordingStarted(sent[-1].path)])
    return sent.pop()


def test_start_says_what_is_missing(page, state):
    type_into(page.setup.subject, " ")
    assert not page.setup.start_button.isEnabled()
    assert "subject's code" in visible_text(page)
    state.take([m.Closed()])
    assert "Connect a source" in page.setup.start_button.toolTip()


def test_the_models_accuracy_and_the_cost_of_a_small_cap_are_shown(page, state):
    assert "74% correct" in visible_text(page)
    assert "Few trials." not in visible_text(page)
    click(button(page, "Read its warnings (1)"))
    assert "Few trials." in visible_text(page)
    state.take([m.ModelReady(replace(MODEL, missing=BIOSEMI32[9:], channels=BIOSEMI32))])
    assert "9 of the model's 32 electrodes" in visible_text(page)
    assert "(8 central) scored 66%" in visible_text(page)


def test_a_refused_model_blocks_the_start_until_another_is_chosen(qtbot, page, state, sent):
    state.offer_model("elsewhere.zip")
    qtbot.waitUntil(lambda: sent[-1] == m.UseModel("elsewhere.zip"))
    state.take([m.Refused(sent[-1], "The stream lacks C3.")])
    assert "lacks C3" in visible_text(page)
    assert not page.setup.start_button.isEnabled()
    pick(page.setup.model.choice, "No model")
    qtbot.waitUntil(lambda: sent[-1] == m.UseModel(None))
    state.take([m.ModelReady(None)])
    assert page.setup.start_button.isEnabled()


def test_a_saved_preset_comes_back_and_reaches_the_recording(page, state, sent):
    picker = page.setup.paradigm
    open_tab(page.setup.tabs, "Settings")
    type_into(picker.form.editors["trials"].widget, "6")
    answer_dialog("OK", typed="short/one")
    assert picker.presets.choice.currentText() == "Default settings (edited)"
    click(picker.presets.save_button)
    pick(picker.presets.choice, "Default")
    assert picker.form.settings().trials == 40
    pick(picker.presets.choice, "short/one")
    assert picker.presets.choice.currentText() == "short/one"
    assert start(page, state, sent).header["settings"]["trials"] == 6


def test_the_controls_follow_the_paradigm_and_stopping_asks_first(page, state, sent):
    start(page, state, sent)
    state.take([m.Progress(0, "", waiting=True)])
    click(button(page, "Continue"))
    state.take([m.Progress(0.5, "Trial 2 of 4", late_frames=3, frames=600)])
    assert "Late frames: 3 of 600" in visible_text(page)
    click(button(page, "Pause"))
    state.take([m.Progress(0.5, "Trial 2 of 4", paused=True), m.Alarm("stream", "No samples.")])
    assert "signal is back" in button(page, "Resume").toolTip()
    state.take([m.Alarm("stream", "")])
    click(button(page, "Resume"))
    for answer in ("Carry on", "End the run"):
        answer_dialog(answer)
        click(button(page, "Stop"))
    assert sent[1:] == [m.Steer("continue"), m.Steer("pause"), m.Steer("resume"), m.StopRecording()]


def test_a_plain_recording_takes_notes_and_ends_with_its_score(page, state, sent):
    pick(page.setup.paradigm.choice, "No paradigm")
    command = start(page, state, sent)
    assert "paradigm" not in command.header
    type_into(page.controls.note, "<b>sneezed</b>")
    QTest.keyClick(page.controls.note, Qt.Key.Key_Return)
    assert sent[-1] == m.Log({"kind": "note", "text": "<b>sneezed</b>"})
    decision = Decision(1, 5, "left_hand", {"left_hand": 0.9, "right_hand": 0.1})
    state.take([Logged(1, sent[-1].record), decision, m.RecordingStopped(command.path, 2560)])
    assert "<b>sneezed</b>" in page.controls.notes.toPlainText()
    assert "Finished, 2,560 samples saved. 1 of 1 correct." in visible_text(page)
    assert button(page, "Report").isEnabled()


def test_a_broken_plug_in_is_listed_and_the_others_still_work(window, state, monkeypatch):
    points = registry._entry_points() | {"pong": EntryPoint("pong", "no_such_module:Pong", registry.GROUP)}
    monkeypatch.setattr(registry, "_entry_points", lambda: points)
    click(window.tabs["Run"])
    picker = window.page("Run").setup.paradigm
    assert picker.problem() == ""
    pick(picker.choice, "pong (broken)")
    assert "no_such_module" in visible_text(picker)
    assert picker.problem()


def test_a_nearly_full_disk_is_pointed_out_before_the_run(page, monkeypatch, tmp_path):
    monkeypatch.setattr("bcidesk.console.run.setup.free_bytes", lambda path: 41_000_000)
    type_into(page.setup.folder.line, str(tmp_path))
    assert "room for only 10 minutes" in visible_text(page)
