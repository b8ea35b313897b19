"""Who is in the chair, and what is known of them."""

from collections.abc import Callable
from datetime import datetime
from functools import partial
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QLineEdit, QWidget

from bcidesk.console.panels.adaptation.learning import verdict_role
from bcidesk.console.state import ConsoleState
from bcidesk.console.toolkit.widgets import Button, Label, boxed, column, confirm, fields, row, spoken, tooltip
from bcidesk.storage.models.memory import Remembered, memory_folder, remembered, set_aside
from bcidesk.storage.names import (
    count_recordings,
    current_session,
    known_subject,
    last_visit,
    same_subject,
    similar_subject,
)


def describe_memory(memory: Remembered) -> str:
    task = " or ".join(map(spoken, memory.classes)) + (" (simulated)" if memory.simulated else "")
    score = "" if memory.accuracy is None else f", lately {memory.accuracy:.0%} right"
    verdict = "; ".join(filter(None, [memory.verdict, memory.advice]))
    warning = " ⚠ It may be eyes or muscles." if memory.warning else ""
    return f"Remembered: {task}, {memory.trials} trials{score}: {verdict}.{warning}"


class SubjectForm(QWidget):
    changed = Signal()

    def __init__(self, state: ConsoleState, folder: Callable[[], Path]) -> None:
        super().__init__()
        self._state, self._folder = state, folder
        self.line = QLineEdit(state.subject, placeholderText="a code, not a name", maxLength=100)
        self.session = QLineEdit(placeholderText="1", maxLength=40)
        self.session.setFixedWidth(50)
        self.session.setToolTip("If it is left empty, a subject who comes back another day gets their next session.")
        self.known = Label(role="muted", wrap=True)
        self._memories, self._listed = column(spacing=4), list[Remembered]()
        who = fields({"Subject": row((self.line, 1), Label("Session"), self.session)})
        self.setLayout(column(who, self.known, self._memories, spacing=4))
        self.line.textChanged.connect(self._take_code)
        state.subject_changed.connect(self._follow)
        state.run_ended.connect(lambda: self.session.setModified(False))
        state.run_ended.connect(self.look_up)

    @property
    def code(self) -> str:
        """As it is spelt in the folder already."""
        return known_subject(self._folder(), self.line.text())

    def look_up(self) -> None:
        out, code = self._folder(), self.code
        self.session.setPlaceholderText(current_session(out, code) if code else "1")
        if not code:
            self.known.say("")
        elif last := last_visit(out, code):
            count, day = count_recordings(out, code), datetime.fromtimestamp(last.time)
            runs = "one run" if count == 1 else f"{count} runs"
            self.known.say(f"{code} has {runs}, the last on {day:%Y-%m-%d} in session {last.session}.", "muted")
        elif similar := similar_subject(out, code):
            self.known.say(f"A new subject, though there is a folder {similar}.", "warning")
        else:
            self.known.say("A new subject.", "muted")
        self._list(remembered(memory_folder(out, code)) if code else [])
        self.changed.emit()

    def _list(self, memories: list[Remembered]) -> None:
        if memories == self._listed:
            return
        self._listed = memories
        while (item := self._memories.takeAt(0)) and (line := item.widget()):
            line.hide()
            line.deleteLater()
        for memory in memories:
            text = Label(describe_memory(memory), verdict_role(memory.verdict, memory.warning), wrap=True)
            text.setToolTip(tooltip(f"Last learned on {memory.date}. {memory.warning}"))
            button = Button("Set aside", partial(self._set_aside, memory), tip="Start afresh. Nothing is deleted.")
            self._memories.addWidget(line := boxed(row((text, 1), button)))
            line.show()

    def _set_aside(self, memory: Remembered) -> None:
        question = f"Start {self.code} afresh? What was learned in {memory.trials} trials is kept, but no longer used."
        if not confirm(self, question, "Set it aside") or self._state.running:
            return
        try:
            self._state.notify(f"It is kept as {set_aside(memory.path)}.")
        except OSError as error:
            self._state.notify(f"{memory.path} cannot be moved: {error.strerror}.", "bad")
        self.look_up()
        self._state.memory_changed.emit()

    def _take_code(self) -> None:
        self._state.set_subject(self.line.text())
        self.look_up()

    def _follow(self) -> None:
        if not same_subject(self.line.text(), self._state.subject):
            self.line.setText(self._state.subject)
        # A session that was typed for the last subject's run is not the next one's.
        if self._state.recorded_subject and not self._state.result_is_current and not self.session.isModified():
            self.session.clear()
