"""How the last run ended, and what can be done with it."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QWidget

from bcidesk.console.state import ConsoleState
from bcidesk.console.toolkit.widgets import Button, Label, column, row, tooltip

OUTCOMES = {"finished": "Finished", "aborted": "Stopped early", "source ended": "The source ended", "failed": "Failed"}


class ResultCard(QWidget):
    def __init__(self, state: ConsoleState) -> None:
        super().__init__()
        self._state = state
        self.summary, self.file = Label(wrap=True), Label(role="muted", wrap=True)
        offers = {"Report": state.offer_report, "Replay": state.open_replay, "Train on it": state.offer_training}
        buttons = [Button(text, partial(self._hand_to, receiver)) for text, receiver in offers.items()]
        self.setLayout(column(self.summary, self.file, row(*buttons), spacing=4))
        self.hide()
        state.run_ended.connect(self._show)
        state.subject_changed.connect(self._show)

    def _show(self) -> None:
        if (result := self._state.result) is None or not self._state.result_is_current:
            self.hide()
            return
        text = f"{OUTCOMES.get(result.outcome, result.outcome)}, {result.samples:,} samples saved."
        if self._state.score:
            text += f" {self._state.score.capitalize()}."
        if not result.samples:
            text = "The run ended before any sample was known to be saved."
        failed = result.outcome == "failed" or not result.samples
        self.summary.say(f"{text} {result.problem}".strip(), "bad" if failed else "good")
        # A zero-width space lets the long name wrap.
        self.file.setText(result.recording.name.replace("_", "_\u200b"))
        self.file.setToolTip(tooltip(str(result.recording)))
        self.show()

    def _hand_to(self, receiver: Callable[[Path], None]) -> None:
        if self._state.last_recording is not None:
            receiver(self._state.last_recording)
