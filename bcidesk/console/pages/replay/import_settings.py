"""Asks for what a foreign file does not say about itself: its cap, roles, unit, cues, rate and streams."""

import contextlib
from collections import Counter
from dataclasses import replace
from typing import Any

from PySide6.QtWidgets import QDialog, QLineEdit, QWidget

from bcidesk.console.pages.connect.kinds import XdfStreams
from bcidesk.console.pages.connect.wiring import ReadingCard, Wiring
from bcidesk.console.pages.replay.work import FileRequest
from bcidesk.console.toolkit.widgets import Button, Label, column, row
from bcidesk.dsp.stream import MAX_RATE
from bcidesk.errors import BcideskError
from bcidesk.sources.settings import SourceSettings
from bcidesk.storage.recording import Recording

MARKERS_LISTED = 12


class ImportSettings(QDialog):
    """Once accepted, `options` are for `open_recording`."""

    def __init__(self, parent: QWidget, reading: FileRequest, recording: Recording | None) -> None:
        super().__init__(parent)
        self.options: dict[str, Any] = {}
        self.setWindowTitle("Import settings")
        self.setMinimumWidth(860 if recording else 460)
        self.wiring, self.problem = Wiring(), Label(role="bad", wrap=True)
        given = {key: reading.options[key] for key in ("cap", "roles", "events", "unit") if key in reading.options}
        self.wiring.load(SourceSettings.model_construct(**given))
        self.rate = QLineEdit(str(reading.options.get("rate", "")), placeholderText="only if it has no times")
        self.streams, self.reading = XdfStreams(), ReadingCard("How it is read")
        self.streams.load(reading.options.get("stream"), reading.options.get("markers"))
        accept = Button("Open with these", self._accept, "primary")
        accept.setDefault(True)
        rate = row(Label("Rate of a CSV file (Hz)", "heading"), (self.rate, 1))
        buttons = row(None, Button("Cancel", self.reject), accept)
        markers = Label(_describe_markers(recording), "muted", wrap=True)
        given_here = column(self.wiring, markers, rate, self.streams, None)
        self.setLayout(column(row((given_here, 1), (self.reading, 1), spacing=14), self.problem, buttons, margin=14))
        self.streams.setVisible(reading.path.suffix.lower() == ".xdf")
        self.reading.setVisible(recording is not None)
        self.reading.describe(replace(recording.info, doubts=tuple(recording.warnings)) if recording else None)

    def _accept(self) -> None:
        try:
            values = self.wiring.values() | {"rate": _parse_rate(self.rate.text())}
        except BcideskError as error:
            self.problem.say(str(error))
            return
        stream, markers = self.streams.chosen()
        values |= {"stream": stream, "markers": list(markers or ())}
        self.options = {key: value for key, value in values.items() if value}
        self.accept()


def _parse_rate(text: str) -> float | None:
    if not (number := text.lower().replace(",", ".").strip().removesuffix("hz")):
        return None
    with contextlib.suppress(ValueError):
        if 0 < (rate := float(number)) <= MAX_RATE:
            return rate
    raise BcideskError(f"“{text}” is not a rate. Give the samples a second, up to {MAX_RATE:g}, such as 256.")


def _describe_markers(recording: Recording | None) -> str:
    counts = Counter(event.label for event in recording.events) if recording else Counter()
    listed = ", ".join(f"{label[:30]} ({count}×)" for label, count in counts.most_common(MARKERS_LISTED))
    return f"Its markers now: {listed}{' and more' if len(counts) > MARKERS_LISTED else ''}." if counts else ""
