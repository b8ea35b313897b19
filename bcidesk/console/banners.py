"""Alarms and notices, in a strip across the top of every page."""

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QApplication, QFrame, QMessageBox, QSizePolicy, QWidget

from bcidesk.console import theme
from bcidesk.console.state import ConsoleState
from bcidesk.console.widgets import Button, Label, name_fields, row, tooltip

BEEP_MILLISECONDS = 2000
NOTICE_MILLISECONDS = 8000
# Two lines. The strip is always there, so that a banner never moves a button from under the pointer.
HEIGHT = 42


class Banner(QFrame):
    """What does not fit is behind a button."""

    def __init__(self, button: Button, colour: str) -> None:
        super().__init__()
        self.label, self._more = Label(wrap=True), Button("More…", self._show_all)
        self.label.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.setObjectName("banner")
        self.setStyleSheet(f"#banner {{ background: {colour}; }}")
        line = row((self.label, 1), self._more, button)
        line.setContentsMargins(10, 0, 10, 0)
        self.setLayout(line)
        self.hide()

    def say(self, text: str, role: str = "") -> None:
        if text != self.label.text():
            self.label.setToolTip(tooltip(text))
        self.label.say(text, role)
        self.setVisible(bool(text))
        self._fit()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def _fit(self) -> None:
        cut = self.label.heightForWidth(self.width() - 200) > HEIGHT
        self._more.setVisible(cut)
        self.label.setMaximumHeight(2 * self.label.fontMetrics().lineSpacing() + 2 if cut else HEIGHT)
        self.label.setAlignment(Qt.AlignmentFlag.AlignTop if cut else Qt.AlignmentFlag.AlignVCenter)

    def _show_all(self) -> None:
        box = QMessageBox(QMessageBox.Icon.NoIcon, "bcidesk", self.label.text(), parent=self.window())
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.exec()


class Banners(QWidget):
    """Each stays until its cause is gone. An alarm beeps; a notice can be dismissed, and a harmless one fades."""

    def __init__(self, state: ConsoleState) -> None:
        super().__init__()
        self._state = state
        self._heard: set[str] = set()
        self.silence = Button("Silence", self._silence)
        self._alarm, self._notice = Banner(self.silence, theme.BAD), Banner(Button("Dismiss", self._end), theme.RAISED)
        self.alarm, self.notice = self._alarm.label, self._notice.label
        self.alarm.setStyleSheet(f"color: {theme.PLOT}; font-size: 16px; font-weight: 600;")
        self.setLayout(row((self._alarm, 2), (self._notice, 1), spacing=0))
        self.setFixedHeight(HEIGHT)
        self._beeper = QTimer(self, interval=BEEP_MILLISECONDS)
        self._beeper.timeout.connect(QApplication.beep)
        self._fader = QTimer(self, interval=NOTICE_MILLISECONDS, singleShot=True)
        self._fader.timeout.connect(self._end)
        state.changed.connect(self._show_alarms)
        state.notified.connect(self._show_notice)

    def _show_alarms(self) -> None:
        alarms = self._state.alarms
        self._alarm.say("   ".join(f"⚠ {text}" for text in alarms.values()))
        if alarms.keys() - self._heard:
            self._sound()
            self._beeper.start()
            self.silence.show()
        elif not alarms:
            self._beeper.stop()
        self._heard = set(alarms)

    def _show_notice(self, text: str, role: str) -> None:
        self._notice.say(name_fields(text), role)
        self._fader.stop()
        if role == "bad":
            self._sound()
        elif text and role != "warning":
            self._fader.start()

    def _sound(self) -> None:
        QApplication.beep()
        QApplication.alert(self.window())

    def _silence(self) -> None:
        self._beeper.stop()
        self.silence.hide()

    def _end(self) -> None:
        self._state.dismiss_notice()
