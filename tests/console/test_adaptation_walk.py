"""Calibrating covert attention and going on with error-driven adaptation, by clicks, on the virtual clock."""

import pickle

import numpy as np
import pytest
from PySide6.QtCore import QObject, QTimer, Signal

from bcidesk.analysis.decoding import decode, recorded_adaptation
from bcidesk.console.adaptation.form import AdaptForm
from bcidesk.console.adaptation.guide import Guide
from bcidesk.console.adaptation.panel import AdaptationPanel
from bcidesk.console.adaptation.responses import TIMES
from bcidesk.errors import BcideskError
from bcidesk.learn.adaptation.settings import AdaptSettings
from bcidesk.sources.settings import SourceSettings
from bcidesk.stage.fast import VirtualLab
from bcidesk.stage.runner import Runner
from bcidesk.storage.model_file import load_model
from bcidesk.storage.reader import open_recording
from tests.console.driving import button, click, open_tab, pick, type_into, visible_text
from tests.learn.toy_adaptation import assert_same_but_for_rounding

PATIENCE = 120_000
QUICK_TRIALS = {"runs": "1", "rest_seconds": "0"}


class HurriedEngine(VirtualLab):
    """Some seconds pass each time the console looks during a run, and hardly any between runs."""

    def __init__(self, source, publish):
        super().__init__(source)

    def receive(self, timeout=0.0):
        receive = super().receive
        return [message for _ in range(25 if self.runner else 1) for message in receive()]

    def close(self):
        super().close()
        return self._messages


class HeadlessStage:
    def __init__(self, engine, plan, model, simulated, start):
        stage = plan.stage.model_copy(update={"headless": True})
        engine.send(start)
        engine.runner = Runner(plan.build(model), stage, simulated, engine.send)

    def close(self):
        pass


class JobInPlace(QObject):
    """A real job runs at low priority, and on a busy machine may wait for minutes."""

    progressed, done, failed = Signal(float, str), Signal(object), Signal(str)

    def __init__(self, function, *arguments):
        super().__init__()
        self.running = True
        QTimer.singleShot(0, lambda: self._work(*pickle.loads(pickle.dumps((function, arguments)))))

    def _work(self, function, arguments):
        result = function(*arguments, report=self.progressed.emit)
        self.running = False
        self.done.emit(pickle.loads(pickle.dumps(result)))


@pytest.fixture
def page(window, qtbot, monkeypatch):
    monkeypatch.setattr("bcidesk.console.state.EngineClient", HurriedEngine)
    monkeypatch.setattr("bcidesk.console.jobs.Job", JobInPlace)
    monkeypatch.setattr("bcidesk.stage.process.StageProcess", HeadlessStage)
    monkeypatch.setattr("bcidesk.console.adaptation.panel.confirm", lambda *question: True)
    # At four times life size the theta burst, whose phase is random, would drown the mean of a dozen errors.
    monkeypatch.setattr("bcidesk.sources.simulator.mind.ERROR_THETA", 0.0)
    window.state.connect_source(SourceSettings(rate=128, simulation={"error_potential": 4, "attention": 2}))
    click(window.tabs["Run"])
    qtbot.waitUntil(lambda: window.state.info is not None, timeout=PATIENCE)
    return window.page("Run")


def start(qtbot, page, trials):
    open_tab(page.setup.tabs, "Settings")
    for name, text in (QUICK_TRIALS | {"trials": str(trials)}).items():
        type_into(page.setup.paradigm.form.editors[name].widget, text)
    open_tab(page.setup.tabs, "Guide")
    qtbot.waitUntil(page.setup.start_button.isEnabled, timeout=PATIENCE)
    click(page.setup.start_button)


def test_calibrate_covert_attention_and_continue_with_error_driven_adaptation(qtbot, window, page):
    state, guide, panel = window.state, page.findChild(Guide), page.findChild(AdaptationPanel)
    type_into(page.setup.subject, "S1")
    type_into(page.setup.seed, "1")
    open_tab(page.setup.tabs, "Guide")
    assert "Calibrate and train first" in button(guide, "Set up feedback").toolTip()
    click(button(guide, "Set up a calibration"))
    start(qtbot, page, trials=60)
    qtbot.waitUntil(lambda: state.adapt is not None, timeout=PATIENCE)
    assert "held-out trials correct (simulated)" in visible_text(guide) and "Error detector: AUC" in visible_text(guide)
    assert (state.adapt.rule, state.adapt.signal) == ("cmac", "detector")
    difference = np.mean(panel.responses.traces["error"], axis=0) - np.mean(panel.responses.traces["correct"], axis=0)
    assert 0.3 < TIMES[difference.argmax()] < 0.45

    open_tab(page.results, "Adaptation")
    start(qtbot, page, trials=24)
    qtbot.waitUntil(lambda: panel.log.updates >= 2, timeout=PATIENCE)
    for text, skipped in [("Freeze", "adaptation is frozen"), ("Resume learning", ""), ("Reset", "")]:
        click(button(panel, text))
        later = panel.log.trials + 3
        qtbot.waitUntil(
            lambda n=later, why=skipped: panel.log.trials >= n and panel.log.skipped == why, timeout=PATIENCE
        )
    qtbot.waitUntil(lambda: state.model.name.endswith("adapted-1"), timeout=PATIENCE)
    assert "Adapting" in visible_text(panel) and "Frozen" in visible_text(panel)

    recording = open_recording(state.last_recording)
    replay = decode([recording], load_model(recording.header["model"]["reference"]), recorded_adaptation(recording))
    assert len(replay.decisions) == 24
    assert_same_but_for_rounding(replay.decisions, recording.decisions())
    assert_same_but_for_rounding(replay.runs[0].log, recording.log("adaptation"))
    assert {"freeze", "resume", "reset"} < {entry.record["step"] for entry in replay.runs[0].log}


def test_the_form_offers_only_what_the_rule_uses_and_says_what_is_missing(qtbot, state):
    form = AdaptForm(state)
    qtbot.addWidget(form)
    form.show()
    assert form.settings() is None and not form.signal.isVisible()
    pick(form.rule, "cmac")
    type_into(form.numbers.editors["class_rate"].widget, "0.005")
    pick(form.signal, "The cue")
    assert form.settings() == AdaptSettings(rule="cmac", signal="cue", class_rate=0.005)
    pick(form.signal, "Error potentials")
    with pytest.raises(BcideskError, match="Choose an error detector"):
        form.settings()
    pick(form.rule, "pmean")
    assert form.settings().signal == "none" and not form.numbers.editors["class_rate"].widget.isVisible()
    wanted = AdaptSettings(rule="errp", detector="elsewhere/mine.zip", rate=0.02)
    form.set_settings(wanted)
    assert form.settings() == wanted
