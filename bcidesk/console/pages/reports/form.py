"""What to report on, and how."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QDoubleSpinBox, QFileDialog, QLineEdit, QWidget

from bcidesk.analysis.data.recordings import CAPS
from bcidesk.analysis.reports.kinds import KINDS, ReportOptions
from bcidesk.console.pages.models.recordings import PathList
from bcidesk.console.state import ConsoleState
from bcidesk.console.toolkit.editors import read_pairs, write_pairs
from bcidesk.console.toolkit.widgets import Button, Choice, Label, boxed, column, fields, row, tooltip
from bcidesk.dsp.stream import MAX_RATE
from bcidesk.folders import models_folder
from bcidesk.storage.model_file import model_names

_CAPS = {"As in the files": None} | {name: name for name in CAPS}


class ModelChoice(QWidget):
    def __init__(self, state: ConsoleState, nothing: str) -> None:
        super().__init__()
        self._files: dict[str, str | None] = {nothing: None}
        self.choice = Choice().shrinkable()
        self.setLayout(row((self.choice, 1), Button("Browse…", self._browse)))
        state.models_changed.connect(self._relist)
        self._relist()

    def _relist(self) -> None:
        self.choice.offer(self._files | {name: name for name in model_names()})

    def _browse(self) -> None:
        if name := QFileDialog.getOpenFileName(self, "Choose a model", str(models_folder()), "Models (*.zip)")[0]:
            self._files[Path(name).name] = name
            self._relist()
            self.choice.choose(name)


class ReportForm(QWidget):
    """It shows only the options that the chosen kind takes."""

    changed = Signal()

    def __init__(self, state: ConsoleState) -> None:
        super().__init__()
        self.files, self._question = PathList(state), Label(role="muted", wrap=True)
        self.kind = Choice({kind.title: name for name, kind in KINDS.items()})
        self.model, self.detector = ModelChoice(state, "Default"), ModelChoice(state, "None")
        self.model.setToolTip(
            tooltip("By default, Recording scores what was decided live and Adaptation takes left-right.")
        )
        self.classes = QLineEdit(placeholderText="automatic, or left_hand, feet")
        self.channels = QLineEdit(placeholderText="all, or C3, Cz, C4")
        self.band = QLineEdit(placeholderText="usual, or 8, 30")
        self.window_seconds = QLineEdit(placeholderText="usual, or 0.5, 3")
        self.every_core = QCheckBox("Use every processor core")
        self.events = QLineEdit(placeholderText="automatic, or T1=left_hand, T2=right_hand")
        self.roles = QLineEdit(placeholderText="automatic, or EX1=eog, EX5=emg")
        self.cap = Choice(_CAPS).shrinkable()
        self.rate = QDoubleSpinBox(maximum=MAX_RATE, suffix=" Hz")
        self.rate.setSpecialValueText("As in the files")
        # How the file that Replay handed over was read there.
        self._streams: dict[str, Any] = {}
        self._optional: dict[str, dict[str, QWidget]] = {
            "model": {"Model": self.model},
            "detector": {"Error detector": self.detector},
            "classes": {"Classes": self.classes},
            "channels": {"Channels": self.channels},
            "parameters": {"Band (Hz)": self.band, "Window (s)": self.window_seconds},
            "jobs": {"Speed": self.every_core},
        }
        self._rows = fields({caption: editor for rows in self._optional.values() for caption, editor in rows.items()})
        reading = fields({"Events": self.events, "Roles": self.roles, "Cap": self.cap, "Rate of a CSV file": self.rate})
        report = Label("Report", "heading"), self.kind, self._question, boxed(self._rows)
        foreign = Label("Files from other programs", "heading"), reading
        self.setLayout(column(Label("Recordings", "heading"), self.files, *report, *foreign, None))
        self.files.changed.connect(self.changed)
        self.files.changed.connect(lambda: None if self.files.paths else self._streams.clear())
        self.kind.currentIndexChanged.connect(self._follow_kind)
        self._follow_kind()

    def show_only(self, path: Path, reading: Mapping[str, Any]) -> None:
        """Forgets what was said about other files."""
        self.files.paths.clear()
        self.files.add([path])
        for line, name in ((self.events, "events"), (self.roles, "roles")):
            write_pairs(line, reading.get(name) or {})
        cap = reading.get("cap")
        self.cap.offer(_CAPS | ({Path(cap).name: cap} if cap else {}))
        self.cap.choose(cap)
        self.rate.setValue(reading.get("rate") or 0)
        self._streams = {name: reading[name] for name in ("stream", "markers", "unit") if reading.get(name)}
        self.channels.clear()
        self.model.choice.choose(None)

    def reading(self) -> ReportOptions:
        events, roles = read_pairs(self.events), read_pairs(self.roles)
        return ReportOptions(
            events=events, roles=roles, cap=self.cap.value(), rate=self.rate.value() or None, **self._streams
        )

    def options(self) -> ReportOptions:
        typed = {"band": self.band.text().strip(), "window": self.window_seconds.text().strip()}
        optional = {
            "model": self.model.choice.value(),
            "detector": self.detector.choice.value(),
            "classes": _items(self.classes),
            "channels": _items(self.channels),
            "parameters": {name: text for name, text in typed.items() if text},
            "jobs": -1 if self.every_core.isChecked() else 1,
        }
        return replace(self.reading(), **{name: optional[name] for name in KINDS[self.kind.value()].options})

    def _follow_kind(self) -> None:
        kind = KINDS[self.kind.value()]
        self._question.setText(kind.question)
        for name, rows in self._optional.items():
            for editor in rows.values():
                self._rows.setRowVisible(editor, name in kind.options)


def _items(line: QLineEdit) -> tuple[str, ...]:
    return tuple(filter(None, map(str.strip, line.text().split(","))))
