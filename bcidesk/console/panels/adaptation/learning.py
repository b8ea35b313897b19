"""How the subject in the chair is doing under a rule that learns them: the verdict and the learning curve."""

from contextlib import suppress

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from bcidesk.console.panels.adaptation.charts import AccuracyChart
from bcidesk.console.state import ConsoleState
from bcidesk.console.toolkit.widgets import Label, column
from bcidesk.engine.messages import ModelReady, RecordingStarted
from bcidesk.errors import BcideskError
from bcidesk.learn.adaptation.catalogue import RULES
from bcidesk.learn.adaptation.personal import Memory
from bcidesk.learn.adaptation.progress import NO_CONTROL, READY, RECENT_TRIALS, TrialMarks
from bcidesk.learn.results import Logged, Record
from bcidesk.storage.model_file import load_model
from bcidesk.storage.models.memory import memory_path

NOTHING_YET = "Each cued trial adds to the curve."


def verdict_role(verdict: str, warning: str) -> str:
    return "warning" if warning or verdict == NO_CONTROL else "good" if verdict == READY else "muted"


class LearningPanel(QWidget):
    """The curve goes on from the subject's earlier runs."""

    # Whether the model in use learns the person.
    relevant = Signal(bool)

    def __init__(self, state: ConsoleState) -> None:
        super().__init__()
        self._state = state
        # By trial number: whether the learning model was right, and the frozen one if there is such.
        self.marks: dict[int, tuple[bool, bool | None]] = {}
        self._standing: Record = {}
        self.verdict, self.figures = Label(role="title", wrap=True), Label(role="muted", wrap=True)
        self.warning, self.chart = Label(role="warning", wrap=True), AccuracyChart()
        self.setLayout(column(self.verdict, self.figures, self.warning, (self.chart, 1), spacing=2))
        self.setContentsMargins(0, 6, 0, 0)
        state.message.connect(self._hear)
        state.memory_changed.connect(self.recall)

    def recall(self) -> None:
        state, use = self._state, self._state.requested_model
        self.marks, self._standing = {}, {}
        learning = state.model is not None and state.adapt is not None and RULES[state.adapt.rule].remembers
        if learning and use and use.memory and state.model and state.info:
            with suppress(BcideskError):
                path = memory_path(use.memory, state.model.classes, state.info.simulated)
                progress = Memory.of(load_model(path)).progress
                numbered = enumerate(map(TrialMarks._make, progress.marks), progress.trials - len(progress.marks) + 1)
                self.marks = {n: (mark.hit > 0, mark.frozen > 0 if mark.frozen >= 0 else None) for n, mark in numbered}
                self._standing = progress.standing()
        self.relevant.emit(learning)
        self._show()

    def _hear(self, message: object) -> None:
        match message:
            case ModelReady() | RecordingStarted() if not self._state.loading_model:
                self.recall()
            case Logged(record={"kind": "personal", "trials": trial, "correct": correct, "frozen_correct": frozen}):
                # After a reset, or if what was remembered could not be used, the count has gone back.
                earlier = {number: mark for number, mark in self.marks.items() if number < trial}
                self.marks, self._standing = earlier | {trial: (bool(correct), frozen)}, message.record
                self._show()

    def _show(self) -> None:
        standing, model = self._standing, self._state.model
        verdict, warning = standing.get("verdict", "nothing learned yet"), standing.get("warning", "")
        self.verdict.setText(verdict.capitalize())
        self.figures.say(self._describe(standing) if standing else NOTHING_YET, verdict_role(verdict, warning))
        self.warning.say(f"⚠ {warning}" if warning else "")
        learning = {number: correct for number, (correct, _) in self.marks.items()}
        frozen = {number: correct for number, (_, correct) in self.marks.items() if correct is not None}
        self.chart.draw_curves(learning, frozen, "Learning")
        self.chart.show_chance(1 / len(model.classes) if model else np.nan)

    def _describe(self, standing: Record) -> str:
        advice = f"{standing['advice'].capitalize()}. " if standing["advice"] else ""
        if standing["accuracy"] is None:
            return advice
        frozen = "" if standing["frozen_accuracy"] is None else f" (frozen {standing['frozen_accuracy']:.0%})"
        simulated = ", simulated" if self._state.info and self._state.info.simulated else ""
        recent = min(standing["trials"], RECENT_TRIALS)
        return f"{advice}{standing['accuracy']:.0%} of the last {recent} right{frozen}{simulated}."
