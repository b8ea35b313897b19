"""What adaptation is doing, and the buttons that steer it."""

from pathlib import Path

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QFileDialog, QWidget

from bcidesk.analysis.replay.adaptation_log import AdaptationLog
from bcidesk.console.panels.adaptation.charts import AccuracyChart, ErrorChart, ResponseChart
from bcidesk.console.panels.adaptation.responses import Responses
from bcidesk.console.state import ConsoleState
from bcidesk.console.toolkit.widgets import Button, Label, column, confirm, row, tooltip
from bcidesk.engine.messages import Mark, ModelReady, RecordingStarted, RecordingStopped, SaveModel
from bcidesk.learn.adaptation.settings import FREEZE, RESET, RESUME, RULES
from bcidesk.learn.results import Logged
from bcidesk.markers import Event
from bcidesk.storage.models.library import free_name, library_path

OFF = "Adaptation is off. Choose a rule under Set up, or follow the Guide."
RESET_QUESTION = "Forget all that the model has learned in this run, and go back to it as it was trained?"
FORGET_QUESTION = "Forget all that has been learned of this subject for these classes, in earlier runs too?"


class AdaptationPanel(QWidget):
    def __init__(self, state: ConsoleState) -> None:
        super().__init__()
        self._state = state
        self.log = self._charted = AdaptationLog()
        self.responses = Responses(state.feed)
        # As last commanded. The log confirms a command only with the next trial.
        self._frozen = self._just_reset = False
        self.status = Label(wrap=True)
        self.freeze = Button("Freeze", self._freeze, tip="The model goes on deciding, but stops learning.")
        self.reset = Button("Reset", self._reset, tip="Go back to the model as it was trained.")
        self.save = Button("Save model…", self._save, tip="Save the model as it is now, to a new file.")
        self.accuracy, self.errors, self.response = AccuracyChart(), ErrorChart(), ResponseChart()
        charts = row((self.accuracy, 1), (self.errors, 1), (self.response, 1))
        self.setLayout(column(row((self.status, 1), self.freeze, self.reset, self.save), (charts, 1), spacing=4))
        self.setContentsMargins(0, 6, 0, 0)
        state.message.connect(self._hear)
        state.changed.connect(self._refresh)
        state.subject_changed.connect(self._follow_subject)
        state.feed.changed.connect(self._collect)

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh()

    def _hear(self, message: object) -> None:
        match message:
            case ModelReady() | RecordingStarted():
                self._start_afresh(new_run=isinstance(message, RecordingStarted))
            case RecordingStopped():
                self._frozen = False
            case Event(label=label) if label in (FREEZE, RESUME):
                self._frozen = label == FREEZE
            case Event(label=label) if label == RESET:
                self._just_reset = True
            case Event():
                self.responses.hear(message)
                return
            case Logged(record={"kind": "adaptation", "step": step}):
                self._just_reset &= step != "reset"
                self.log.add(message.record)
                self._charted = self.log if self.log.trials else self._charted
            case Logged(record={"kind": "calibration", "auc": float(), "flashes": flashes}):
                self.log.updates = flashes
            case Logged(record={"kind": "model_saved", "path": path}):
                self._state.notify(f"The adapted model is saved as {Path(path).name}.", "good")
                self._state.models_changed.emit()
            case _:
                return
        self._refresh()

    def _start_afresh(self, new_run: bool) -> None:
        """The last run's charts stay up while the next is being set up."""
        self.log, self._frozen, self._just_reset = AdaptationLog(), False, False
        if new_run:
            self._charted = self.log
            self.responses.clear()

    def _follow_subject(self) -> None:
        if not self._state.running and not self._state.result_is_current:
            self._start_afresh(new_run=True)
            self._refresh()

    def _collect(self) -> None:
        if self.responses.collect() and self.isVisible():
            self.response.draw(self.responses)

    def _refresh(self) -> None:
        if not self.isVisible():
            return
        adapting = self._state.adapt is not None and self._state.model is not None and not self._state.model_problem
        updates = 0 if self._just_reset else self.log.updates
        idle = OFF if not adapting else "" if self._state.recording else "No run is under way."
        unchanged = "" if updates else "The model has not adapted yet."
        self.freeze.setText("Resume learning" if self._frozen else "Freeze")
        self.freeze.block(idle)
        self.reset.block(idle or unchanged)
        self.save.block(unchanged if adapting else OFF)
        warning = self._frozen or bool(self.log.fallback)
        self.status.say(self._describe(updates) if adapting else OFF, "warning" if warning else "muted")
        self.status.setToolTip(tooltip(self.log.fallback or self.log.quality))
        self.accuracy.draw(self._charted)
        self.errors.draw(self._charted)
        self.response.draw(self.responses)

    def _describe(self, updates: int) -> str:
        log, info, asked = self.log, self._state.info, self._state.adapt
        parts = [
            "Learning is frozen." if self._frozen else "",
            "The detector is too poor, so it falls back to" if log.fallback else "",
            f"{log.rule or (asked.describe() if asked else '')}.",
            f"Updates: {updates}.",
            f"None on the last trial: {log.skipped}." if log.skipped and not self._frozen else "",
            "Simulated." if info is not None and info.simulated else "",
        ]
        return " ".join(filter(None, parts))

    def _freeze(self) -> None:
        self._state.send(Mark(RESUME if self._frozen else FREEZE))

    def _reset(self) -> None:
        remembers = self._state.adapt is not None and RULES[self._state.adapt.rule].remembers
        if confirm(self, FORGET_QUESTION if remembers else RESET_QUESTION, "Reset the model"):
            self._state.send(Mark(RESET))

    def _save(self) -> None:
        suggestion = library_path(free_name(f"{self._state.model.name if self._state.model else 'model'}-adapted"))
        suggestion.parent.mkdir(parents=True, exist_ok=True)
        keep = QFileDialog.Option.DontConfirmOverwrite
        name, _ = QFileDialog.getSaveFileName(self, "Save as a new model", str(suggestion), "Models (*.zip)", "", keep)
        if name:
            self._state.send(SaveModel(Path(name if name.lower().endswith(".zip") else f"{name}.zip")))
