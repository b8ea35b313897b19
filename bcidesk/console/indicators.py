"""The connection and the recording at a glance, on every page."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from bcidesk.console import theme
from bcidesk.console.state import ConsoleState
from bcidesk.console.widgets import Label, row, tooltip
from bcidesk.dsp.stream import StreamInfo
from bcidesk.engine.messages import Status

LONGEST_NAME = 18


def describe_stream(info: StreamInfo) -> str:
    name = info.name if len(info.name) <= LONGEST_NAME else info.name[: LONGEST_NAME - 1] + "…"
    return f"{name} · {len(info.channels)} ch · {info.rate:g} Hz"


def minutes(seconds: float) -> str:
    return f"{int(seconds) // 60}:{int(seconds) % 60:02d}"


class Indicators(QWidget):
    def __init__(self, state: ConsoleState) -> None:
        super().__init__()
        self._state = state
        self.simulated = Label(role="warning")
        self.publishing = Label(role="muted")
        self.publishing.setToolTip(tooltip("Markers and output are offered over LSL, to anyone on the network."))
        self.health = Label(role="bad")
        self.source = Label(role="muted")
        self.recording = Label()
        self.source.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.source.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.setLayout(row((self.source, 1), self.health, self.publishing, self.simulated, self.recording, spacing=12))
        state.changed.connect(self._refresh)
        state.message.connect(self._hear)
        self._refresh()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._refresh()

    def _hear(self, message: object) -> None:
        if isinstance(message, Status):
            self._refresh()

    def _refresh(self) -> None:
        state, info = self._state, self._state.info
        source = describe_stream(info) if info else "Connecting…" if state.connecting else "Not connected"
        self.source.setText(source if self.source.fontMetrics().horizontalAdvance(source) < self.source.width() else "")
        self.simulated.say("simulated" if info and info.simulated else "")
        self.publishing.say("publishing" if info and state.publishing else "")
        health = state.status.health if state.status else {}
        self.health.say(" · ".join(f"{name} {word}" for name, (word, well) in health.items() if not well))
        text, colour, background = self._recording_state()
        self.recording.setText(text)
        self.recording.setToolTip(tooltip(str(state.recording or "")))
        style = f"color: {colour}; background: {background}; border-radius: 5px; padding: 5px 10px; font-weight: 600;"
        if self.recording.styleSheet() != style:
            self.recording.setStyleSheet(style)

    def _recording_state(self) -> tuple[str, str, str]:
        state, status = self._state, self._state.status
        if not state.running:
            return "Not saving", theme.MUTED, theme.PANEL
        if state.recording is None:
            return "Preparing the run", theme.MUTED, theme.PANEL
        if state.info is None or status is None or status.recording != state.recording or not status.recorded:
            return "Waiting for samples", theme.PLOT, theme.WARNING
        if "stream" in state.alarms:
            return f"No signal · {status.recorded:,} samples", theme.PLOT, theme.WARNING
        duration = minutes(status.recorded / state.info.rate)
        return f"● Recording {duration} · {status.recorded:,} samples", "#ffffff", "#b8322a"
