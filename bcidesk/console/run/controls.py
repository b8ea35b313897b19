"""Steering a run that is under way: progress, facts, notes, pause and stop."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLineEdit, QPlainTextEdit, QProgressBar, QWidget

from bcidesk.console import theme
from bcidesk.console.indicators import minutes
from bcidesk.console.state import ConsoleState
from bcidesk.console.widgets import Button, Label, Table, column, confirm, row
from bcidesk.engine.messages import Log, Progress, RecordingStarted, Status, Steer, StopRecording
from bcidesk.learn.results import Logged

# More late frames than this share are worth the experimenter's attention.
LATE_SHARE = 0.01
STOP_QUESTION = "End this run now? What has been recorded is kept, but the run cannot be resumed."


class RunControls(QWidget):
    def __init__(self, state: ConsoleState) -> None:
        super().__init__()
        self._state = state
        self.who = Label(role="muted", wrap=True)
        self.headline, self.frames = Label(role="title", wrap=True), Label(role="muted")
        self.bar = QProgressBar(textVisible=False, maximum=1000)
        self.facts = Table("", "")
        self.facts.horizontalHeader().hide()
        self.facts.setWordWrap(True)
        self.facts.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.notes = QPlainTextEdit(readOnly=True, placeholderText="Notes are saved in the recording, with their time.")
        self.note = QLineEdit(placeholderText="Type a note and press Enter", maxLength=2000)
        self.note.returnPressed.connect(self._send_note)
        self.onward = Button("Continue", lambda: state.send(Steer("continue")), "primary")
        self.pause = Button("Pause", self._pause_or_resume)
        self.stop = Button("Stop", self._stop, "danger")
        self._lay_out()
        state.changed.connect(self._refresh)
        state.message.connect(self._hear)

    def _lay_out(self) -> None:
        buttons = (self.onward, self.pause, self.stop)
        for button in buttons:
            button.setMinimumHeight(38)
            button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        top = column(self.who, self.headline, self.bar, self.frames)
        self.setLayout(column(top, (self.facts, 3), (self.notes, 2), self.note, row(*buttons)))

    def _hear(self, message: object) -> None:
        match message:
            case RecordingStarted():
                self.notes.clear()
            case Logged(record={"kind": "note", "text": text}):
                status, info = self._state.status, self._state.info
                self.notes.appendPlainText(f"{minutes(status.recorded / info.rate if status and info else 0)}  {text}")
            case Progress() | Status() if self.isVisible():
                self._refresh()

    def _refresh(self) -> None:
        state, progress = self._state, self._state.progress
        if not state.running:
            return
        self.who.setText(f"{state.plan.subject} · {state.plan.paradigm}" if state.plan else "No paradigm")
        self.headline.say(self._headline(), "title")
        self.bar.setVisible(progress is not None)
        self.bar.setValue(int(1000 * progress.fraction) if progress else 0)
        self._show_frames(progress)
        facts = dict(progress.facts) if progress else {}
        facts["Model"] = state.model.name if state.model else "none"
        if state.feed.bad_channels:
            facts["Marked bad"] = ", ".join(sorted(state.feed.bad_channels))
        self._show_facts(facts)
        self._offer_buttons(progress)

    def _show_facts(self, facts: dict[str, str]) -> None:
        self.facts.fill((str(name), str(value)) for name, value in facts.items())
        self.facts.setColumnWidth(0, min(self.facts.columnWidth(0) + 8, self.facts.width() // 3))
        self.facts.resizeRowsToContents()
        for line in range(len(facts)):
            self.facts.tint(line, 0, theme.MUTED)

    def _headline(self) -> str:
        progress = self._state.progress
        if progress is None:
            return "Opening the subject's window…" if self._state.plan else "Runs until you stop it"
        return "Paused" if progress.paused else "Waiting for the subject" if progress.waiting else progress.text

    def _show_frames(self, progress: Progress | None) -> None:
        if progress is None or not progress.frames:
            self.frames.say("")
            return
        role = "warning" if progress.late_frames > LATE_SHARE * progress.frames else "muted"
        self.frames.say(f"Late frames: {progress.late_frames:,} of {progress.frames:,}", role)

    def _offer_buttons(self, progress: Progress | None) -> None:
        paused, lost = bool(progress and progress.paused), "stream" in self._state.alarms
        absent = "" if progress else "No paradigm is running."
        waiting = progress is not None and progress.waiting and not paused
        self.onward.block(absent or ("" if waiting else "The subject is not waiting at a message."))
        self.pause.setText("Resume" if paused else "Pause")
        self.pause.block(absent or ("The run can resume once the signal is back." if paused and lost else ""))

    def _pause_or_resume(self) -> None:
        progress = self._state.progress
        self._state.send(Steer("resume" if progress and progress.paused else "pause"))

    def _stop(self) -> None:
        if confirm(self, STOP_QUESTION, "End the run", "Carry on"):
            self._send_note()
            self._state.send(StopRecording())

    def _send_note(self) -> None:
        if text := self.note.text().strip():
            self._state.send(Log({"kind": "note", "text": text}))
            self.note.clear()
