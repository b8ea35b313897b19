"""Runs another model or adaptation rule over the recording, and shows its output under the original."""

from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFileDialog, QStackedWidget, QWidget

from bcidesk.console.jobs import JobBar
from bcidesk.console.pages.replay.player import RecordingPlayer
from bcidesk.console.pages.replay.tracks import Results
from bcidesk.console.pages.replay.work import FileRequest, SecondOpinion, decode_again
from bcidesk.console.panels.adaptation.form import AdaptForm
from bcidesk.console.panels.decisions import describe_score
from bcidesk.console.panels.output import OutputPanel
from bcidesk.console.state import ConsoleState
from bcidesk.console.toolkit.widgets import Button, Choice, EmptyState, Label, boxed, column, row, scrolled
from bcidesk.errors import BcideskError
from bcidesk.folders import models_folder
from bcidesk.learn.model import DEFAULT_MODEL
from bcidesk.storage.model_file import model_names
from bcidesk.storage.recording import Recording

ADVICE = "Choose a model, and a rule if it should adapt. It then hears the recording as it would have live."


class SecondModel(QWidget):
    decoded = Signal()

    def __init__(self, state: ConsoleState, player: RecordingPlayer) -> None:
        super().__init__()
        self._player = player
        self._files: list[str] = []
        self.model, self.adapt, self.job = Choice().shrinkable(), AdaptForm(state), JobBar()
        self.start, self.notes = Button("Decode the recording", self._start, "primary"), Label(wrap=True)
        self.first, self.second = Label(role="heading", wrap=True), Label(role="heading", wrap=True)
        self.original, self.other = OutputPanel(player.feed), OutputPanel(player.other_feed)
        self._result = QStackedWidget()
        self._result.addWidget(EmptyState("What would another model have said?", ADVICE))
        self._result.addWidget(boxed(column(self.second, (self.other, 1), spacing=2)))
        form = scrolled(column(row((self.model, 1), Button("Browse…", self._browse)), self.adapt, self.notes, None))
        left = boxed(column(Label("Model", "heading"), (form, 1), self.job, self.start))
        left.setFixedWidth(290)
        self.setLayout(row(left, (column(self.first, (self.original, 1), (self._result, 1), spacing=2), 1), spacing=14))
        self._relist()
        self.model.choose(DEFAULT_MODEL)
        self.job.done.connect(self._take)
        self.job.busy_changed.connect(lambda busy: self.start.block("The recording is being decoded." if busy else ""))
        state.models_changed.connect(self._relist)

    def load(self, reading: FileRequest, recording: Recording) -> None:
        self._reading, self._simulated = reading, recording.info.simulated
        self.job.cancel()
        self.job.hide()
        self.notes.say("")
        self._result.setCurrentIndex(0)
        model, adapt = recording.header.get("model"), recording.header.get("adapt")
        title = f"Live, {model.get('name')}" + (f" with {adapt.get('rule')}" if adapt else "") if model else ""
        self.first.setText(self._summary(title, self._player.original) if model else "No model decoded this live.")
        self.original.setVisible(bool(model))

    def note_marks(self) -> None:
        if self._result.currentIndex() or self.job.busy:
            self.notes.say("The marks have changed since. Decode again to honour them.", "warning")

    def _summary(self, title: str, results: Results) -> str:
        achieved = [entry.record for entry in results.achieved]
        return f"{title}. In all: {describe_score(results.decisions, self._simulated, achieved)}"

    def _relist(self) -> None:
        named = {name: name for name in model_names()} | {Path(file).name: file for file in self._files}
        self.model.offer(named | {"No model: the rule starts from nothing": "none"})

    def _browse(self) -> None:
        if name := QFileDialog.getOpenFileName(self, "Open a model", str(models_folder()), "Models (*.zip)")[0]:
            self._files.append(name)
            self._relist()
            self.model.choose(name)

    def _start(self) -> None:
        try:
            adapt = self.adapt.settings()
        except BcideskError as error:
            self.notes.say(str(error), "bad")
            return
        self.notes.say("")
        self.job.start(decode_again, self._reading, self.model.value(), adapt)

    def _take(self, opinion: SecondOpinion) -> None:
        self.second.setText(self._summary(f"Now, {opinion.title}", opinion.results))
        caution = "A model that was trained on this recording scores higher here than it would live."
        self.notes.say("\n\n".join(filter(None, [self.notes.text(), *opinion.warnings, caution])), "muted")
        self._result.setCurrentIndex(1)
        self._player.other = opinion.results
        self._player.refill()
        self.decoded.emit()
