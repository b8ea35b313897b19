"""The subject's window, its language and its triggers, and the check of its timing."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QComboBox, QWidget

from bcidesk.console.forms import SettingsForm
from bcidesk.console.state import ConsoleState
from bcidesk.console.widgets import Label, column
from bcidesk.stage.plan import StageSettings
from bcidesk.stage.texts import languages
from bcidesk.stage.triggers import serial_ports

ADVICE = "The subject's window. In it, P pauses and Esc twice ends the run."


class StagePanel(QWidget):
    def __init__(self, state: ConsoleState, folder: Callable[[], Path]) -> None:
        super().__init__()
        self._state, self._folder = state, folder
        choices = {"language": {name: code for code, name in languages().items()}}
        kept = state.preferences.get("run/stage", {})
        self.form = SettingsForm(StageSettings, kept, ("position", "headless"), choices=choices, suggested=("trigger",))
        for name in ("screen_width_cm", "distance_cm"):
            self.form.editors[name].widget.setProperty("placeholderText", "optional")
        self.setLayout(column(Label(ADVICE, "muted", wrap=True), self.form, None))
        self.form.changed.connect(self._keep)
        self._keep()

    def showEvent(self, event: QShowEvent) -> None:
        """A trigger box may have been plugged in since."""
        ports = self.form.editors["trigger"].widget
        assert isinstance(ports, QComboBox)
        typed = ports.currentText()
        ports.clear()
        ports.addItems(["", *serial_ports()])
        ports.setCurrentText(typed)

    def _keep(self) -> None:
        for name in ("trigger_pulse_ms", "trigger_baud"):
            self.form.show_field(name, bool(self.form.values().get("trigger") or self.form.problem()))
        if not self.form.problem():
            self._state.preferences.set("run/stage", self.form.values())
