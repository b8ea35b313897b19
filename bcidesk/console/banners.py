"""Alarms and notices, across the top of every page."""

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication, QFrame, QWidget

from bcidesk.console import theme
from bcidesk.console.state import ConsoleState
from bcidesk.console.widgets import Button, Label, column, name_fields, row

BEEP_MILLISECONDS = 2000
NOTICE_MILLISECONDS = 8000


class Banners(QWidget):
    """An alarm stays, and beeps, until its cause is gone. A notice can be dismissed, and a harmless one fades."""

    def __init__(self, state: ConsoleState) -> None:
        super().__init__()
        self._state = state
        self._heard: set[str] = set()
        self.alarm, self.notice = Label(wrap=True), Label(wrap=True)
        self.silence = Button("Silence", self._silence)
        self._alarm_frame = _banner(self.alarm, self.silence, theme.BAD)
        self.alarm.setStyleSheet(f"color: {theme.PLOT}; font-size: 18px; font-weight: 600;")
        self._notice_frame = _banner(self.notice, Button("Dismiss", self._dismiss), theme.RAISED)
        self.setLayout(column(self._alarm_frame, self._notice_frame, spacing=0))
        self._beeper = QTimer(self, interval=BEEP_MILLISECONDS)
        self._beeper.timeout.connect(QApplication.beep)
        self._fader = QTimer(self, interval=NOTICE_MILLISECONDS, singleShot=True)
        self._fader.timeout.connect(self._dismiss)
        state.changed.connect(self._show_alarms)
        state.notified.connect(self._show_notice)

    def _show_alarms(self) -> None:
        alarms = self._state.alarms
        self.alarm.setText("\n".join(f"⚠ {text}" for text in alarms.values()))
        self._alarm_frame.setVisible(bool(alarms))
        if alarms.keys() - self._heard:
            self._sound()
            self._beeper.start()
            self.silence.show()
        elif not alarms:
            self._beeper.stop()
        self._heard = set(alarms)

    def _show_notice(self, text: str, role: str) -> None:
        self.notice.say(name_fields(text), role)
        self._notice_frame.setVisible(bool(text))
        self._fader.stop()
        if role == "bad":
            self._sound()
        elif role != "warning":
            self._fader.start()

    def _sound(self) -> None:
        QApplication.beep()
        QApplication.alert(self.window())

    def _silence(self) -> None:
        self._beeper.stop()
        self.silence.hide()

    def _dismiss(self) -> None:
        self._show_notice("", "muted")


def _banner(label: Label, button: Button, colour: str) -> QFrame:
    frame = QFrame()
    frame.setObjectName("banner")
    frame.setStyleSheet(f"#banner {{ background: {colour}; }}")
    frame.setLayout(row((label, 1), button, margin=8))
    frame.hide()
    return frame
